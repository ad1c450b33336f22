"""Writes and reads a stream from its start to its end, without seeking."""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from bitstream.errors import DamagedStreamError, SparseCodecError, UnsupportedInputError
from bitstream.limits import MAX_PACKETS, check_limit
from bitstream.stream.packets import (
    FOOTER_SIZE,
    MAGIC,
    PREAMBLE_SIZE,
    PREFIX_SIZE,
    PREFIX_START,
    UINT32,
    Kind,
    Packet,
    make_preamble,
    parse_prefix,
    read_packet,
    read_up_to,
    version_of,
)
from bitstream.stream.parity import Parity, read_section
from bitstream.stream.places import describe_range, located, locating
from bitstream.stream.records import Extra, Frame, Header, parse_content
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from bitstream.stream.trailer import Digests, Index, Totals, Trailer

# The trailer repeats the container's first bytes if they are this few, or at most this share of the stream.
_SMALL_COPY = 128
_COPY_SHARE = 2048
# How far into a file without our preamble we look for packets before we call it foreign.
_SNIFF_SIZE = 1 << 20


class _Ledger:
    """Holds the packets to the order of the format, and keeps what the trailer must say of them."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.totals = Totals(size=0, rows=0, audio_offset=0)
        self.first_extra: Extra | None = None
        self._sizes = array("I")
        self._leading = self._frames = 0

    @property
    def index(self) -> Index:
        return Index(self._leading, self._frames, self._sizes)

    def add(self, record: Extra | Frame, packet_size: int) -> None:
        size, rows, audio_offset = self.totals.size, self.totals.rows, self.totals.audio_offset
        check_limit("the number of packets", len(self._sizes) + 1, MAX_PACKETS)
        if record.offset != size:
            raise DamagedStreamError("a packet is missing or out of order")
        if isinstance(record, Frame):
            if not self.header.admits(record) or (record.first, record.audio_offset) != (
                rows,
                audio_offset,
            ):
                raise DamagedStreamError("a frame does not continue the audio")
            self._frames += 1
            rows += record.length
        elif not rows:
            self.first_extra = self.first_extra or record
            self._leading += 1
            audio_offset += record.size
        self._sizes.append(packet_size)
        self.totals = Totals(size + record.size, rows, audio_offset)


class StreamWriter:
    """Writes up to the footer. If the header asks for recovery data, the caller must append it."""

    def __init__(self, file: BinaryIO, header: Header, edits: TagEdits = NO_EDITS) -> None:
        edits_packet = edits.to_packet().to_bytes() if edits else b""
        version = 2 if edits or header.recovery else header.version
        header = replace(header, edits_size=len(edits_packet), version=version)
        packet = header.to_packet()
        Header.parse(packet.body)  # Never write what a reader would refuse.
        self._file = file
        self._ledger = _Ledger(header)
        file.write(make_preamble(header.version) + packet.to_bytes() + edits_packet)

    def write(self, record: Extra | Frame) -> None:
        packet = record.to_packet()
        self._ledger.add(record, packet.size)
        self._file.write(packet.to_bytes())

    def finish(self, digests: Digests) -> Trailer:
        ledger = self._ledger
        copy = ledger.first_extra
        if copy and len(copy.packed.data) > max(_SMALL_COPY, sum(ledger.index.sizes) // _COPY_SHARE):
            copy = None
        trailer = Trailer(ledger.header, ledger.totals, digests, ledger.index, copy)
        packet = trailer.to_packet()
        Trailer.parse(packet.body)
        self._file.write(packet.to_bytes() + UINT32.pack(packet.size))
        return trailer


class StreamReader:
    """`records` checks everything but the samples. Once it is exhausted, `trailer` is there."""

    trailer: Trailer

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.header = read_header(file)
        self.edits = read_edits(file, self.header)
        self._ledger = _Ledger(self.header)
        self.size = 0  # of the stream, once it has ended

    def records(self) -> Iterator[Extra | Frame]:
        try:
            while (packet := read_packet(self._file)).kind != Kind.TRAILER:
                record = parse_content(packet)
                self._ledger.add(record, packet.size)
                yield record
            self._finish(packet)
        except SparseCodecError as error:
            raise located(error, self._place()) from None
        if self.header.recovery:
            with locating("in the recovery data, after the audio"):
                self.size += read_section(self._file, self.size, self.header.recovery)
        with locating(self._place()):
            if self._file.read(1):
                raise DamagedStreamError("other bytes follow the end of the stream")

    def _finish(self, packet: Packet) -> None:
        trailer, ledger = Trailer.parse(packet.body), self._ledger
        if (trailer.header, trailer.totals, trailer.index) != (self.header, ledger.totals, ledger.index):
            raise DamagedStreamError("the trailer does not describe the packets before it")
        if trailer.first_extra not in (None, ledger.first_extra):
            raise DamagedStreamError("the trailer's copy of the container's header differs")
        if read_up_to(self._file, FOOTER_SIZE) != UINT32.pack(packet.size):
            raise DamagedStreamError("the last four bytes are wrong or cut off")
        self.trailer = trailer
        around = PREAMBLE_SIZE + self.header.to_packet().size + packet.size + FOOTER_SIZE
        self.size = around + self.header.edits_size + sum(trailer.index.sizes)

    def _place(self) -> str:
        """What the packet after the last good one would hold."""
        header, done = self.header, self._ledger.totals.rows
        if header.audio is None:
            return f"after byte {self._ledger.totals.size} of the source"
        if done == header.rows or done % header.frame_length:
            return f"after the audio, which runs {describe_range(header.audio, 0, done)}"
        stop = done + header.frame_length
        if header.rows is not None and done < header.rows:
            stop = min(stop, header.rows)
        return describe_range(header.audio, done, stop)


def read_header(file: BinaryIO) -> Header:
    preamble = read_up_to(file, PREAMBLE_SIZE)
    if not preamble:
        raise UnsupportedInputError("not a .spc stream: it is empty")
    version = version_of(preamble)
    if not version and not MAGIC.startswith(preamble[: len(MAGIC)]) and not _shows_packets(preamble, file):
        raise UnsupportedInputError("not a .spc stream")
    with locating("in the header, before 0:00.00"):
        if not version:
            raise DamagedStreamError("the first bytes are wrong")
        packet = read_packet(file)
        if packet.kind != Kind.HEADER:
            raise DamagedStreamError("the header is missing")
        header = Header.parse(packet.body)
        if header.version != version:
            raise DamagedStreamError(
                f"a header of format {header.version} is in a stream of format {version}"
            )
        return header


def read_edits(file: BinaryIO, header: Header) -> TagEdits:
    """The tag edits, from a file that stands just after `header`."""
    if not header.edits_size:
        return NO_EDITS
    with locating("in the edited tags, before 0:00.00"):
        return TagEdits.parse(read_packet(file), header.edits_size)


def read_trailer(file: BinaryIO, end: int) -> tuple[Trailer, int]:
    """The trailer of the stream that ends at `end`, and its position."""
    packet, position = _last_packet(file, end, Kind.TRAILER, Kind.PARITY)
    share = 0
    if packet.kind == Kind.PARITY:
        layout = Parity.parse(packet).layout
        packet, position = _last_packet(file, end - layout.section_size, Kind.TRAILER)
        share = layout.share
    trailer = Trailer.parse(packet.body)
    if trailer.header.recovery != share:
        raise DamagedStreamError("the recovery data is cut off, or is that of another stream")
    return trailer, position


def _last_packet(file: BinaryIO, end: int, *kinds: Kind) -> tuple[Packet, int]:
    file.seek(max(end - FOOTER_SIZE, 0))
    size = int.from_bytes(read_up_to(file, FOOTER_SIZE), "little")
    position = end - FOOTER_SIZE - size
    file.seek(max(position, 0))
    parsed = parse_prefix(read_up_to(file, PREFIX_SIZE))
    if position < 0 or parsed is None or parsed[0] not in kinds:
        raise DamagedStreamError("the index is missing: the stream is cut off, or its end was changed")
    file.seek(position)
    packet = read_packet(file)
    if packet.size != size:
        raise DamagedStreamError("other bytes follow the end of the stream")
    return packet, position


def _shows_packets(preamble: bytes, file: BinaryIO) -> bool:
    """Tell a stream whose first bytes are destroyed from a foreign file."""
    start = preamble + read_up_to(file, _SNIFF_SIZE)
    if any(parse_prefix(start[m.start() : m.start() + PREFIX_SIZE]) for m in PREFIX_START.finditer(start)):
        return True
    if hasattr(file, "seekable") and file.seekable():
        with suppress(SparseCodecError):
            read_trailer(file, file.seek(0, 2))
            return True
    return False
