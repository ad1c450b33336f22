"""Builds sources, takes streams apart, and puts them together again with valid checksums."""

import io
import struct
from array import array
from contextlib import suppress
from dataclasses import replace

import sparsecodec
from bitstream.stream.packets import PREAMBLE_SIZE, UINT32, Kind, Packet, make_preamble, read_packet
from bitstream.stream.records import Frame, Header
from bitstream.stream.sequential import StreamReader, StreamWriter
from bitstream.stream.trailer import Trailer
from corpus.signals import music, wav_bytes

RATE = 8000
FRAME = 2000  # rows in a frame of `encoded`


def take(frames=4 * FRAME + 500, channels=2, bits=16, seed=0):
    return music(frames, channels, bits, seed=seed, sample_rate=RATE)


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def wav(samples, bits=None, before=b"", after=b""):
    """With the chunks `before` and `after` around the data chunk."""
    plain = wav_bytes(samples, RATE, bits)
    body = plain[8:36] + before + plain[36:] + after
    return b"RIFF" + struct.pack("<I", len(body)) + body


TITLE = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Dawn chorus\0"))


def encoded(source, preset="fast", **options):
    target = io.BytesIO()
    file = io.BytesIO(source) if isinstance(source, bytes) else source
    sparsecodec.encode_file(file, target, preset, **{"frame_seconds": FRAME / RATE, **options})
    return target.getvalue()


def decoded(stream, **options):
    target = io.BytesIO()
    sparsecodec.decode_file(io.BytesIO(stream) if isinstance(stream, bytes) else stream, target, **options)
    return target.getvalue()


class Pipe(io.RawIOBase):
    """Cannot seek, and moves at most 1000 bytes a call. What is written to it gathers in `written`."""

    def __init__(self, data=b""):
        self._data, self.written = io.BytesIO(data), bytearray()

    def readable(self):
        return True

    def readinto(self, buffer):
        return self._data.readinto(memoryview(buffer)[:1000])

    def write(self, data):
        self.written += data[:1000]
        return min(len(data), 1000)


class CountingFile(io.BytesIO):
    count = 0  # bytes read

    def read(self, size=-1):
        data = super().read(size)
        self.count += len(data)
        return data


def is_short(stream):
    return stream[PREAMBLE_SIZE + 2 : PREAMBLE_SIZE + 3] == b"S"


def long_form(stream):
    """The same records in packets of their own."""
    if not is_short(stream):
        return stream
    reader, file = StreamReader(io.BytesIO(stream)), io.BytesIO()
    writer = StreamWriter(file, reader.header, reader.edits)
    for record in reader.records():
        writer.write(record)
    writer.finish(reader.trailer.digests)
    return file.getvalue()


def split_packets(stream):
    file = io.BytesIO(long_form(stream)[PREAMBLE_SIZE:])
    packets = [read_packet(file)]
    while packets[-1].kind != Kind.TRAILER:
        packets.append(read_packet(file))
    return packets


def packet_starts(stream):
    """Where each packet starts, and then the footer."""
    starts = [PREAMBLE_SIZE]
    for packet in split_packets(stream):
        starts.append(starts[-1] + packet.size)
    return starts


def join_packets(packets):
    """A stream whose checksums, index and footer fit the packets, whatever they hold."""
    packets, version = list(packets), 1
    with suppress(sparsecodec.SparseCodecError):
        version = Header.parse(packets[0].body).version
    with suppress(sparsecodec.SparseCodecError):
        trailer = Trailer.parse(packets[-1].body)
        if len(trailer.index.sizes) == len(packets) - 2:
            sizes = array("I", [packet.size for packet in packets[1:-1]])
            body = replace(trailer, index=replace(trailer.index, sizes=sizes)).to_packet().body
            packets[-1] = Packet(packets[-1].kind, body)
    return make_preamble(version) + b"".join(map(Packet.to_bytes, packets)) + UINT32.pack(packets[-1].size)


def with_frame(stream, number, **changes):
    """`stream` with other fields in one frame."""
    packets = split_packets(stream)
    place = [place for place, packet in enumerate(packets) if packet.kind == Kind.FRAME][number]
    packets[place] = replace(Frame.parse(packets[place].body), **changes).to_packet()
    return join_packets(packets)


def flipped(data, position, mask=0x10):
    changed = bytearray(data)
    changed[position] ^= mask
    return bytes(changed)
