"""A .spc decoder written from the format pages under docs, with the standard library alone.

It shows that those pages suffice. It knows GRLS and no other first filter, and trusts its input.
"""

import hashlib
import lzma
import struct
import zlib

from .fields import Fields
from .flac import rebuild
from .payload import decode_payload
from .records import place


def decode(stream):
    """The source's bytes."""
    assert stream[:5] in (b"\x89SPC\1", b"\x89SPC\2", b"\x89SPC\3")
    source, at = b"", 7
    while True:
        kind, size = struct.unpack_from("<cI", stream, at + 2)
        body, at = Fields(stream[at + 9 : at + 9 + size]), at + size + 13
        if kind == b"S":
            return decode_short_form(body, Fields(stream[at:]))
        if kind == b"X":
            source += unpack(body.numbers(3)[1], body.rest())
        elif kind == b"F":
            source += decode_frame(body)
        elif kind == b"T":
            header = Fields(body.raw(body.number()))
            size, _, audio_offset, _ = body.numbers(4)
            assert (size, body.raw(32)) == (len(source), hashlib.sha256(source).digest())
            return file_of(source, audio_offset, header)


def file_of(source, audio_offset, header):
    flags = header.number()
    if not flags & (128 | 1024):
        return source
    read_rate(header)
    channels, layout, bits, _ = header.numbers(4)
    if flags & 128:
        return rebuild(source[:audio_offset], source[audio_offset:], channels, layout, bits)
    for _ in range(3):
        header.blob()
    rows, _ = header.numbers(2)
    header.numbers(bool(flags & 32) + bool(flags & 64))
    return place(source, header, flags & 512, (rows, channels, layout))


def decode_short_form(summary, stored):
    flags, rate = summary.number(), read_rate(summary)
    channels, layout, bits, frame_length = summary.numbers(4)
    for _ in range(3):
        if summary.number() == 0:
            summary.blob()
    rows, _ = summary.numbers(2)
    sha256, _ = summary.raw(32), summary.raw(16)
    edits_size, leading, trailing = summary.numbers(3)
    stored.raw(edits_size)

    def data():
        return stored.raw(summary.number() + 4)[:-4]

    def extra():
        packed = data()
        return unpack(summary.numbers(2)[0], packed)

    source = kept = b"".join(extra() for _ in range(leading))
    for first in range(0, rows, frame_length):
        payload, length = Fields(data()), min(frame_length, rows - first)
        source += checked(summary.raw(4), decode_any_width(payload, length, channels, layout))
    source += b"".join(extra() for _ in range(trailing))
    if flags & 2:
        width = (layout >> 3) + 1
        row, code = channels * width, 3 if layout & 3 == 2 else 1
        format = struct.pack("<IHHIIHH", 16, code, channels, int(rate), int(rate) * row, row, 8 * width)
        source = b"WAVEfmt " + format + b"data" + struct.pack("<I", rows * row) + source
        source = b"RIFF" + struct.pack("<I", len(source)) + source
    assert sha256 == hashlib.sha256(source).digest()
    if flags & 32:
        return place(source, summary, flags & 16, (rows, channels, layout))
    return rebuild(kept, source[len(kept) :], channels, layout, bits) if flags & 4 else source


def unpack(method, data):
    if method == 2:
        return lzma.decompress(data, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, "dict_size": 2**20}])
    return zlib.decompress(data, -15) if method else data


def read_rate(fields):
    code = fields.number()
    return fields.real() if code == 1 else code // 2


def decode_frame(body):
    read_rate(body)
    channels, layout, _, _, _, length = body.numbers(6)
    return checked(body.raw(4), decode_any_width(body, length, channels, layout))


def decode_any_width(fields, length, channels, layout):
    if layout & 3 == 3:
        inverted = 0x55 if layout & 4 else 0x7F
        ranks = decode_payload(fields, length, channels, 0)
        return bytes(128 | rank ^ inverted if rank < 128 else 255 - rank ^ inverted for rank in ranks)
    if layout >> 3 != 7 or layout & 3 == 2:
        return decode_payload(fields, length, channels, layout)
    payload = fields.rest()
    fields, sizes = Fields(payload), struct.unpack("<II", payload[-8:])
    halves = [fields.raw(size) for size in sizes]
    words = fields.numbers(channels) * length
    for shift, half in zip((0, 32), halves, strict=True):
        if half:
            values = struct.unpack(f"<{len(words)}i", decode_payload(Fields(half), length, channels, 3 << 3))
            words = [word + (value << shift) for word, value in zip(words, values, strict=True)]
    return b"".join((word % 2**64).to_bytes(8, "big" if layout & 4 else "little") for word in words)


def checked(checksum, data):
    assert zlib.crc32(data) == int.from_bytes(checksum, "little")
    return data
