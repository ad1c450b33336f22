"""The work on one file, in a form that runs alike on a thread here and on a cluster's worker."""

from collections.abc import Generator
from typing import Protocol, Self, TypeVar

from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads

Result = TypeVar("Result")
_Given = TypeVar("_Given", covariant=True)


class Task(Protocol[_Given]):
    @property
    def source(self) -> str:
        """The file whose size stands for the amount of work."""

    def run(self, threads: Threads, progress: Progress | None) -> _Given:
        """Running it twice must do no harm: a cluster tries again when a worker dies."""

    def with_absolute_paths(self) -> Self:
        """The same task for a process in another working folder."""


Results = Generator[tuple[int, Result | Exception], None, None]
"""Each task's number with what it returned or raised, in the order in which they end."""


class SchedulerError(OSError):
    """No task can run, because the cluster cannot be used."""
