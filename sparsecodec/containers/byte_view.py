"""Reading by offset from a file or a pipe, so that one parser serves both."""

import io
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO

from bitstream.errors import UnsupportedInputError
from bitstream.stream.file_access import is_seekable

BLOCK = 1 << 20
_PIPE_MEMORY = 16 << 20  # a parser that looks further ahead than this gets a temporary file


class View:
    """The bytes from a file object's present position on. `size` is None until a pipe has ended."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._buffer = bytearray()
        self._buffer_start = 0
        self._origin: int | None = None  # where offset 0 is in the file; None for a pipe
        self.size: int | None = None
        if is_seekable(file):
            self._origin = file.tell()
            file.seek(0, io.SEEK_END)
            self.size = max(file.tell() - self._origin, 0)

    @classmethod
    def of(cls, data: bytes) -> "View":
        return cls(io.BytesIO(data))

    @property
    def horizon(self) -> int:
        """How far one can read without waiting for more input."""
        return self._buffer_start + len(self._buffer) if self.size is None else self.size

    def read(self, offset: int, size: int) -> bytes:
        """`size` bytes, or fewer where the input ends."""
        if self.size is None and offset > max(self.horizon, self._buffer_start + _PIPE_MEMORY):
            self.spool()
        self.prefetch(offset + size)
        size = min(size, self.horizon - offset)
        if size <= 0:
            return b""
        if self._origin is None:
            start = offset - self._buffer_start
            return bytes(memoryview(self._buffer)[start : start + size])
        self._file.seek(self._origin + offset)
        parts = []
        while size and (part := self._pull(size)):
            parts.append(part)
            size -= len(part)
        if size:
            raise UnsupportedInputError("it shrank while it was being read")
        return b"".join(parts)

    def blocks(self, start: int, stop: int | None = None, size: int = BLOCK) -> Iterator[bytes]:
        """Consume a range. What lies before it can no longer be read from a pipe."""
        while data := self.read(start, size if stop is None else min(size, stop - start)):
            start += len(data)
            if self._origin is None:
                del self._buffer[: start - self._buffer_start]
                self._buffer_start = start
            yield data

    def prefetch(self, stop: int) -> None:
        """Move the horizon to `stop`, or learn the size."""
        while self.size is None and self.horizon < stop:
            data = self._pull(min(stop - self.horizon, BLOCK))
            self._buffer += data
            if not data:
                self.size = self.horizon

    def spool(self) -> int:
        """Make all that is left readable in any order, and return the size."""
        if self.size is None:
            copy = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, copy.close)
            copy.write(self._buffer)
            while data := self._pull(BLOCK):
                copy.write(data)
            self._continue_in(copy)
            self.size = self._buffer_start + copy.tell()
        elif self._origin is None:  # The pipe has ended, and all that is left of it is in memory.
            self._continue_in(io.BytesIO(self._buffer))
        return self.size

    def check_unchanged(self) -> None:
        """Refuse a file that is still being written: its owner may delete it once we report success."""
        if self._origin is not None:
            self._file.seek(self._origin + self.horizon)
            if self._pull(1):
                raise UnsupportedInputError("it grew while it was being read")

    def _continue_in(self, copy: IO[bytes]) -> None:
        """Read from `copy` and no longer from the pipe. It starts where the buffer did."""
        self._file = copy
        self._origin = -self._buffer_start
        self._buffer = bytearray()

    def _pull(self, size: int) -> bytes:
        data: bytes | None = self._file.read(size)
        if data is None:
            raise BlockingIOError("the input is in non-blocking mode and has no data ready")
        return data


class ViewFile(io.RawIOBase):
    """`prefix` and a range of a view as a file, for a decoder written in C.

    An error cannot pass through the decoder: the file seems to end, and `raise_failure` raises it.
    """

    def __init__(self, view: View, start: int, stop: int, prefix: bytes = b"") -> None:
        self._view, self._prefix = view, prefix
        self._shift = start - len(prefix)
        self._size = len(prefix) + stop - start
        self._position = 0
        self._failure: BaseException | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        base = (0, self._position, self._size)[whence]
        self._position = min(max(base + offset, 0), 1 << 62)
        return self._position

    def readinto(self, buffer: bytearray) -> int:  # type: ignore[override]
        stop = min(self._position + len(buffer), self._size)
        data = self._prefix[self._position : stop]
        start = self._position + len(data)
        try:
            data += self._view.read(self._shift + start, stop - start)
        except BaseException as error:
            self._failure = error
            return 0
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def raise_failure(self) -> None:
        if self._failure is not None:
            raise self._failure
