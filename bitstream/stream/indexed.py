"""Random access to a stream through its index."""

import io
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import accumulate
from typing import BinaryIO

from bitstream.errors import DamagedStreamError, SparseCodecError
from bitstream.limits import MAX_EXTRA_BYTES, MAX_METADATA_BYTES, MAX_PACKET_BODY
from bitstream.stream.file_access import is_local, positional_reader
from bitstream.stream.packets import PACKET_OVERHEAD
from bitstream.stream.places import describe_range, located, locating
from bitstream.stream.records import Extra, Frame
from bitstream.stream.sequential import read_edits, read_form
from bitstream.stream.tag_edits import TagEdits
from bitstream.stream.trailer import RunningSums

# Bounds the work of `metadata` as MAX_METADATA_BYTES does its memory. Full packets reach that limit first.
_MAX_METADATA_PACKETS = 4096
_MODEL_BYTES = 4096  # A frame's fields and the largest model take a tenth of this.
MOST_READ_BYTES = 1 << 25  # of frames, in one read: some seconds of 384 electrodes

IsEnough = Callable[[memoryview], bool]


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
        self._is_local = is_local(file)

    def frames(self, start: int, stop: int, read_bytes: int | None = None) -> Iterator[Frame]:
        """The frames that hold rows `start` to `stop`. A remote file gives up to `read_bytes` in one read."""
        if start >= stop:
            return
        length = self.header.frame_length
        numbers = range(start // length, -(-stop // length))
        leading = self.trailer.index.leading
        entries = range(leading + numbers.start, leading + numbers.stop)
        if self._is_local:
            stored: Iterator[bytes] = map(self._stored, entries)
        else:
            stored = self._stored_in_few_reads(entries, read_bytes or MOST_READ_BYTES)
        yield from map(self._frame, numbers, stored)

    def frame(self, number: int) -> Frame:
        return self._frame(number, self._stored(self.trailer.index.leading + number))

    def first_payload_start(self) -> bytes:
        """Enough of the first frame's payload to hold its model. No checksum can vouch for a part."""
        entry = self.trailer.index.leading
        if self.trailer.index.sizes[entry] <= _MODEL_BYTES:
            return self.frame(0).payload
        return self._form.payload_start(self.read_at(self._position_of(entry), _MODEL_BYTES))

    def _frame(self, number: int, stored: bytes) -> Frame:
        header = self.header
        totals = self.trailer.totals
        assert header.audio is not None
        first = number * header.frame_length
        length = min(header.frame_length, totals.rows - first)
        try:
            frame = self._form.record(self.trailer.index.leading + number, stored)
            if isinstance(frame, Frame):
                found = (frame.audio, frame.audio_offset, frame.first, frame.length)
                if found == (header.audio, totals.audio_offset, first, length):
                    return frame
            raise DamagedStreamError("the index points to another packet")
        except SparseCodecError as error:
            raise located(error, describe_range(header.audio, first, first + length)) from None

    def metadata(self, is_enough: IsEnough | None = None) -> tuple[bytes, bytes]:
        """The non-audio bytes before and after the samples, each cut to MAX_METADATA_BYTES.

        No more packets are read for the former once `is_enough` says so of them.
        """
        index = self.trailer.index
        before = range(index.leading)
        after = range(index.leading + index.frames, len(index.sizes))
        if self.header.audio is None:  # Its audio is packed too, and tags lie at the ends.
            after = before[1:][-2:]
            before = before[:1]
        elif self.header.placement:  # The gaps of its records follow the lead, and hold no tags.
            before = before[: -(-self.header.placement.start // MAX_EXTRA_BYTES)]
        with locating("in the non-audio data"):
            return join_extras(map(self.extra, before), is_enough), join_extras(map(self.extra, after))

    def first_bytes(self, size: int) -> bytes:
        """Up to `size` of the non-audio bytes before the samples."""
        data = b""
        for entry in range(self.trailer.index.leading):
            if len(data) < size:
                with locating("in the non-audio data"):
                    data += self.extra(entry).packed.unpack(size - len(data))
        return data

    def edits(self) -> TagEdits:
        size = self.header.edits_size
        return read_edits(io.BytesIO(self.read_at(self._first - size, size)), self.header)

    def extra(self, entry: int) -> Extra:
        record = self._form.record(entry, self._first_stored if entry == 0 else self._stored(entry))
        if not isinstance(record, Extra):
            raise DamagedStreamError("the index points to another packet")
        return record

    @cached_property
    def _first_stored(self) -> bytes:
        """It has the tags, and of a FLAC also the hash, so it is asked for more than once."""
        return self._stored(0)

    def _position_of(self, entry: int) -> int:
        return self._first + int(self._ends[entry]) - self.trailer.index.sizes[entry]

    def _stored(self, entry: int) -> bytes:
        size = min(self.trailer.index.sizes[entry], MAX_PACKET_BODY + PACKET_OVERHEAD)
        return self.read_at(self._position_of(entry), size)

    def _stored_in_few_reads(self, entries: range, read_bytes: int) -> Iterator[bytes]:
        sizes = self.trailer.index.sizes
        entry = entries.start
        while entry < entries.stop:
            position = self._position_of(entry)
            stop = bisect_right(self._ends, position - self._first + read_bytes, entry, entries.stop)
            if stop == entry:  # This one alone is larger.
                yield self._stored(entry)
                entry += 1
            else:
                fetched = io.BytesIO(self.read_at(position, sum(sizes[entry:stop])))
                yield from map(fetched.read, sizes[entry:stop])
                entry = stop


def join_extras(extras: Iterable[Extra], is_enough: IsEnough | None = None) -> bytes:
    """Unpack as many of `extras` as fit MAX_METADATA_BYTES."""
    joined = io.BytesIO()
    for count, extra in enumerate(extras):
        if count == _MAX_METADATA_PACKETS or joined.tell() + extra.size > MAX_METADATA_BYTES:
            break
        joined.write(extra.packed.unpack())
        with joined.getbuffer() as so_far:
            if is_enough and is_enough(so_far):
                break
    return joined.getvalue()
