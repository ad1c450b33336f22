"""Writes and reads a stream from its start to its end, without seeking."""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from bitstream.errors import DamagedStreamError, SparseCodecError, UnsupportedInputError
from bitstream.limits import MAX_PACKETS, check_limit
from bitstream.stream.file_access import is_seekable
from bitstream.stream.long_form import LongForm
from bitstream.stream.packets import (
    MAGIC,
    PREAMBLE_SIZE,
    PREFIX_SIZE,
    PREFIX_START,
    UINT32,
    Kind,
    make_preamble,
    parse_prefix,
    read_packet,
    read_up_to,
    version_of,
)
from bitstream.stream.parity import read_section
from bitstream.stream.places import describe_range, located, locating
from bitstream.stream.records import Extra, Frame, Header, parse_header
from bitstream.stream.short_form import MOST_ENTRIES, ShortForm, short_stream
from bitstream.stream.stream_end import check_rest, read_trailer
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from bitstream.stream.trailer import Digests, Index, Totals, Trailer

# The trailer repeats the container's first bytes if they are this few, or at most this share of the stream.
_SMALL_COPY = 128
_COPY_SHARE = 2048
# How far into a file without our preamble we look for packets before we call it foreign.
_SNIFF_SIZE = 1 << 20
# The short form needs format 2 and has no second copy of anything, so it must save this share of a stream.
_SHORT_SAVING = 0.005
_MOST_SHORT_BYTES = 1 << 16  # of packets that are held back meanwhile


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
        check_limit("the number of packets", len(self._sizes) + 1, MAX_PACKETS)
        if record.offset != self.totals.size:
            raise DamagedStreamError("a packet is missing or out of order")
        rows = self.totals.rows
        audio_offset = self.totals.audio_offset
        if isinstance(record, Frame):
            continues = record.first == rows and record.audio_offset == audio_offset
            if not (continues and self.header.admits(record)):
                raise DamagedStreamError("a frame does not continue the audio")
            self._frames += 1
            rows += record.length
        elif not rows:
            self.first_extra = self.first_extra or record
            self._leading += 1
            audio_offset += record.size
        self._sizes.append(packet_size)
        self.totals = Totals(self.totals.size + record.size, rows, audio_offset)

    def check(self, trailer: Trailer) -> None:
        if (trailer.header, trailer.totals, trailer.index) != (self.header, self.totals, self.index):
            raise DamagedStreamError("the trailer does not describe the packets before it")
        if trailer.first_extra not in (None, self.first_extra):
            raise DamagedStreamError("the trailer's copy of the container's header differs")


