"""Runs tasks on this machine."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import Empty, SimpleQueue

from sparsecodec.pipeline.jobs.task import Result, Results, Task
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads, as_budget


def run_locally(
    tasks: Sequence[Task[Result]], threads: Threads, watch: Callable[[int], Progress]
) -> Results[Result]:
    """Several files share one budget of threads, so that short ones fill the cores as well as a long one.

    The main thread only waits: it must be free to take a signal.
    """
    budget = as_budget(threads)
    finished: SimpleQueue[Future[tuple[int, Result | Exception]]] = SimpleQueue()

    def attempt(number: int) -> tuple[int, Result | Exception]:
        try:
            return number, tasks[number].run(budget, watch(number))
        except BrokenPipeError:
            raise
        except Exception as error:  # Even a fault of ours must not stop the other files.
            return number, error

    executor = ThreadPoolExecutor(budget.count)
    try:
        for number in range(len(tasks)):
            executor.submit(attempt, number).add_done_callback(finished.put)
        for _ in tasks:
            yield _next(finished).result()
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def _next(finished: SimpleQueue[Future[Result]]) -> Future[Result]:
    while True:  # An endless wait would miss a signal that another thread received.
        try:
            return finished.get(timeout=0.1)
        except Empty:
            continue
