"""Runs jobs on threads, and hands their results back in order."""

import operator
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from queue import Empty, SimpleQueue
from typing import Generic, Self, TypeVar

T = TypeVar("T")

# Uncompressed bytes that may be in flight in one pool, however many threads there are.
_MAX_PENDING_BYTES = 1 << 28
_MAX_THREADS = 1024


class _Slots:
    """A semaphore. Python's own is written in Python, and would slow a small read down."""

    def __init__(self, count: int) -> None:
        self._free: SimpleQueue[None] = SimpleQueue()
        for _ in range(count):
            self._free.put(None)

    def __enter__(self) -> None:
        self._free.get()

    def release(self, *error: object) -> None:
        self._free.put(None)

    __exit__ = release

    def take_if_free(self) -> bool:
        try:
            self._free.get_nowait()
        except Empty:
            return False
        return True


class ThreadBudget:
    """Threads shared by several calls that run at once. Pass it to each as `threads`.

    Parameters
    ----------
    count : int, optional
        How many threads may code at a time, over all the calls. By default, one for each CPU that we may use.

    Examples
    --------
    >>> budget = sparsecodec.ThreadBudget(2)
    >>> sparsecodec.read("take.spc", threads=budget)[0].shape
    (8000, 2)
    """

    def __init__(self, count: int | None = None) -> None:
        self.count = _usable_cpus() if count is None else operator.index(count)
        if self.count < 1:
            raise ValueError(f"threads must be at least 1, not {count}")
        self._slots_by_process: dict[int, _Slots] = {}
        self._pools: set[object] = set()

    def __reduce__(self) -> tuple[type[Self], tuple[int]]:
        return type(self), (self.count,)

    @property
    def _slots(self) -> _Slots:
        """A forked child gets new ones, since the threads that held its parent's will never release them."""
        process = os.getpid()
        if process not in self._slots_by_process:  # If two threads get here, `setdefault` picks one.
            self._slots_by_process.setdefault(process, _Slots(min(self.count, _MAX_THREADS)))
        return self._slots_by_process[process]


Threads = int | ThreadBudget | None


def as_budget(threads: Threads) -> ThreadBudget:
    return threads if isinstance(threads, ThreadBudget) else ThreadBudget(threads)


class _Task(Generic[T]):
    """A job, and what came of it. Lighter than a Future, whose module would import logging."""

    _result: T

    def __init__(self, job: Callable[[], T], size: int = 0) -> None:
        self.job: Callable[[], T] | None = job
        self.size = size
        self.done = False
        self._error: BaseException | None = None
        self._claim = threading.Lock()
        self._unfinished = threading.Lock()
        self._unfinished.acquire()

    def claim(self) -> bool:
        """True for only one caller, who runs the job or drops it."""
        return self._claim.acquire(blocking=False)

    def run(self) -> None:
        assert self.job is not None
        try:
            self._result = self.job()
        except BaseException as error:  # The caller meets it in `result`.
            self._error = error
        self.done = True
        self.job = None
        self._unfinished.release()

    def wait(self) -> None:
        # An endless wait would miss a signal that another thread received, and on Windows any signal.
        while not self.done:
            self._unfinished.acquire(timeout=0.1)

    def result(self) -> T:
        self.wait()
        if self._error is not None:
            raise self._error
        return self._result


def run_here(budget: ThreadBudget, job: Callable[[], T]) -> T:
    """Run a job on the caller's thread, which counts against the budget meanwhile."""
    with budget._slots:
        return job()


def share_out(budget: ThreadBudget, jobs: Sequence[Callable[[], T]]) -> list[T]:
    """Run the parts of a running job: on its own thread, and on as many more as the budget has idle."""
    tasks = [_Task(job) for job in jobs]
    slots = budget._slots
    waiting = iter(tasks)

    def help_out() -> None:
        try:
            for task in waiting:
                task.run()
        finally:
            slots.release()

    for _ in tasks[1:]:
        if not slots.take_if_free():
            break
        _start_thread(help_out)
    try:
        for task in waiting:
            task.run()
            task.result()
    finally:
        deque(waiting, 0)  # After an error or Ctrl-C, the helpers find nothing left.
    return [task.result() for task in tasks]


