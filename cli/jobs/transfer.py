"""What encoding and decoding share: an output that may be there already, and the standard streams."""

import errno
import io
import sys
from abc import abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, BinaryIO

from bitstream.errors import SparseCodecError
from sparsecodec.pipeline.input_files import is_same_file
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.user_text import cause_of

from .inputs import STANDARD_STREAM, is_pipe
from .job import Job, Outcome


@dataclass(frozen=True)
class Transfer(Job):
    """A job that writes `target`."""

    target: str
    force: bool
    advice: str = field(default="-f replaces it", kw_only=True)  # for a target that holds something else

    @abstractmethod
    def write(self, threads: Threads, progress: Progress | None) -> Outcome: ...

    @abstractmethod
    def is_written(self, threads: Threads) -> bool:
        """Whether the existing target holds this very source."""

    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        if self.force or not _is_file(self.target) or self._targets_its_source():
            return self.write(threads, progress)
        reason = ""
        if is_pipe(self.source):
            return Outcome("failed", f"{self.target} exists; -f replaces it")  # A pipe can be read only once.
        try:
            if self.is_written(threads):
                return Outcome("skipped", "skipped, it is there already")
        except SparseCodecError as error:
            if error.filename != self.target:
                raise
            reason = f" ({cause_of(error, self.target)})"
        return Outcome("failed", f"{self.target} exists and does not match it{reason}; {self.advice}")

    def _targets_its_source(self) -> bool:
        """Then -f is no advice: writing refuses it, and says why."""
        are_files = _is_file(self.source) and _is_file(self.target)
        return are_files and is_same_file(Path(self.source).stat(), Path(self.target).stat())


def reading(name: str) -> str | BinaryIO:
    """The input `name`, as the library takes it."""
    if name != STANDARD_STREAM:
        return name
    if sys.stdin is None:
        raise OSError(errno.EBADF, "it is closed")
    if _is_console(sys.stdin):
        raise OSError(errno.EINVAL, "it is a terminal: pipe or redirect a file into it")
    return sys.stdin.buffer


def writing(name: str) -> str | BinaryIO:
    """The output `name`, as the library takes it."""
    if name == STANDARD_STREAM and sys.stdout is None:
        raise OSError(errno.EBADF, "standard output is closed")
    if _is_terminal(name):
        raise OSError(errno.EINVAL, "binary data is not written to a terminal: name a file, or redirect it")
    return sys.stdout.buffer if name == STANDARD_STREAM else name


def _is_terminal(name: str) -> bool:
    if name == STANDARD_STREAM:
        return _is_console(sys.stdout)
    if not Path(name).is_char_device():
        return False
    with Path(name).open("wb") as device:
        return _is_console(device)


def _is_console(file: IO[Any]) -> bool:
    """On Windows, NUL says that it is a terminal too. Python opens a real console with a class of its own."""
    binary = getattr(file, "buffer", file)
    is_device = sys.platform == "win32" and isinstance(getattr(binary, "raw", binary), io.FileIO)
    return file.isatty() and not is_device


def _is_file(name: str) -> bool:
    return name != STANDARD_STREAM and Path(name).is_file()
