"""Files that exist nowhere whole: stretches of bytes that are made when they are read, and joined."""

import errno
import io
import operator
import os
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import IO, NamedTuple, Protocol, cast

from sparsecodec.containers.byte_view import View


class Stretch(Protocol):
    @property
    def size(self) -> int: ...

    def read(self, offset: int, size: int) -> bytes:
        """Exactly `size` bytes. The caller keeps the range inside the stretch."""


class Held(NamedTuple):
    """Bytes in memory."""

    data: bytes

    @property
    def size(self) -> int:
        return len(self.data)

    def read(self, offset: int, size: int) -> bytes:
        return self.data[offset : offset + size]


class Slice(NamedTuple):
    """`size` bytes of whatever `read_whole(offset, size)` reads, from `start` on."""

    read_whole: Callable[[int, int], bytes]
    start: int
    size: int

    def read(self, offset: int, size: int) -> bytes:
        return self.read_whole(self.start + offset, size)


class Joined:
    """Stretches one after another."""

    def __init__(self, parts: Iterable[Stretch]) -> None:
        self._parts = list(parts)
        self._starts = [0, *accumulate(part.size for part in self._parts)]
        self.size = self._starts[-1]

    def read(self, offset: int, size: int) -> bytes:
        return read_parts(self._starts, self._parts.__getitem__, offset, size)


class Converted(NamedTuple):
    """Rows of samples in another layout."""

    rows: Stretch
    row_bytes: int
    new_row_bytes: int
    convert: Callable[[bytes], bytes]

    @property
    def size(self) -> int:
        return self.rows.size // self.row_bytes * self.new_row_bytes

    def read(self, offset: int, size: int) -> bytes:
        first, skipped = divmod(offset, self.new_row_bytes)
        count = -(-(skipped + size) // self.new_row_bytes)
        rows = self.rows.read(first * self.row_bytes, count * self.row_bytes)
        return self.convert(rows)[skipped : skipped + size]


class FileParts(NamedTuple):
    """An audio file. Only `audio` needs any frame to be decoded."""

    before: Stretch
    audio: Stretch
    after: Stretch


NOTHING = Held(b"")


def read_parts(starts: Sequence[int], part: Callable[[int], Stretch], offset: int, size: int) -> bytes:
    """A range of numbered parts. `starts` says where each begins, and last where they end."""
    found = []
    stop = offset + size
    while offset < stop:
        number = bisect_right(starts, offset) - 1
        count = min(stop, starts[number + 1]) - offset
        found.append(part(number).read(offset - starts[number], count))
        offset += count
    return b"".join(found)


class StretchFile(io.BufferedIOBase):
    """A stretch as a binary file. It has no buffer, so it never reads more than it is asked for."""

    mode = "rb"

    def __init__(self, stretch: Stretch) -> None:
        self._stretch = stretch
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._check_open()
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._stretch.size}
        if whence not in origins:
            raise ValueError(f"whence must be SEEK_SET, SEEK_CUR or SEEK_END, not {whence!r}")
        position = origins[whence] + operator.index(offset)
        if position < 0:  # As a real file answers. Readers of tags probe the end of a short file with it.
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        self._check_open()
        left = max(self._stretch.size - self._position, 0)
        count = left if size is None or size < 0 else min(operator.index(size), left)
        data = self._stretch.read(self._position, count) if count else b""
        self._position += count
        return data

    def read1(self, size: int = -1) -> bytes:
        return self.read(size)

    def close(self) -> None:
        super().close()
        self._stretch = NOTHING  # It may hold many decoded frames.

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")


def view_of(stretch: Stretch) -> View:
    """For the parsers."""
    return View(cast(IO[bytes], StretchFile(stretch)))
