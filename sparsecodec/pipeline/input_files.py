"""Inputs: a path or a binary file object, which may be a pipe."""

import io
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO, TypeGuard

from bitstream.errors import SparseCodecError

FilePath = str | os.PathLike[str]
File = FilePath | BinaryIO


def is_path(file: object) -> TypeGuard[FilePath]:
    return isinstance(file, str | os.PathLike)


def name_of(file: File) -> str | None:
    name = file if is_path(file) else getattr(file, "name", None)
    return os.fsdecode(name) if is_path(name) else None


def extension_of(file: File) -> str:
    return Path(name_of(file) or "").suffix


def as_binary(file: object, method: str) -> BinaryIO:
    """`file`, if it is a binary file object with that method."""
    if isinstance(file, io.TextIOBase):
        raise TypeError("expected a path or a binary file object, not a file opened as text")
    if not hasattr(file, method):
        raise TypeError(f"expected a path or a binary file object, not {type(file).__name__}")
    return file  # type: ignore[return-value]


def is_seekable(file: BinaryIO) -> bool:
    return hasattr(file, "seekable") and file.seekable()


def regular_status(file: BinaryIO) -> os.stat_result | None:
    """The status of the regular file behind `file`, if there is one."""
    try:
        status = os.fstat(file.fileno())
    except (AttributeError, OSError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None


@contextmanager
def naming(file: File) -> Iterator[None]:
    """Give the name of `file` to the errors raised inside that have none yet."""
    try:
        yield
    except (SparseCodecError, OSError) as error:
        if error.filename is None and (isinstance(error, SparseCodecError) or error.errno):
            error.filename = name_of(file)
        raise


def open_input(file: File) -> AbstractContextManager[BinaryIO]:
    """A file object is left open."""
    return Path(file).open("rb") if is_path(file) else nullcontext(as_binary(file, "read"))


@contextmanager
def made_seekable(file: BinaryIO) -> Iterator[BinaryIO]:
    """A pipe is copied to a temporary file."""
    if is_seekable(file):
        yield file
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        yield copy
