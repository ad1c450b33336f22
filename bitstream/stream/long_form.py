"""The long form of a stream: a header, a packet for each extra and frame, and a trailer with the index.

`LongForm` and `ShortForm` have the same methods, so a reader need not know which form it reads.
"""

import io
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from bitstream.errors import DamagedStreamError, SparseCodecError
from bitstream.stream.packets import (
    FOOTER_SIZE,
    PACKET_OVERHEAD,
    PREFIX_SIZE,
    Kind,
    check_footer,
    parse_packet,
    read_packet,
)
from bitstream.stream.places import located
from bitstream.stream.records import Extra, Frame, Header, parse_content
from bitstream.stream.stream_end import find_other_bytes, find_trailer, walk_to_end
from bitstream.stream.trailer import Contents, RunningSums, Trailer


class LongForm(NamedTuple):
    header: Header
    first: int  # where the first extra or frame lies, from the start of the stream
    short_rows: int = 0  # what a `StreamWriter` needs to keep the form

    def walk(self, file: BinaryIO) -> Iterator[tuple[Extra | Frame | Trailer, int]]:
        """From `first` on, each record and then the trailer, with the bytes that it takes."""
        while (packet := read_packet(file)).kind != Kind.TRAILER:
            yield parse_content(packet), packet.size
        yield Trailer.parse(packet.body), packet.size + FOOTER_SIZE
        check_footer(file, packet.size)

    def contents(self, file: BinaryIO, start: int, running_sums: RunningSums) -> Contents:
        """Of the stream that lies from `start` to the end of a seekable file."""
        file_end = file.seek(0, io.SEEK_END)
        try:
            trailer, trailer_position, end = find_trailer(file, start, file_end, self.header.recovery)
            sizes = trailer.index.sizes
            ends = running_sums(sizes)
            total = int(ends[-1]) if sizes else 0
            fits = start + self.first + total == trailer_position and total >= len(sizes) * PACKET_OVERHEAD
            if not fits or trailer.header != self.header:
                raise DamagedStreamError("it does not fit the stream, which has lost or gained bytes")
        except SparseCodecError as error:
            if size := walk_to_end(file, start, self.header.recovery):
                file.seek(start + size)
                find_other_bytes(file, size)  # A second stream is the better explanation.
            raise located(error, "in the index, after the audio") from None
        return Contents(trailer, ends, end - start)

    def payload_start(self, stored: bytes) -> bytes:
        """The first bytes of a frame's payload, from the first bytes of its entry."""
        return Frame.parse(stored[PREFIX_SIZE:]).payload

    def record(self, number: int, stored: bytes) -> Extra | Frame:
        """The record of entry `number` of the index, from its bytes."""
        packet = parse_packet(stored) or read_packet(io.BytesIO(stored))
        if packet.size != len(stored):
            raise DamagedStreamError("the index points to another packet")
        return parse_content(packet)
