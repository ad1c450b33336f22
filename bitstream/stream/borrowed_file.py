"""A caller's file object, made to behave as the rest of the code expects a file to.

Such objects come from tar and zip files, HTTP, SFTP and the caller's own classes. Some return nothing from
`seek`, some claim to seek and cannot, and on many every read is a request over the network.
"""

import io
from contextlib import suppress
from typing import IO, Any
from weakref import WeakValueDictionary

from bitstream.stream.file_access import claims_to_seek, is_local, read_once

END_BYTES = 1 << 13  # fetched at each end of a stream: enough for a usual header, and for a usual trailer

# By the id of a file object, the borrower that last moved it. An open `Reader` leaves it in the middle.
_last_movers: "WeakValueDictionary[int, BorrowedFile]" = WeakValueDictionary()


class BorrowedFile(io.RawIOBase):
    """`borrowed` from its position on. Closing leaves it open, and back at that position if it can seek."""

    _left_at: int | None = None  # where our last read left `borrowed`

    def __init__(self, borrowed: IO[bytes]) -> None:
        self.borrowed = borrowed
        self._is_local = is_local(borrowed)
        self._origin = self._position = 0
        self._end: int | None = None  # None: it cannot seek
        self._kept: dict[int, bytes] = {}  # bytes that are not fetched again, by their position
        self._unread = b""  # what finding out has taken from a file that cannot seek
        if claims_to_seek(borrowed):
            self._try_seeking()

    def _try_seeking(self) -> None:
        """Go back before going to the end: a file that only skips forward would be used up by that."""
        file = self.borrowed
        try:
            found_at = file.tell()
        except Exception:
            return
        mover = _last_movers.get(id(file))
        start = mover._origin if mover and mover._left_at == found_at else found_at
        if start != found_at:
            file.seek(start)
        head = b"" if self._is_local else bytes(file.read(END_BYTES) or b"")
        self._unread = head
        with suppress(Exception):  # Each library has its own kind of error for this.
            file.seek(start)
            if file.tell() != start:
                return
            self._unread = b""
            file.seek(0, io.SEEK_END)
            end = file.tell()
            file.seek(start)
            if head and end < start + len(head):  # It ignored the seek.
                return
            self._origin = self._position = start
            self._end = end
            self._kept = {start: head} if head else {}

    @property
    def name(self) -> Any:
        return self.borrowed.name

    def fileno(self) -> int:
        try:
            return self.borrowed.fileno()
        except (AttributeError, NotImplementedError):
            raise io.UnsupportedOperation("fileno") from None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._end is not None

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """`borrowed` is moved only for a read, since a zip member unpacks itself anew to go back."""
        if self._end is None:
            raise io.UnsupportedOperation("seek")
        position = (0, self._position, self._end)[whence] + offset
        if position < 0:
            raise ValueError(f"negative position {position}")
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return self.readall()
        if self._end is None:
            return self._read_pipe(size)
        data = self._from_kept(self._position, size) if self._kept else b""
        stop = self._position + len(data)
        if len(data) < size and not (data and stop == self._end):
            data += self._fetch(stop, size - len(data))
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def keep(self, start: int, stop: int) -> None:
        """Fetch a range in one read, since it is about to be read in small parts."""
        start = max(start, 0)
        if self._is_local or len(self._from_kept(start, stop - start)) == stop - start:
            return
        # A long index reaches further back than what was kept for it, and only the rest is fetched.
        known = next((data for at, data in self._kept.items() if at + len(data) == stop), b"")
        self._kept[start] = self._fetch(start, stop - start - len(known)) + known

    def close(self) -> None:
        with suppress(Exception):  # Its owner may have closed it first.
            if self._left_at is not None and self.borrowed.tell() == self._left_at:
                self.borrowed.seek(self._origin)
        self._left_at = None
        super().close()

    def _read_pipe(self, size: int) -> bytes:
        if not self._unread:
            return self.borrowed.read(size)
        data = self._unread[:size]
        self._unread = self._unread[size:]
        if len(data) < size:
            data += self.borrowed.read(size - len(data)) or b""
        return data

    def _from_kept(self, position: int, size: int) -> bytes:
        """As many of these bytes as are kept in one piece."""
        pieces = (
            data[position - at : position - at + size] for at, data in self._kept.items() if at <= position
        )
        return max(pieces, key=len, default=b"")

    def _fetch(self, position: int, size: int) -> bytes:
        assert self._end is not None
        if position > self._end:  # A memory map refuses to go there.
            return b""
        self.borrowed.seek(position)
        # A read at the very end is passed on, because it shows a file that has grown.
        data = read_once(self.borrowed, min(size, self._end - position) or size)
        self._left_at = position + len(data)
        _last_movers[id(self.borrowed)] = self
        return data


def keep_before(file: IO[bytes], end: int, size: int = END_BYTES) -> None:
    """Say that the `size` bytes before `end` are about to be read. Only a caller's file object cares."""
    if isinstance(file, BorrowedFile):
        file.keep(end - size, end)
