"""Replacing a .spc by a new form of itself, so that a crash leaves the old file or the new one."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bitstream.errors import UnsupportedInputError
from sparsecodec.pipeline.input_files import FilePath, is_path, naming
from sparsecodec.pipeline.safe_output import Output, open_output

_CLOCK_STEP_NS = 2 * 10**9  # the coarsest that a file system has: FAT's


@contextmanager
def opened(path: FilePath) -> Iterator[BinaryIO]:
    """Open a regular file to read it. Errors raised inside get its name."""
    if not is_path(path):
        raise TypeError(f"a file is changed in place, so expected its path, not {type(path).__name__}")
    with naming(path):
        if not stat.S_ISREG(Path(path).stat().st_mode):
            raise OSError(errno.EINVAL, "it is not a regular file, so it cannot be changed in place")
        with Path(path).open("rb") as file:
            yield file


@contextmanager
def rewriting(
    path: FilePath, seen: os.stat_result, *, restores: bool = False
) -> Iterator[tuple[BinaryIO, Output, Path]]:
    """The old file, the output that replaces it if the block ends well, and where that output can be read.

    `seen` is the status of the file when the caller decided what to do. The new file keeps its owner,
    permissions and modification time, which decoding hands on to the restored source. Backup programs take
    an equal size and time for an equal content, so in that case the time moves on, unless the block only
    `restores` what a backup has.
    """
    with naming(path), open_output(path, overwrite=True) as output:
        temporary = output.temporary
        assert temporary is not None
        with suppress(OSError):
            temporary.chmod(0o600)
        with opened(path) as old:  # Windows replaces no file that is open.
            yield old, output, temporary
        if _identity(Path(path).stat()) != _identity(seen):
            raise UnsupportedInputError("another program changed it meanwhile, so it was left as it is")
        step = _CLOCK_STEP_NS * (temporary.stat().st_size == seen.st_size and not restores)
        with suppress(OSError):
            os.utime(temporary, ns=(seen.st_atime_ns, seen.st_mtime_ns + step))
        if os.name == "posix":
            for owner in ((-1, seen.st_gid), (seen.st_uid, -1)):
                with suppress(OSError):
                    os.chown(temporary, *owner)
            with suppress(OSError):
                temporary.chmod(stat.S_IMODE(seen.st_mode))


def _identity(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns
