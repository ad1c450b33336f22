"""Replacing a .spc by a new form of itself, so that a crash leaves the old file or the new one."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

from bitstream.errors import UnsupportedInputError
from sparsecodec.archive.stored_files import note_rewrite
from sparsecodec.pipeline.file_lock import locked
from sparsecodec.pipeline.input_files import FilePath, is_path, naming
from sparsecodec.pipeline.safe_output import CLOCK_STEP_NS, Output, open_output


class OldFile:
    """A file that may be replaced, open for reading."""

    def __init__(self, path: FilePath, file: BinaryIO) -> None:
        self.path = Path(path)
        self.file = file
        self.status = self.path.stat()

    @contextmanager
    def rewriting(self) -> Iterator[Output]:
        """The output that replaces the file if the block ends well. `file` is rewound, and closed afterwards.

        Decoding hands the modification time on to the restored source, so it should stay. But backup programs
        take an equal size and time for an equal content, and any earlier version may have had this size. So
        the time moves on, by the least step that all of them see.
        """
        self.file.seek(0)
        with open_output(self.path, overwrite=True) as output:
            output.times = self.status.st_atime_ns, self.status.st_mtime_ns + CLOCK_STEP_NS
            yield output
            self.file.close()  # Windows replaces no file that is open.
            if _identity(self.path.stat()) != _identity(self.status):  # Not everyone takes our lock.
                raise UnsupportedInputError("another program changed it meanwhile, so it was left as it is")
        with suppress(OSError):  # The next sync would find the change by itself.
            note_rewrite(self.path)


@contextmanager
def opened(path: FilePath, *, only_to_read: bool = False) -> Iterator[OldFile]:
    """Open a regular file, and keep other writers out until the block ends. Errors inside get its name."""
    if not is_path(path):
        raise TypeError(f"a file is changed in place, so expected its path, not {type(path).__name__}")
    with naming(path):
        if not stat.S_ISREG(Path(path).stat().st_mode):
            raise OSError(errno.EINVAL, "it is not a regular file, so it cannot be changed in place")
        with nullcontext() if only_to_read else locked(path), Path(path).open("rb") as file:
            yield OldFile(path, file)


def _identity(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns
