"""Inputs: a path or a binary file object, which may be a pipe."""

import io
import os
import stat
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import BinaryIO, TypeGuard, cast

from bitstream.errors import DamagedStreamError, SparseCodecError, UnsupportedInputError
from bitstream.stream.borrowed_file import BorrowedFile
from bitstream.stream.file_access import is_seekable as is_seekable

FilePath = str | os.PathLike[str]
File = FilePath | BinaryIO


def is_path(file: object) -> TypeGuard[FilePath]:
    return isinstance(file, (str, os.PathLike))


def name_of(file: File) -> str | None:
    name = file if is_path(file) else getattr(file, "name", None)
    return os.fsdecode(name) if is_path(name) else None


def extension_of(file: File) -> str:
    return os.path.splitext(name_of(file) or "")[1].rstrip(".")  # noqa: PTH122 (pathlib is slow to import)


def as_binary(file: object, method: str) -> BinaryIO:
    """`file`, if it is a binary file object with that method."""
    if isinstance(file, io.TextIOBase):
        raise TypeError("expected a path or a binary file object, not a file opened as text")
    if not hasattr(file, method):
        raise TypeError(f"expected a path or a binary file object, not {type(file).__name__}")
    return file  # type: ignore[return-value]


def regular_status(file: BinaryIO) -> os.stat_result | None:
    """The status of the regular file behind `file`, if there is one."""
    try:
        status = os.fstat(file.fileno())
    except (AttributeError, OSError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def is_same_file(one: os.stat_result, other: os.stat_result) -> bool:
    """Some network drives give every file inode 0. There, two files differ in their size or their times."""
    fields = ["st_dev", "st_ino"]
    if not one.st_ino:
        fields += ["st_size", "st_mtime_ns", "st_ctime_ns"]
    return all(getattr(one, field) == getattr(other, field) for field in fields)


class naming:
    """Give the name of `file` to the errors raised inside that have none yet.

    A class, since every read passes through here and a generator would cost several times as much.
    """

    def __init__(self, file: File) -> None:
        self._file = file

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None or not isinstance(error, SparseCodecError | OSError):
            return
        if error.filename is None and (isinstance(error, SparseCodecError) or error.errno):
            error.filename = name_of(self._file)
        if isinstance(error, DamagedStreamError):
            error.advise()


def open_input(file: File) -> AbstractContextManager[BinaryIO]:
    """A file object is left open, and at its position if it can seek."""
    opened = _open(file)
    return nullcontext(opened) if opened is file else opened


def _open(file: File) -> BinaryIO:
    if is_path(file):
        return open(file, "rb")  # noqa: PTH123
    given = as_binary(file, "read")
    return given if isinstance(given, BorrowedFile) else cast(BinaryIO, BorrowedFile(given))


@contextmanager
def made_seekable(file: File) -> Iterator[BinaryIO]:
    """`open_seekable` for a block. A file object is left open."""
    opened = open_seekable(file)
    with nullcontext() if opened is file else opened:
        yield opened


def open_seekable(file: File) -> BinaryIO:
    """A pipe is copied to a temporary file. The caller closes the result, unless it is `file` itself."""
    opened = _open(file)
    if is_seekable(opened):
        return opened
    with nullcontext() if opened is file else opened:
        return _temporary_copy(opened)


def _temporary_copy(file: BinaryIO) -> BinaryIO:
    import shutil
    import tempfile

    with ExitStack() as stack:
        copy = stack.enter_context(tempfile.TemporaryFile())
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        stack.pop_all()
    return copy


def check_unchanged(before: os.stat_result | None, after: os.stat_result | None) -> None:
    if before and after and (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise UnsupportedInputError("it changed while it was being read")
