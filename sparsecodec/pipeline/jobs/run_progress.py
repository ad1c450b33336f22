"""Adds the progress of all tasks up to one figure."""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from sparsecodec.pipeline.reports import Progress

Show = Callable[[str, int, int | None], object]
"""Takes a label, the bytes done and the bytes in all."""

STANDARD_STREAM = "-"


class RunProgress:
    """Counts bytes of input, for tasks by their numbers. Its methods may be called from any thread."""

    def __init__(self, sources: Sequence[str], show: Show) -> None:
        self._show = show
        self._sources = sources
        self._sizes = [_size(source) for source in sources]
        self._total = sum(self._sizes)
        self._counted: dict[int, int] = {}  # of the running tasks, oldest first
        self._done = self._finished = 0
        self._lock = threading.Lock()

    def watch(self, number: int) -> Progress:
        def progress(done: int, total: int | None) -> None:
            if size := self._sizes[number]:
                done = min(size, size * done // total if total else done)
            with self._lock:
                self._count(number, done)
                self._draw(number)

        progress(0, None)
        return progress

    def finish(self, number: int) -> None:
        with self._lock:
            self._count(number, self._sizes[number])
            del self._counted[number]
            self._finished += 1
            self._draw(number)

    def _count(self, number: int, done: int) -> None:
        self._done += done - self._counted.get(number, 0)
        self._counted[number] = done

    def _draw(self, number: int) -> None:
        source = self._sources[next(iter(self._counted), number)]
        name = "standard input" if source == STANDARD_STREAM else Path(source).name
        label = f"{self._finished}/{len(self._sizes)} {name}" if len(self._sizes) > 1 else name
        self._show(label, self._done, self._total or None)


def _size(name: str) -> int:
    """0 when it is unknown, as for a pipe."""
    with suppress(OSError):
        return (os.fstat(0) if name == STANDARD_STREAM else Path(name).stat()).st_size
    return 0
