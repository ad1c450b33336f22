"""Finds the intact packets of a damaged stream, in time linear in its size."""

import io
from collections.abc import Iterator
from typing import BinaryIO

from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_PACKET_BODY
from bitstream.stream.packets import (
    PACKET_OVERHEAD,
    PREFIX_SIZE,
    PREFIX_START,
    Packet,
    parse_prefix,
    read_packet,
    read_up_to,
)

_WINDOW = 1 << 16
# Real damage makes few broken packets overlap. Crafted prefixes could make all of them do so, so the
# bytes spent on checksums that fail are held to this multiple of the stream's size.
_WASTE_RATIO = 4


class Scanner:
    """Scans a seekable file from its position to `end`, or else to its own end."""

    def __init__(self, file: BinaryIO, end: int | None = None) -> None:
        self._file = file
        self.start = file.tell()
        self.end = file.seek(0, io.SEEK_END) if end is None else end
        self._window = b""
        self._window_start = self.start

    def __iter__(self) -> Iterator[tuple[int, Packet]]:
        """Every intact packet, with its position."""
        allowance = _WASTE_RATIO * (self.end - self.start)
        position = self.start
        while found := self._next_prefix(position):
            position, size = found
            if size > min(allowance, self.end - position):
                position += 1
                continue
            try:
                packet = self.packet_at(position)
            except DamagedStreamError:
                allowance -= size
                # If bytes were lost, the next packet starts inside this one. If not, what looks like one
                # there is only content: a source may itself contain a .spc.
                is_whole = parse_prefix(self.bytes_at(position + size, PREFIX_SIZE))
                position += size if is_whole else 1
            else:
                yield position, packet
                position += size

    def packet_at(self, position: int) -> Packet:
        self._file.seek(position)
        return read_packet(self._file)

    def bytes_at(self, position: int, size: int) -> bytes:
        self._file.seek(position)
        return read_up_to(self._file, size)

    def _next_prefix(self, position: int) -> tuple[int, int] | None:
        """The position and packet size of the first intact prefix from `position` on."""
        while position + PREFIX_SIZE <= self.end:
            if not 0 <= position - self._window_start <= len(self._window) - PREFIX_SIZE:
                self._window = self.bytes_at(position, _WINDOW)
                self._window_start = position
                if len(self._window) < PREFIX_SIZE:  # The file has shrunk meanwhile.
                    break
            for match in PREFIX_START.finditer(self._window, position - self._window_start):
                parsed = parse_prefix(self._window[match.start() : match.start() + PREFIX_SIZE])
                if parsed and parsed[1] <= MAX_PACKET_BODY:
                    return self._window_start + match.start(), parsed[1] + PACKET_OVERHEAD
            position = self._window_start + len(self._window) - PREFIX_SIZE + 1
        return None