class StreamWriter:
    """Writes up to the footer. If the header asks for recovery data, the caller must append it.

    A stream of at most `short_rows` rows may get the short form, so until it has more, nothing is written.
    """

    def __init__(
        self, file: BinaryIO, header: Header, edits: TagEdits = NO_EDITS, *, short_rows: int = 0
    ) -> None:
        self._edits = edits.to_packet().to_bytes() if edits else b""
        header = replace(header, edits_size=len(self._edits))
        header = replace(header, version=max(header.version, header.least_version))
        packet = header.to_packet()
        Header.parse(packet.body)  # Never write what a reader would refuse.
        self._file = file
        self._ledger = _Ledger(header)
        may_be_short = not header.recovery and (header.rows or 0) <= short_rows
        self._short_rows = short_rows if may_be_short else 0
        self._held: list[Extra | Frame] = []
        self._unwritten = bytearray()
        self._put(make_preamble(header.version) + packet.to_bytes() + self._edits)

    def write(self, record: Extra | Frame) -> None:
        packet = record.to_packet()
        self._ledger.add(record, packet.size)
        if self._ledger.totals.rows > self._short_rows or len(self._held) == MOST_ENTRIES:
            self._short_rows = 0
        self._held.append(record)
        self._put(packet.to_bytes())

    def _put(self, data: bytes) -> None:
        if self._short_rows and len(self._unwritten) + len(data) <= _MOST_SHORT_BYTES:
            self._unwritten += data
            return
        self._file.write(bytes(self._unwritten) + data)
        self._short_rows = 0
        self._held.clear()
        self._unwritten.clear()

    def finish(self, digests: Digests) -> Trailer:
        ledger = self._ledger
        copy = ledger.first_extra
        if copy and len(copy.packed.data) > max(_SMALL_COPY, sum(ledger.index.sizes) // _COPY_SHARE):
            copy = None
        trailer = Trailer(ledger.header, ledger.totals, digests, ledger.index, copy)
        packet = trailer.to_packet()
        Trailer.parse(packet.body)
        rest = bytes(self._unwritten) + packet.to_bytes() + UINT32.pack(packet.size)
        if self._short_rows and ledger.totals.rows:
            short, short_trailer = short_stream(trailer, self._edits, self._held)
            if len(short) <= (1 - _SHORT_SAVING) * len(rest):
                rest, trailer = short, short_trailer
        self._file.write(rest)
        return trailer


class StreamReader:
    """`records` checks everything but the samples. Once it is exhausted, `trailer` is there."""

    trailer: Trailer

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.form = read_form(file)
        self.header = self.form.header
        self.edits = read_edits(file, self.header)
        self._ledger = _Ledger(self.header)
        self.size = 0  # of the stream, once it has ended

    def records(self) -> Iterator[Extra | Frame]:
        size = self.form.first
        try:
            for record, stored_size in self.form.walk(self._file):
                size += stored_size
                if isinstance(record, Trailer):
                    self._ledger.check(record)
                    self.trailer = record
                else:
                    self._ledger.add(record, stored_size)
                    yield record
        except SparseCodecError as error:
            raise located(error, self._place()) from None
        self.size = size
        if self.header.recovery:
            with locating("in the recovery data, after the audio"):
                self.size += read_section(self._file, self.size, self.header.recovery)
        check_rest(self._file, self.size, self._place())

    def _place(self) -> str:
        """What the packet after the last good one would hold."""
        header = self.header
        done = self._ledger.totals.rows
        if header.audio is None:
            return f"after byte {self._ledger.totals.size} of the source"
        if done == header.rows or done % header.frame_length:
            return f"after the audio, which runs {describe_range(header.audio, 0, done)}"
        stop = done + header.frame_length
        if header.rows is not None and done < header.rows:
            stop = min(stop, header.rows)
        return describe_range(header.audio, done, stop)


def read_header(file: BinaryIO) -> Header:
    return read_form(file).header


def read_form(file: BinaryIO) -> LongForm | ShortForm:
    """Read the preamble and the first packet, which tells the form."""
    preamble = read_up_to(file, PREAMBLE_SIZE)
    version = version_of(preamble)
    if not version and is_seekable(file) and (position := file.tell() - len(preamble)):
        raise UnsupportedInputError(
            f"not a .spc stream at the file object's position, byte {position}: seek to the stream's start"
        )
    if not preamble:
        raise UnsupportedInputError("not a .spc stream: it is empty")
    if not version and not MAGIC.startswith(preamble[: len(MAGIC)]) and not _shows_packets(preamble, file):
        raise UnsupportedInputError("not a .spc stream")
    form: LongForm | ShortForm
    try:
        if not version:
            raise DamagedStreamError("the first bytes are wrong")
        packet = read_packet(file)
        if packet.kind == Kind.SUMMARY:
            form = ShortForm.parse(packet)
        elif packet.kind == Kind.HEADER:
            header = parse_header(packet.body)
            form = LongForm(header, PREAMBLE_SIZE + packet.size + header.edits_size)
        else:
            raise DamagedStreamError("the header is missing")
        if form.header.version != version:
            raise DamagedStreamError(
                f"a header of format {form.header.version} is in a stream of format {version}"
            )
    except SparseCodecError as error:
        raise located(error, "in the header, before 0:00.00") from None
    return form


def read_edits(file: BinaryIO, header: Header) -> TagEdits:
    """The tag edits, from a file that stands just after `header`."""
    if not header.edits_size:
        return NO_EDITS
    with locating("in the edited tags, before 0:00.00"):
        return TagEdits.parse(read_packet(file), header.edits_size)


def _shows_packets(preamble: bytes, file: BinaryIO) -> bool:
    """Tell a stream whose first bytes are destroyed from a foreign file."""
    start = preamble + read_up_to(file, _SNIFF_SIZE)
    if any(parse_prefix(start[m.start() : m.start() + PREFIX_SIZE]) for m in PREFIX_START.finditer(start)):
        return True
    if is_seekable(file):
        with suppress(SparseCodecError):
            read_trailer(file, file.seek(0, 2))
            return True
    return False
