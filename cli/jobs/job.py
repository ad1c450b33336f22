"""A command's task for one file, and what the user is told of it."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal, Self

from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.user_text import FILE_ERRORS, cause_of

from .inputs import STANDARD_STREAM


@dataclass(frozen=True)
class Outcome:
    """`text` says what was done, or why not. `notes` are for the user's eyes even with `--quiet`."""

    status: Literal["done", "copied", "skipped", "failed"]
    text: str
    notes: tuple[str, ...] = ()
    source_size: int = 0
    stream_size: int = 0
    target_name: str | None = None  # of the output in its folder, if the job chose another


@dataclass(frozen=True)
class Job(ABC):
    source: str
    target: str | None

    @abstractmethod
    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        """Do the work, or find that it is done. Running it twice does no harm."""

    @property
    def name(self) -> str:
        return "standard input" if self.source == STANDARD_STREAM else self.source

    @property
    def target_name(self) -> str | None:
        return "standard output" if self.target == STANDARD_STREAM else self.target

    def failure(self, error: BaseException) -> Outcome:
        if isinstance(error, FILE_ERRORS):
            return Outcome("failed", cause_of(error, self.source))
        return Outcome("failed", f"unexpected {type(error).__name__}: {error}")

    def with_absolute_paths(self) -> Self:
        """The same job for a process in another working folder."""
        here = os.getcwd()  # noqa: PTH109 (pathlib would drop a final slash)
        target = self.target and os.path.join(here, self.target)  # noqa: PTH118
        return replace(self, source=os.path.join(here, self.source), target=target)  # noqa: PTH118


@dataclass(frozen=True)
class InPlace(Job):
    """A job that replaces its source by a new form of it."""

    @abstractmethod
    def change(self, threads: Threads, progress: Progress | None) -> Outcome: ...

    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        if self.source == STANDARD_STREAM:
            return Outcome("failed", "it cannot be changed in place: name a file")
        return self.change(threads, progress)
