"""Random access to a stream through its index."""

import io
from array import array
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import BinaryIO

from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_METADATA_BYTES
from bitstream.stream.packets import read_packet
from bitstream.stream.places import describe_range, locating
from bitstream.stream.records import Extra, Frame, parse_content
from bitstream.stream.sequential import read_edits, read_header, read_trailer
from bitstream.stream.tag_edits import TagEdits

# Bounds the work of `metadata` as MAX_METADATA_BYTES does its memory. Full packets reach that limit first.
_MAX_METADATA_PACKETS = 4096


class IndexedStream:
    """The stream from a seekable file's position to its end. Opening reads the header and the trailer."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        start = file.tell()
        self.header = read_header(file)
        first_position = file.tell() + self.header.edits_size
        end = file.seek(0, io.SEEK_END)
        self.size = end - start
        with locating("in the index, after the audio"):
            self.trailer, trailer_position = read_trailer(file, end)
            self._positions = array("Q", accumulate(self.trailer.index.sizes, initial=first_position))
            if self.trailer.header != self.header or self._positions[-1] != trailer_position:
                raise DamagedStreamError("it does not fit the stream, which has lost or gained bytes")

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
        with locating(describe_range(header.audio, first, first + length)):
            frame = self._record(self.trailer.index.leading + number)
            expected = (header.audio, totals.audio_offset, first, length)
            if isinstance(frame, Frame) and expected == (
                frame.audio,
                frame.audio_offset,
                frame.first,
                frame.length,
            ):
                return frame
            raise DamagedStreamError("the index points to another packet")

    def metadata(self) -> tuple[bytes, bytes]:
        """The non-audio bytes before and after the samples, each cut to MAX_METADATA_BYTES."""
        index = self.trailer.index
        before, after = range(index.leading), range(index.leading + index.frames, len(index.sizes))
        if self.header.audio is None:  # Its audio is packed too, and tags lie at the ends.
            before, after = before[:1], before[1:][-2:]
        with locating("in the non-audio data"):
            return join_extras(map(self._extra, before)), join_extras(map(self._extra, after))

    def edits(self) -> TagEdits:
        self._file.seek(self._positions[0] - self.header.edits_size)
        return read_edits(self._file, self.header)

    def _extra(self, entry: int) -> Extra:
        record = self._record(entry)
        if not isinstance(record, Extra):
            raise DamagedStreamError("the index points to another packet")
        return record

    def _record(self, entry: int) -> Extra | Frame:
        self._file.seek(self._positions[entry])
        packet = read_packet(self._file)
        if packet.size != self.trailer.index.sizes[entry]:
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
