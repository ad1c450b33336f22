"""Random access to a stream through its index."""

import io
from array import array
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from typing import Any, BinaryIO

from bitstream.errors import DamagedStreamError, SparseCodecError
from bitstream.limits import MAX_METADATA_BYTES, MAX_PACKET_BODY
from bitstream.stream.file_access import positional_reader
from bitstream.stream.packets import PACKET_OVERHEAD, parse_packet, read_packet
from bitstream.stream.places import describe_range, located, locating
from bitstream.stream.records import Extra, Frame, parse_content
from bitstream.stream.sequential import read_edits, read_start
from bitstream.stream.stream_end import check_rest, read_trailer, walk_to_end
from bitstream.stream.tag_edits import TagEdits

# Bounds the work of `metadata` as MAX_METADATA_BYTES does its memory. Full packets reach that limit first.
_MAX_METADATA_PACKETS = 4096


def _running_sums(sizes: "array[int]") -> "array[int]":
    return array("Q", accumulate(sizes))


class IndexedStream:
    """The stream from a seekable file's position to its end. Opening reads the header and the trailer.

    A caller that has numpy may pass a faster `running_sums`, which adds up the index.
    """

    def __init__(self, file: BinaryIO, running_sums: Callable[["array[int]"], Any] = _running_sums) -> None:
        self.start = file.tell()
        self.header, self._summary, start_size = read_start(file)
        self._first = self.start + start_size + self.header.edits_size
        end = file.seek(0, io.SEEK_END)
        if self._summary:
            self.trailer = self._summary.trailer
            self._ends = _running_sums(self.trailer.index.sizes)
            self.size = self._first + self._ends[-1] - self.start
            if end < self.start + self.size:
                raise DamagedStreamError("damaged after the header, from 0:00.00 on: the stream is cut off")
            if end > self.start + self.size:
                self._check_rest(file, self.size)
        else:
            try:
                self._read_index(file, end, running_sums)
            except SparseCodecError as error:
                if size := walk_to_end(file, self.start, self.header.recovery):
                    self._check_rest(file, size, only_streams=True)
                raise located(error, "in the index, after the audio") from None
        self.read_at = positional_reader(file)

    def _read_index(self, file: BinaryIO, end: int, running_sums: Callable[["array[int]"], Any]) -> None:
        self.trailer, trailer_position, end = read_trailer(file, end)
        sizes, self.size = self.trailer.index.sizes, end - self.start
        self._ends = running_sums(sizes)
        total = int(self._ends[-1]) if sizes else 0
        fits = self._first + total == trailer_position and total >= len(sizes) * PACKET_OVERHEAD
        if not fits or self.trailer.header != self.header:
            raise DamagedStreamError("it does not fit the stream, which has lost or gained bytes")

    def _check_rest(self, file: BinaryIO, size: int, *, only_streams: bool = False) -> None:
        file.seek(self.start + size)
        try:
            check_rest(file, size)
        except DamagedStreamError as error:
            if error.advice or not only_streams:
                raise

    def frames(self, start: int, stop: int) -> Iterator[Frame]:
        """The frames that hold rows `start` to `stop`."""
        if start < stop:
            length = self.header.frame_length
            yield from map(self.frame, range(start // length, -(-stop // length)))

    def frame(self, number: int) -> Frame:
        header, totals = self.header, self.trailer.totals
        assert header.audio is not None
        first = number * header.frame_length
        length = min(header.frame_length, totals.rows - first)
        try:
            frame = self._record(self.trailer.index.leading + number)
            if isinstance(frame, Frame):
                found = (frame.audio, frame.audio_offset, frame.first, frame.length)
                if found == (header.audio, totals.audio_offset, first, length):
                    return frame
            raise DamagedStreamError("the index points to another packet")
        except SparseCodecError as error:
            raise located(error, describe_range(header.audio, first, first + length)) from None

    def metadata(self) -> tuple[bytes, bytes]:
        """The non-audio bytes before and after the samples, each cut to MAX_METADATA_BYTES."""
        index = self.trailer.index
        before, after = range(index.leading), range(index.leading + index.frames, len(index.sizes))
        if self.header.audio is None:  # Its audio is packed too, and tags lie at the ends.
            before, after = before[:1], before[1:][-2:]
        with locating("in the non-audio data"):
            return join_extras(map(self._extra, before)), join_extras(map(self._extra, after))

    def edits(self) -> TagEdits:
        size = self.header.edits_size
        return read_edits(io.BytesIO(self.read_at(self._first - size, size)), self.header)

    def _extra(self, entry: int) -> Extra:
        record = self._record(entry)
        if not isinstance(record, Extra):
            raise DamagedStreamError("the index points to another packet")
        return record

    def _record(self, entry: int) -> Extra | Frame:
        size = self.trailer.index.sizes[entry]
        position = self._first + int(self._ends[entry]) - size
        stored = self.read_at(position, min(size, MAX_PACKET_BODY + PACKET_OVERHEAD))
        if self._summary:
            return self._summary.record(entry, stored)
        packet = parse_packet(stored) or read_packet(io.BytesIO(stored))
        if packet.size != size:
            raise DamagedStreamError("the index points to another packet")
        return parse_content(packet)


def join_extras(extras: Iterable[Extra]) -> bytes:
    """Unpack as many of `extras` as fit MAX_METADATA_BYTES."""
    joined = io.BytesIO()
    for count, extra in enumerate(extras):
        if count == _MAX_METADATA_PACKETS or joined.tell() + extra.size > MAX_METADATA_BYTES:
            break
        joined.write(extra.packed.unpack())
    return joined.getvalue()
