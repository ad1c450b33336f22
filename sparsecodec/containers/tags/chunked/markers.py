"""Moving cue points and loops into an excerpt. Those outside it are left out.

cue    WAV: a count, then for each point an ID, a position, three fields of no use here, and its row
adtl   WAV, in a LIST: labels, notes and region lengths, each for the ID of a cue point
smpl   WAV: 36 bytes with a count of loops, then for each an ID, a type, its first and last row, and two more
MARK   AIFF: a count, then for each marker an ID, its row, and a name after its length
INST   AIFF: 8 bytes about pitch, then two loops: a mode, and the IDs of two markers
mark   CAF: a time code type, a count, then 28 bytes for each marker, with its row as a float
"""

import struct

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.pcm.chunks import RIFF

SIX_NUMBERS = struct.Struct("<6I")
MARKER = struct.Struct(">HIB")
_CAF_MARKER = struct.Struct(">Id16s")


class MarkerMover:
    """Points must be moved before the chunks that refer to them. `has_cut_loop` says that one was lost."""

    def __init__(self, rows: range) -> None:
        self._rows = rows
        self._points = dict[int, int]()
        self.has_cut_loop = False

    def cue_points(self, body: bytes) -> bytes:
        kept = []
        for name, position, *fields, row in table(body[4:], SIX_NUMBERS, int.from_bytes(body[:4], "little")):
            if row in self._rows:
                self._points[name] = moved = row - self._rows.start
                kept.append(SIX_NUMBERS.pack(name, moved if position == row else position, *fields, moved))
        return len(kept).to_bytes(4, "little") + b"".join(kept) if kept else b""

    def labels(self, body: bytes) -> bytes:
        kept = []
        for chunk in RIFF.walk(View.of(body), 4):
            data = body[chunk.start : chunk.stop]
            if (row := self._points.get(int.from_bytes(data[:4], "little"))) is not None:
                if chunk.name == b"ltxt":
                    length = min(int.from_bytes(data[4:8], "little"), len(self._rows) - row)
                    data = data[:4] + length.to_bytes(4, "little") + data[8:]
                kept.append(RIFF.pack(chunk.name, data))
        return b"adtl" + b"".join(kept) if kept else b""

    def sampler(self, body: bytes) -> bytes:
        loops = table(body[36:], SIX_NUMBERS, int.from_bytes(body[28:32], "little"))
        start = self._rows.start
        kept = [
            SIX_NUMBERS.pack(name, kind, first - start, last - start, *rest)
            for name, kind, first, last, *rest in loops
            if start <= first <= last < self._rows.stop
        ]
        self.has_cut_loop |= len(kept) < len(loops)
        private = body[36 + len(loops) * SIX_NUMBERS.size :]
        return body[:28] + len(kept).to_bytes(4, "little") + body[32:36] + b"".join(kept) + private

    def aiff_markers(self, body: bytes) -> bytes:
        kept = []
        for name, row, text in read_aiff_markers(body):
            if self._rows.start <= row <= self._rows.stop:  # A marker lies between two rows.
                self._points[name] = row - self._rows.start
                kept.append(aiff_marker(name, self._points[name], text))
        return len(kept).to_bytes(2) + b"".join(kept) if kept else b""

    def aiff_instrument(self, body: bytes) -> bytes:
        loops = b""
        for mode, first, last in struct.iter_unpack(">3H", body[8:20].ljust(12, b"\0")):
            is_inside = first in self._points and last in self._points
            self.has_cut_loop |= bool(mode) and not is_inside
            loops += struct.pack(">3H", mode, first, last) if is_inside else bytes(6)
        return body[:8] + loops

    def caf_markers(self, body: bytes) -> bytes:
        kept = [
            _CAF_MARKER.pack(kind, row - self._rows.start, rest)
            for kind, row, rest in table(body[8:], _CAF_MARKER, int.from_bytes(body[4:8]))
            if self._rows.start <= row <= self._rows.stop
        ]
        return body[:4] + len(kept).to_bytes(4) + b"".join(kept) if kept else b""


def read_aiff_markers(body: bytes) -> list[tuple[int, int, bytes]]:
    """Each marker's ID, row and name."""
    found = list[tuple[int, int, bytes]]()
    offset = 2
    while offset + MARKER.size <= len(body) and len(found) < int.from_bytes(body[:2]):
        name, row, size = MARKER.unpack_from(body, offset)
        found.append((name, row, body[offset + MARKER.size : offset + MARKER.size + size]))
        offset += MARKER.size + (size | 1)
    return found


def aiff_marker(name: int, row: int, text: bytes) -> bytes:
    return MARKER.pack(name, row, len(text)) + text.ljust(len(text) | 1, b"\0")


def table(data: bytes, row: struct.Struct, count: int) -> list[tuple[int, ...]]:
    return list(row.iter_unpack(data[: min(count, len(data) // row.size) * row.size]))
