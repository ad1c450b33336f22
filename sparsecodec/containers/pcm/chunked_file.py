"""Taking a file of chunks apart, and putting other chunks around the same samples."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.pcm.chunks import CAF, RIFF, WAVE64, Chunk, Dialect
from sparsecodec.containers.stretches import FileParts, Held, Joined, Slice, Stretch, view_of
from sparsecodec.containers.tags.outer_tags import leading_tags_stop, tag_at, trailing_tags_start

_SIZES_64 = struct.Struct("<QQQ")  # of the file, of the samples, and the rows
_SIZES_NAME = b"ds64"
# The chunks that describe the samples and that hold them, by a file's first bytes.
_OWN_NAMES = {b"FORM": (b"COMM", b"SSND"), b"caff": (b"desc", b"data")}
_WAV_NAMES = (b"fmt ", b"data")


class Part(NamedTuple):
    """A chunk. Its body is not in memory, unless it is new."""

    label: bytes  # its name, and in Wave64 the rest of its GUID
    body: Stretch

    @property
    def name(self) -> bytes:
        return self.label[:4]

    def read(self, most: int) -> bytes:
        return self.body.read(0, min(most, self.body.size))


@dataclass
class ChunkedFile:
    dialect: Dialect
    head: bytes  # all that precedes the first chunk
    before: list[Part]
    data_name: bytes  # of the chunk that holds `opening`, the samples and `closing`
    opening: Stretch
    closing: Stretch
    after: list[Part]
    stray_bytes: int  # that are no chunk, no tag and not blank

    @classmethod
    def read(cls, file: FileParts, dialect: Dialect, head: re.Match[bytes]) -> "ChunkedFile":
        """`head` was found in the bytes before the samples. Their real number counts, not the stated one."""
        lead = view_of(file.before)
        tail = view_of(file.after)
        format_name, data_name = _OWN_NAMES.get(head[0][:4], _WAV_NAMES)
        data = _last_chunk(lead, dialect, data_name)
        data_start = data.start - dialect.header_bytes
        before, stop = _parts(view_of(Slice(file.before.read, 0, data_start)), dialect, head.end())
        stray_bytes = _stray(lead, leading_tags_stop(lead), head.start()) + _stray(lead, stop, data_start)

        opening = Slice(file.before.read, data.start, file.before.size - data.start)
        spare = data.size - opening.size - file.audio.size  # a part of a row, or AIFF's last block
        if not 0 <= spare <= file.after.size:
            spare = 0
        size = opening.size + file.audio.size + spare
        after, stop = _parts(tail, dialect, dialect.after(tail, Chunk(data.name, spare - size, size)))
        stray_bytes += _stray(tail, stop, trailing_tags_start(tail, stop))

        if all(part.name != format_name for part in before + after):  # A wrong size has derailed the walk.
            before.append(_part(lead, dialect, _last_chunk(lead, dialect, format_name)))
        closing = Slice(file.after.read, 0, spare)
        return cls(dialect, head[0], before, data_name, opening, closing, after, stray_bytes)

    def new_part(self, name: bytes, body: bytes) -> Part:
        return Part(name + self.dialect.name_suffix, Held(body))

    def around(self, samples: Stretch, rows: int) -> FileParts:
        """The file, with every size stated anew."""
        dialect = self.dialect
        size = self.opening.size + samples.size + self.closing.size
        after = Joined([self.closing, Held(dialect.padding(size)), self._packed(self.after)])
        others = self._packed([part for part in self.before if part.name != _SIZES_NAME])
        total = (
            len(self.head)
            + others.size
            + dialect.header_bytes
            + self.opening.size
            + samples.size
            + after.size
        )
        if dialect is RIFF and (total >> 32 or not self.head.startswith(b"RIFF")):
            head = self._head_64(total, size, rows)
            data_header = dialect.header(self.data_name, None)
        else:
            head = self._head(total)
            data_header = self._header(self.data_name + dialect.name_suffix, size)
        return FileParts(Joined([Held(head), others, Held(data_header), self.opening]), samples, after)

    def _head(self, total: int) -> bytes:
        if self.dialect is CAF:
            return self.head
        label = self.head[: self.dialect.header_bytes - self.dialect.size_bytes]
        return self._header(label, total - self.dialect.header_bytes) + self.head[self.dialect.header_bytes :]

    def _head_64(self, total: int, size: int, rows: int) -> bytes:
        """RF64 has the sizes in its first chunk. A table of other large chunks may follow them."""
        old = next((part.read(BLOCK) for part in self.before if part.name == _SIZES_NAME), b"")
        table = old[_SIZES_64.size :] or bytes(4)
        total += len(RIFF.pack(_SIZES_NAME, bytes(_SIZES_64.size) + table))
        sizes = RIFF.pack(_SIZES_NAME, _SIZES_64.pack(total - RIFF.header_bytes, size, rows) + table)
        return RIFF.header(b"BW64" if self.head.startswith(b"BW64") else b"RF64", None) + b"WAVE" + sizes

    def _packed(self, parts: list[Part]) -> Stretch:
        def stretches() -> Iterator[Stretch]:
            for label, body in parts:
                yield from (Held(self._header(label, body.size)), body, Held(self.dialect.padding(body.size)))

        return Joined(stretches())

    def _header(self, label: bytes, size: int) -> bytes:
        """A size of 32 bits wraps, as it did in a source that is too long for its format."""
        stated = size if self.dialect in (WAVE64, CAF) else size % (1 << 32)
        return label + self.dialect.header(label[:4], stated)[len(label) :]


def _last_chunk(view: View, dialect: Dialect, name: bytes) -> Chunk:
    start = max(view.horizon - 2 * BLOCK, 0)
    place = view.read(start, view.horizon - dialect.size_bytes - start).rfind(name + dialect.name_suffix)
    chunk = dialect.chunk_at(view, start + place) if place >= 0 else None
    if chunk is None:
        raise UnsupportedInputError(f"its {name.decode().strip()} chunk cannot be found")
    return chunk


def _part(view: View, dialect: Dialect, chunk: Chunk) -> Part:
    label = view.read(chunk.start - dialect.header_bytes, dialect.header_bytes - dialect.size_bytes)
    return Part(label, Slice(view.read, chunk.start, min(chunk.size, view.horizon - chunk.start)))


def _parts(view: View, dialect: Dialect, offset: int) -> tuple[list[Part], int]:
    """The whole chunks from `offset` on, and where they end."""
    parts = []
    for chunk in dialect.walk(view, offset):
        if chunk.stop > view.horizon or tag_at(view, offset):
            break
        parts.append(_part(view, dialect, chunk))
        offset = dialect.after(view, chunk)
    return parts, offset


def _stray(view: View, start: int, stop: int) -> int:
    """The size of a range without the tag that may start it, unless it is blank."""
    if tag := tag_at(view, start):
        start = tag.stop
    return stop - start if any(data.strip(b"\0") for data in view.blocks(start, stop)) else 0