class OrderedPool(Generic[T]):
    """Its threads are daemons, unlike ThreadPoolExecutor's: Ctrl-C must not wait for a running frame."""

    def __init__(self, threads: Threads) -> None:
        self.budget = as_budget(threads)
        self._queue: SimpleQueue[_Task[T] | None] = SimpleQueue()
        self._pending: deque[_Task[T]] = deque()
        self._pending_bytes = self._workers = 0
        self._process = os.getpid()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        """Drop the queued jobs. Running ones are awaited, unless the caller was interrupted."""
        self.budget._pools.discard(self)
        running = [task for task in self._pending if not task.claim()]
        self._pending.clear()
        for _ in range(self._workers):
            self._queue.put(None)
        self._pending_bytes = self._workers = 0
        is_interrupted = error is not None and not isinstance(error, Exception)
        if running and not is_interrupted and self._process == os.getpid():
            for task in running:
                task.wait()

    def submit(self, job: Callable[[], T], size: int) -> Iterator[T]:
        """Queue a job on `size` bytes. Exhaust the result: it gives what is ready, and waits for room."""
        self.budget._pools.add(self)
        self._survive_fork()
        self._pending_bytes += size
        self._enqueue(_Task(job, size))
        return self._ready()

    def drain(self) -> Iterator[T]:
        while self._pending:
            yield self._take()

    def map(self, jobs: Iterable[tuple[Callable[[], T], int]]) -> Iterator[T]:
        """An error in making a job comes after the results before it, whatever the number of threads.

        A single job, or a budget of one, starts no thread.
        """
        waiting = iter(jobs)
        if self.budget.count == 1:
            yield from (run_here(self.budget, job) for job, _ in waiting)
            return
        if (first := next(waiting, None)) is None:
            return
        try:
            second = next(waiting, None)
        except Exception:
            yield run_here(self.budget, first[0])
            raise
        if second is None:
            yield run_here(self.budget, first[0])
            return
        waiting = chain(iter([first, second]), waiting)
        del first, second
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

    def _enqueue(self, task: _Task[T]) -> None:
        self._pending.append(task)
        self._queue.put(task)
        if self._workers < min(self.budget.count, len(self._pending)):
            self._workers += 1
            _start_thread(self._work)

    def _survive_fork(self) -> None:
        """A forked child has none of the threads, so it starts their unfinished jobs again."""
        if self._process == os.getpid():
            return
        inherited, self._pending = self._pending, deque()
        self._process = os.getpid()
        self._queue = SimpleQueue()
        self._workers = 0
        for task in inherited:
            if task.job is None:
                self._pending.append(task)
            else:
                self._enqueue(_Task(task.job, task.size))

    def _ready(self) -> Iterator[T]:
        # One job beyond our share of the threads keeps them busy while the caller reads, hashes and writes.
        share = -(-self.budget.count // len(self.budget._pools))
        while self._pending and (self._pending[0].done or self._is_over(share + 1)):
            yield self._take()

    def _is_over(self, most_jobs: int) -> bool:
        """A single job may be of any size."""
        jobs = len(self._pending)
        return jobs > most_jobs or (jobs > 1 and self._pending_bytes > _MAX_PENDING_BYTES)

    def _take(self) -> T:
        self._survive_fork()
        self._pending[0].wait()
        task = self._pending.popleft()
        self._pending_bytes -= task.size
        return task.result()

    def _work(self) -> None:
        while self._run(self._queue.get()):  # No variable here keeps a finished job's bytes alive.
            pass

    def _run(self, task: _Task[T] | None) -> bool:
        if task is None:
            return False
        with self.budget._slots:
            if task.claim():
                task.run()
        return True


def _start_thread(work: Callable[[], None]) -> None:
    threading.Thread(target=work, name="sparsecodec", daemon=True).start()


def _usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
