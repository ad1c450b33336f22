"""What is left of a damaged stream, and where in the source each remnant belongs."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError, LimitExceededError, SparseCodecError, UnsupportedInputError
from bitstream.limits import MAX_FILL_BYTES, MAX_FILL_RATIO, MAX_PACKETS, check_limit
from bitstream.stream.packets import MAGIC, PREAMBLE_SIZE, Kind, read_up_to, version_of
from bitstream.stream.places import damaged, locating
from bitstream.stream.records import Extra, Frame, Header, parse_content
from bitstream.stream.scanning import Scanner
from bitstream.stream.short_form import ShortForm
from bitstream.stream.stream_end import find_second_stream, read_trailer
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from bitstream.stream.trailer import Trailer


class Span(NamedTuple):
    """`size` bytes of the source, and where the stream holds them, unless they are lost."""

    offset: int
    size: int
    is_audio: bool
    position: int | None = None


class _Found(NamedTuple):
    offset: int
    size: int
    position: int
    run: tuple[AudioFormat, int] | None  # a frame's format and audio offset


def _found(record: Extra | Frame, position: int) -> _Found:
    run = (record.audio, record.audio_offset) if isinstance(record, Frame) else None
    return _Found(record.offset, record.size, position, run)


class Survey:
    """Scans a seekable file once. `spans` then covers the source in order, as far as its end is known.

    `ends_early` says that more of the source may have followed. `second_stream` is where another stream
    starts in the file, if one was joined to this one.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._scanner = Scanner(file)
        self.size = self._scanner.end - self._scanner.start
        file.seek(self._scanner.start)
        preamble = read_up_to(file, PREAMBLE_SIZE)
        version_of(preamble)  # A newer version's packets are not ours to read.
        self.trailer: Trailer | None = None
        self.edits = NO_EDITS
        self._held: list[Extra | Frame] = []  # Records without a packet of their own. Number n is at ~n.
        intact_end = self._read_short_form()
        second = find_second_stream(self._scanner, intact_end)
        self.second_stream = second and second - self._scanner.start
        self._scanner.end = second or self._scanner.end
        header, found = (self.trailer.header, []) if self.trailer else self._scan(file)
        if self.trailer and self.trailer.first_extra:
            self._held.append(self.trailer.first_extra)
        run = self._choose_run(header, found)
        if header is None and run is None:
            if preamble.startswith(MAGIC) or found:
                error = damaged("throughout", "neither a header nor a frame is intact")
                error.advice = "restore it from a copy"
                raise error
            raise UnsupportedInputError("not a .spc stream")
        # Frames state their own format. What the container was, only a header says.
        self.header = header or Header(run and run[0], 1, "unknown", ".wav", "unknown", exact=False)
        found = [_found(record, ~number) for number, record in enumerate(self._held)] + found
        found = sorted((each for each in found if each.run in (None, run)), key=lambda each: each.offset)
        self._lay_out(found, run[1] if run else None)

    def record(self, span: Span) -> Extra | Frame:
        assert span.position is not None
        if span.position < 0:
            return self._held[~span.position]
        return parse_content(self._scanner.packet_at(span.position))

    def _read_short_form(self) -> int | None:
        """If the stream has that form, take what is intact of it, and return where that ends."""
        position = self._scanner.start + PREAMBLE_SIZE
        try:
            if (packet := self._scanner.packet_at(position)).kind != Kind.SUMMARY:
                return None
        except SparseCodecError:
            return None
        with locating("in the header, before 0:00.00"):
            form = ShortForm.parse(packet)
        self.trailer = form.trailer
        intact_end = position + packet.size
        if form.header.edits_size:
            with suppress(SparseCodecError):
                self.edits = TagEdits.parse(self._scanner.packet_at(intact_end), form.header.edits_size)
        position = self._scanner.start + form.first
        for number, size in enumerate(form.trailer.index.sizes):
            with suppress(DamagedStreamError):
                self._held.append(form.record(number, self._scanner.bytes_at(position, size)))
                intact_end = position + size
            position += size
        return intact_end

    def _scan(self, file: BinaryIO) -> tuple[Header | None, list[_Found]]:
        """Packets of other streams may show too: inside a broken packet, or appended to this stream."""
        with suppress(DamagedStreamError):
            self.trailer = read_trailer(file, self._scanner.end)[0]
        header = self.trailer.header if self.trailer else None
        found: list[_Found] = []
        for position, packet in self._scanner:
            check_limit("the number of packets", len(found), MAX_PACKETS)
            with suppress(DamagedStreamError):
                if packet.kind == Kind.HEADER:
                    if position == self._scanner.start + PREAMBLE_SIZE or not (header or found):
                        header = Header.parse(packet.body)
                        self.trailer = None
                elif packet.kind == Kind.EDITS:
                    if not (found or self.edits):
                        with suppress(LimitExceededError):
                            self.edits = TagEdits.parse(packet, header.edits_size if header else packet.size)
                elif packet.kind == Kind.TRAILER:
                    trailer = Trailer.parse(packet.body)
                    if header in (None, trailer.header):
                        self.trailer = trailer
                        return trailer.header, found
                else:
                    with suppress(LimitExceededError):
                        found.append(_found(parse_content(packet), position))
        return header, found

    def _choose_run(self, header: Header | None, found: list[_Found]) -> tuple[AudioFormat, int] | None:
        if self.trailer and self.trailer.header.audio:
            return self.trailer.header.audio, self.trailer.totals.audio_offset
        runs = Counter(each.run for each in found if each.run and (not header or each.run[0] == header.audio))
        return runs.most_common(1)[0][0] if runs else None

    def _lay_out(self, found: list[_Found], audio_start: int | None) -> None:
        header = self.header
        if audio_start is None:  # No frame is left, so the audio starts where the extras first break off.
            audio_start = 0
            for each in found:
                if each.offset == audio_start:
                    audio_start += each.size
        stated = self.trailer.totals if self.trailer else header
        row_bytes = header.audio.row_bytes if header.audio else 0
        audio_stop = audio_start + (stated.rows or 0) * row_bytes
        if not self.trailer:  # A header only forecasts the length.
            audio_stop = max([audio_stop, *(each.offset + each.size for each in found if each.run)])
        self.ends_early = not self.trailer and (not header.exact or stated.size is None)
        self.spans = list(_tile(found, audio_start, audio_stop, stated.size or 0))
        limit = MAX_FILL_BYTES + MAX_FILL_RATIO * self.size
        while self._missing() > limit and self.spans[-1].position is None:  # Nothing after it needs timing.
            self.spans.pop()
            self.ends_early = True
        check_limit("the number of lost bytes to make up", self._missing(), limit)

    def _missing(self) -> int:
        return sum(span.size for span in self.spans if span.position is None)


def _tile(found: list[_Found], audio_start: int, audio_stop: int, size: int) -> Iterator[Span]:
    """The remnants that fit, and the gaps between them."""

    def gaps(start: int, stop: int) -> Iterator[Span]:
        edges = [start, *(min(max(edge, start), stop) for edge in (audio_start, audio_stop)), stop]
        for (left, right), is_audio in zip(pairwise(edges), (False, True, False), strict=True):
            if left < right:
                yield Span(left, right - left, is_audio)

    done = 0
    for offset, length, position, run in found:
        stop = offset + length
        avoids_audio = stop <= audio_start or offset >= audio_stop
        fits = stop <= audio_stop if run else avoids_audio
        if fits and offset >= done:
            yield from gaps(done, offset)
            yield Span(offset, length, run is not None, position)
            done = stop
    yield from gaps(done, max(done, audio_stop, size))
