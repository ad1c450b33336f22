"""Adds the progress of all jobs up to one figure."""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from .inputs import STANDARD_STREAM
from .job import Job, Progress

Show = Callable[[str, int, int | None], None]


class RunProgress:
    """Counts bytes of input. Its methods may be called from any thread."""

    def __init__(self, jobs: Sequence[Job], show: Show) -> None:
        self._show = show
        self._sizes = {job: _size(job.source) for job in jobs}
        self._total = sum(self._sizes.values())
        self._counted: dict[Job, int] = {}  # of the running jobs, oldest first
        self._done = self._finished = 0
        self._lock = threading.Lock()

    def watch(self, job: Job) -> Progress:
        def progress(done: int, total: int | None) -> None:
            size = self._sizes[job]
            with self._lock:
                self._count(job, min(size, size * done // total if total else done) if size else done)
                self._draw(job)

        progress(0, None)
        return progress

    def finish(self, job: Job) -> None:
        with self._lock:
            self._count(job, self._sizes[job])
            del self._counted[job]
            self._finished += 1
            self._draw(job)

    def _count(self, job: Job, done: int) -> None:
        self._done += done - self._counted.get(job, 0)
        self._counted[job] = done

    def _draw(self, job: Job) -> None:
        name = Path(next(iter(self._counted), job).name).name
        label = f"{self._finished}/{len(self._sizes)} {name}" if len(self._sizes) > 1 else name
        self._show(label, self._done, self._total or None)


def _size(name: str) -> int:
    """0 when it is unknown, as for a pipe."""
    with suppress(OSError):
        return (os.fstat(0) if name == STANDARD_STREAM else Path(name).stat()).st_size
    return 0
