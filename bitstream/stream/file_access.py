"""What a binary file object can really do."""

import io
import os
import stat
from collections.abc import Callable
from typing import IO

ReadAt = Callable[[int, int], bytes]
"""Takes a position and a size. Gives fewer bytes only where the file ends."""

_READ_SIZE = 1 << 22


def read_up_to(file: IO[bytes], size: int) -> bytes:
    """Read `size` bytes unless the file ends. Memory follows what arrives, not what a field claims."""
    if size <= 0:
        return b""
    first = file.read(size if size < _READ_SIZE else _READ_SIZE)
    if not first or len(first) == size:
        return bytes(first or b"")
    parts = [first]
    size -= len(first)
    while size > 0 and (part := file.read(min(size, _READ_SIZE))):
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


def read_once(file: IO[bytes], size: int) -> bytes:
    """`read_up_to` for a size that the file is known to have, in a single read if the file allows that."""
    data = bytes(file.read(size) or b"")
    return data + read_up_to(file, size - len(data)) if data else data


def claims_to_seek(file: IO[bytes]) -> bool:
    """On Windows a pipe says that it can seek, and then ignores every seek. So the system is asked too."""
    try:
        says_so = file.seekable() if hasattr(file, "seekable") else hasattr(file, "seek")
    except Exception:  # A member of a streamed tar raises AttributeError.
        return False
    if not says_so:
        return False
    if packed := getattr(file, "fileobj", None):  # A gzip file says so whatever it reads from.
        return claims_to_seek(packed)
    try:
        mode = os.fstat(file.fileno()).st_mode
    except (AttributeError, NotImplementedError, OSError):
        return True
    return not (stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) or stat.S_ISCHR(mode))


def is_seekable(file: IO[bytes]) -> bool:
    """Whether `file` can go to its end and back. A caller's input must be a `BorrowedFile` by now."""
    if not claims_to_seek(file):
        return False
    if is_local(file):
        return True
    try:
        position = file.tell()
        file.seek(0, io.SEEK_END)
        file.seek(position)
    except Exception:  # Each library has its own kind of error for this.
        return False
    return True


def is_plain(file: IO[bytes]) -> bool:
    """Whether `file` gives the very bytes of its descriptor. A gzip file has a descriptor too."""
    file = _unwrapped(file)
    raw = file.raw if type(file) in (io.BufferedReader, io.BufferedRandom) else file  # type: ignore[attr-defined]
    return type(raw) is io.FileIO


def is_local(file: IO[bytes]) -> bool:
    """Whether `file` is of a kind that does what it says, and whose reads cost next to nothing."""
    return type(_unwrapped(file)) is io.BytesIO or is_plain(file)


def _unwrapped(file: IO[bytes]) -> IO[bytes]:
    """The caller's own object, if `file` is a `BorrowedFile`."""
    return getattr(file, "borrowed", file)


def positional_reader(file: IO[bytes]) -> ReadAt:
    """Reads a seekable file without the descriptor's position where it can: forked processes share that."""

    def seek_and_read(position: int, size: int) -> bytes:
        file.seek(position)
        return read_once(file, size)

    def read_at(position: int, size: int) -> bytes:
        data = os.pread(file.fileno(), size, position)
        while len(data) < size and (more := os.pread(file.fileno(), size - len(data), position + len(data))):
            data += more
        return data

    return read_at if hasattr(os, "pread") and is_plain(file) else seek_and_read
