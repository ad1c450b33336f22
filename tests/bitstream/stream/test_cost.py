"""Ten times the input costs each parser of a .spc about ten times the work and memory, and no more."""

import io
import random
import sys
import tracemalloc
import zlib
from contextlib import suppress
from dataclasses import replace

import pytest

from bitstream.audio_format import AudioFormat
from bitstream.errors import SparseCodecError
from bitstream.limits import MAX_EXTRA_BYTES
from bitstream.recovery.mending import mend
from bitstream.recovery.parity_writer import write_section
from bitstream.stream import indexed
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.packets import PREFIX_SIZE, Kind, Packet, make_preamble
from bitstream.stream.packing import Packed
from bitstream.stream.parity import Parity, ParityLayout
from bitstream.stream.records import Extra, Frame, Header
from bitstream.stream.sequential import StreamReader, StreamWriter
from bitstream.stream.survey import Survey
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from bitstream.stream.trailer import Digests
from tests.tools.streams import CountingFile, flipped

AUDIO = AudioFormat(8000, 1, "signed", 2, 16)
HEADER = Header(AUDIO, 1, "raw", ".raw", "fast", exact=True)


def stream_of(extras=(), frames=1, edits=NO_EDITS, header=HEADER, short_rows=0):
    """These readers never look into a frame's payload."""
    file = io.BytesIO()
    writer = StreamWriter(file, header, edits, short_rows=short_rows)
    offset = 0
    for packed in extras:
        writer.write(Extra(offset, packed))
        offset += packed.size
    for first in range(frames):
        writer.write(Frame(AUDIO, offset, first, 1, 0, b"payload"))
    writer.finish(Digests(bytes(32), bytes(16), 16))
    if header.recovery:
        write_section(file, ParityLayout.of(file.tell(), header.recovery), file)
    return file.getvalue()


def noise(size):
    return random.Random(0).randbytes(size)


def with_parity(count):
    return stream_of([Packed.pack(noise(10_000))] * count, header=replace(HEADER, recovery=20))


def gaps_in_parity_stream(count):
    stream = with_parity(count)
    return b"".join(stream[start : start + 299_990] for start in range(0, len(stream), 300_000))


def parity_of_many_layouts(count):
    layouts = [ParityLayout.of(size, 30) for size in range(1000, 1000 + count)]
    packets = [Parity(each, 0, (0,) * each.data_shards, bytes(each.shard_size)) for each in layouts]
    return b"".join(parity.to_packet().to_bytes() for parity in packets)


def checksums_that_fit_everywhere(count):
    """Junk of a short period, and parity that names its windows in an order that gives no run."""
    junk = noise(61) * (1000 * count)
    layout = ParityLayout.of(len(junk), 30)
    windows = [zlib.crc32(junk[start : start + layout.shard_size]) for start in range(61)]
    checksums = tuple(windows[column * column % 61] for column in range(layout.data_shards))
    return junk + Parity(layout, 0, checksums, bytes(layout.shard_size)).to_packet().to_bytes()


def every_other_packet_lost(count):
    frames = (Frame(AUDIO, 0, 2 * first, 1, 0, b"payload") for first in range(count))
    return make_preamble() + b"".join(record.to_packet().to_bytes() for record in (HEADER, *frames))


def a_flipped_bit_in_every_packet(count):
    stream = stream_of(frames=count)
    position = 0
    while (position := stream.find(b"payload", position)) >= 0:
        stream = flipped(stream, position)
    return stream


def overlapping_prefixes(count):
    return make_preamble() + Packet(Kind.FRAME, bytes(4 * count)).to_bytes()[:PREFIX_SIZE] * count


# Each makes a file from a count, and has a usual count.
FILES = {
    "frames": (lambda count: stream_of(frames=count), 25),
    "extras": (lambda count: stream_of([Packed.pack(b"ab" * 100)] * count), 30),
    "short form": (lambda count: stream_of([Packed.pack(b"ab")] * count, count, short_rows=count), 6),
    "edited keys": (lambda count: stream_of(edits=TagEdits({f"k{n}": ("v",) for n in range(count)})), 100),
    "edited values": (lambda count: stream_of(edits=TagEdits({"key": ("v",) * count})), 100),
    "pictures": (lambda count: stream_of(edits=TagEdits(pictures=((3, "a", "b", b"c"),) * count)), 50),
    "padding": (lambda count: stream_of() + bytes(count), 100_000),
    "junk": (lambda count: noise(count) + with_parity(1) + noise(count), 100_000),
    "joined streams": (lambda count: stream_of() * count, 20),
    "headers": (lambda count: (make_preamble() + HEADER.to_packet().to_bytes()) * count, 50),
    "lost packets": (every_other_packet_lost, 25),
    "flipped bits": (a_flipped_bit_in_every_packet, 10),
    "overlapping prefixes": (overlapping_prefixes, 100),
    "gaps and parity": (gaps_in_parity_stream, 20),
    "layouts": (parity_of_many_layouts, 20),
    "false shards": (checksums_that_fit_everywhere, 5),
}


def read_in_order(file):
    for record in StreamReader(file).records():
        if isinstance(record, Extra):
            record.packed.unpack()


def read_by_index(file):
    stream = IndexedStream(file)
    return stream.metadata(), stream.edits(), list(stream.frames(0, stream.trailer.totals.rows))


def read_what_is_left(file):
    survey = Survey(file)
    return [survey.record(span) for span in survey.spans if span.position is not None]


def read_to_mend(file):
    mend(file, io.BytesIO())


def cost_of(read, data):
    """Lines of Python that ran, bytes that were read, and the most memory in use."""
    file = CountingFile(data)
    lines = 0

    def count_line(frame, event, argument):
        nonlocal lines
        lines += 1
        return count_line

    tracer = sys.gettrace()
    tracemalloc.start()
    sys.settrace(count_line)
    try:
        with suppress(SparseCodecError):
            read(file)
        return lines, file.count, tracemalloc.get_traced_memory()[1]
    finally:
        sys.settrace(tracer)
        tracemalloc.stop()


@pytest.mark.parametrize("name", FILES)
def test_cost_follows_size(name):
    make, count = FILES[name]
    usual, large = make(count), make(10 * count)
    for read in read_in_order, read_by_index, read_what_is_left, read_to_mend:
        before, after = cost_of(read, usual), cost_of(read, large)
        for measure, small, big in zip(("lines", "bytes read", "memory"), before, after, strict=True):
            assert big <= 15 * small, f"{measure} of {read.__name__}"


def test_packed_zeros_cost_no_more_memory_than_the_limit(monkeypatch):
    monkeypatch.setattr(indexed, "MAX_METADATA_BYTES", 2 * MAX_EXTRA_BYTES)
    stream = stream_of([Packed.pack(bytes(MAX_EXTRA_BYTES))] * 20)
    for read in read_in_order, read_by_index:
        assert cost_of(read, stream)[2] < 8 * MAX_EXTRA_BYTES
