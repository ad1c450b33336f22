"""The body of the last packet, written and read side by side, in the fields of fields.py.

trailer   header, size, rows, audio offset, bits, SHA-256, MD5, index, [copy of the first extra]
index     number of packets, number of extras before the first frame, each packet's size (4 bytes)
"""

import sys
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_PACKETS
from bitstream.stream.fields import FieldReader, FieldWriter
from bitstream.stream.packets import UINT32, Kind, Packet
from bitstream.stream.records import Extra, Header, parse_header, read_position

RunningSums = Callable[["array[int]"], Any]


@dataclass(frozen=True)
class Totals:
    """Where the samples lie in a source of `size` bytes."""

    size: int
    rows: int
    audio_offset: int

    def check(self, header: Header) -> None:
        is_as_stated = header.rows in (None, self.rows) and header.size in (None, self.size)
        if header.keeps_every_byte and not is_as_stated:
            raise DamagedStreamError("the source is not as long as the header says")
        if header.placement and header.placement.audio_offset != self.audio_offset:
            raise DamagedStreamError("the rows do not start where the gaps of the records end")


@dataclass(frozen=True)
class Index:
    """The size of every packet between header and trailer. The frames come after `leading` extras."""

    leading: int
    frames: int
    sizes: "array[int]"


@dataclass(frozen=True)
class Digests:
    """`sha256` is of the source, and `pcm_md5` of its samples taken as values of `bits` bits."""

    sha256: bytes
    pcm_md5: bytes
    bits: int

    def write(self, fields: FieldWriter) -> None:
        fields.number(self.bits)
        fields.raw(self.sha256 + self.pcm_md5)

    @classmethod
    def read(cls, fields: FieldReader, audio: AudioFormat | None) -> "Digests":
        bits = fields.number()
        if bits not in ((audio.bits, 8 * audio.width) if audio else (0,)):
            raise DamagedStreamError(f"the samples cannot have {bits} bits")
        return cls(bytes(fields.raw(32)), bytes(fields.raw(16)), bits)


@dataclass(frozen=True)
class Trailer:
    header: Header
    totals: Totals
    digests: Digests
    index: Index
    first_extra: Extra | None

    def to_packet(self) -> Packet:
        fields = FieldWriter()
        fields.blob(self.header.to_packet().body)
        fields.number(self.totals.size, self.totals.rows, self.totals.audio_offset)
        self.digests.write(fields)
        fields.number(len(self.index.sizes), self.index.leading)
        fields.raw(_swapped_if_big_endian(self.index.sizes).tobytes())
        if self.first_extra is not None:
            fields.raw(self.first_extra.to_packet().body)
        return Packet(Kind.TRAILER, bytes(fields.data))

    @classmethod
    def parse(cls, body: bytes) -> "Trailer":
        fields = FieldReader(body)
        header = parse_header(bytes(fields.blob()))
        audio = header.audio
        size = read_position(fields, "the source's size")
        rows = fields.within("the length", 0, size // audio.row_bytes if audio else 0)
        not_audio = size - (rows * audio.row_bytes if audio else 0)
        totals = Totals(size, rows, fields.within("the offset of the audio", 0, not_audio))
        totals.check(header)
        digests = Digests.read(fields, audio)
        index = _read_index(fields, -(-rows // header.frame_length) if audio else 0)
        first_extra = Extra.parse(fields.raw(fields.remaining)) if fields.remaining else None
        return cls(header, totals, digests, index, first_extra)


class Contents(NamedTuple):
    """What random access needs. `ends` are the running sums of the index, and `size` is the stream's."""

    trailer: Trailer
    ends: Any
    size: int


def _read_index(fields: FieldReader, frames: int) -> Index:
    count = fields.limited("the number of packets", MAX_PACKETS)
    leading = fields.number()
    if leading + frames > count:
        raise DamagedStreamError("the index has too few entries")
    sizes = array("I", bytes(fields.raw(UINT32.size * count)))
    return Index(leading, frames, _swapped_if_big_endian(sizes))


def _swapped_if_big_endian(sizes: "array[int]") -> "array[int]":
    if sys.byteorder == "big":
        sizes = sizes[:]
        sizes.byteswap()
    return sizes
