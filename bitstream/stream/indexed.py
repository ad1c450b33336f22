"""Random access to a stream through its index."""

import io
from array import array
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import BinaryIO

from bitstream.errors import DamagedStreamError, SparseCodecError
from bitstream.limits import MAX_EXTRA_BYTES, MAX_METADATA_BYTES, MAX_PACKET_BODY
from bitstream.stream.file_access import positional_reader
from bitstream.stream.packets import PACKET_OVERHEAD
from bitstream.stream.places import describe_range, located, locating
from bitstream.stream.records import Extra, Frame
from bitstream.stream.sequential import read_edits, read_form
from bitstream.stream.tag_edits import TagEdits
from bitstream.stream.trailer import RunningSums

# Bounds the work of `metadata` as MAX_METADATA_BYTES does its memory. Full packets reach that limit first.
_MAX_METADATA_PACKETS = 4096


def _running_sums(sizes: "array[int]") -> "array[int]":
    return array("Q", accumulate(sizes))


class IndexedStream:
    """The stream from a seekable file's position to its end. Opening reads the header and the trailer.

    A caller that has numpy may pass a faster `running_sums`, which adds up the index.
    """

    def __init__(self, file: BinaryIO, running_sums: RunningSums = _running_sums) -> None:
        self.start = file.tell()
        self._form = read_form(file)
        self.header = self._form.header
        self._first = self.start + self._form.first
        self.trailer, self._ends, self.size = self._form.contents(file, self.start, running_sums)
        self.read_at = positional_reader(file)

    def frames(self, start: int, stop: int) -> Iterator[Frame]:
        """The frames that hold rows `start` to `stop`."""
        if start < stop:
            length = self.header.frame_length
            yield from map(self.frame, range(start // length, -(-stop // length)))

    def frame(self, number: int) -> Frame:
        header = self.header
        totals = self.trailer.totals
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
        before = range(index.leading)
        after = range(index.leading + index.frames, len(index.sizes))
        if self.header.audio is None:  # Its audio is packed too, and tags lie at the ends.
            after = before[1:][-2:]
            before = before[:1]
        elif self.header.placement:  # The gaps of its records follow the lead, and hold no tags.
            before = before[: -(-self.header.placement.start // MAX_EXTRA_BYTES)]
        with locating("in the non-audio data"):
            return join_extras(map(self.extra, before)), join_extras(map(self.extra, after))

    def leading_bytes(self) -> Iterator[bytes]:
        """All of the non-audio bytes before the samples, a packet at a time."""
        for entry in range(self.trailer.index.leading):
            with locating("in the non-audio data"):
                data = self.extra(entry).packed.unpack()
            yield data

    def edits(self) -> TagEdits:
        size = self.header.edits_size
        return read_edits(io.BytesIO(self.read_at(self._first - size, size)), self.header)

    def extra(self, entry: int) -> Extra:
        record = self._record(entry)
        if not isinstance(record, Extra):
            raise DamagedStreamError("the index points to another packet")
        return record

    def _record(self, entry: int) -> Extra | Frame:
        size = self.trailer.index.sizes[entry]
        position = self._first + int(self._ends[entry]) - size
        stored = self.read_at(position, min(size, MAX_PACKET_BODY + PACKET_OVERHEAD))
        return self._form.record(entry, stored)


def join_extras(extras: Iterable[Extra]) -> bytes:
    """Unpack as many of `extras` as fit MAX_METADATA_BYTES."""
    joined = io.BytesIO()
    for count, extra in enumerate(extras):
        if count == _MAX_METADATA_PACKETS or joined.tell() + extra.size > MAX_METADATA_BYTES:
            break
        joined.write(extra.packed.unpack())
    return joined.getvalue()
