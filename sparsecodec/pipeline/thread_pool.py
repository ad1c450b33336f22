"""Runs jobs on threads, and hands their results back in order."""

import operator
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any, Generic, Self, TypeVar

T = TypeVar("T")

# Uncompressed bytes that may be in flight in one pool, however many threads there are.
_MAX_PENDING_BYTES = 1 << 28


class ThreadBudget:
    """Threads shared by several calls that run at once. Pass it to each as `threads`.

    Together they code at most `count` frames at a time; by default, one for each CPU that we may use.
    """

    def __init__(self, count: int | None = None) -> None:
        self.count = _usable_cpus() if count is None else operator.index(count)
        if self.count < 1:
            raise ValueError(f"threads must be at least 1, not {count}")
        self._slots = threading.Semaphore(self.count)
        self._pools: set[object] = set()


Threads = int | ThreadBudget | None


def as_budget(threads: Threads) -> ThreadBudget:
    return threads if isinstance(threads, ThreadBudget) else ThreadBudget(threads)


class OrderedPool(Generic[T]):
    """Its threads are daemons, unlike ThreadPoolExecutor's: Ctrl-C must not wait for a running frame."""

    def __init__(self, threads: Threads) -> None:
        self._budget = as_budget(threads)
        self._jobs: SimpleQueue[tuple[Callable[[], T], Future[T]] | None] = SimpleQueue()
        self._pending: deque[tuple[Future[T], int]] = deque()
        self._pending_bytes = self._workers = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        """Drop the queued jobs. Running ones are awaited, unless the caller was interrupted."""
        self._budget._pools.discard(self)
        running = [future for future, _ in self._pending if not future.cancel()]
        self._pending.clear()
        for _ in range(self._workers):
            self._jobs.put(None)
        self._pending_bytes = self._workers = 0
        if error is None or isinstance(error, Exception):
            for future in running:
                _await(future)

    def submit(self, job: Callable[[], T], size: int) -> Iterator[T]:
        """Queue a job on `size` bytes. Exhaust the result: it gives what is ready, and waits for room."""
        self._budget._pools.add(self)
        future = Future[T]()
        self._pending.append((future, size))
        self._pending_bytes += size
        self._jobs.put((job, future))
        if self._workers < min(self._budget.count, len(self._pending)):
            self._workers += 1
            threading.Thread(target=self._work, name="sparsecodec", daemon=True).start()
        return self._ready()

    def drain(self) -> Iterator[T]:
        while self._pending:
            yield self._take()

    def map(self, jobs: Iterable[tuple[Callable[[], T], int]]) -> Iterator[T]:
        """An error in making a job comes after the results before it, whatever the number of threads."""
        waiting = iter(jobs)
        while True:
            try:
                job = next(waiting, None)
            except Exception:
                yield from self.drain()
                raise
            if job is None:
                break
            yield from self.submit(*job)
        yield from self.drain()

    def _ready(self) -> Iterator[T]:
        # One job beyond our share of the threads keeps them busy while the caller reads, hashes and writes.
        share = -(-self._budget.count // len(self._budget._pools))
        while self._pending and (
            self._pending[0][0].done()
            or len(self._pending) > share + 1
            or (len(self._pending) > 1 and self._pending_bytes > _MAX_PENDING_BYTES)
        ):
            yield self._take()

    def _take(self) -> T:
        _await(self._pending[0][0])
        future, size = self._pending.popleft()
        self._pending_bytes -= size
        return future.result()

    def _work(self) -> None:
        while self._run(self._jobs.get()):  # No variable here keeps a finished job's bytes alive.
            pass

    def _run(self, item: tuple[Callable[[], T], Future[T]] | None) -> bool:
        if item is None:
            return False
        job, future = item
        with self._budget._slots:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except BaseException as error:  # The caller meets it in `_take`.
                    future.set_exception(error)
        return True


def _await(future: Future[Any]) -> None:
    # An endless wait would miss a signal that another thread received, and on Windows any signal.
    while not future.done():
        wait([future], timeout=0.1)


def _usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
