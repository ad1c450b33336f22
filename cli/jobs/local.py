"""Runs jobs on this machine."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import Empty, SimpleQueue

from sparsecodec.pipeline.thread_pool import ThreadBudget

from .job import Job, Outcome, Outcomes, Progress

_Finished = tuple[Job, Outcome]


def run_locally(jobs: Sequence[Job], threads: int | None, watch: Callable[[Job], Progress]) -> Outcomes:
    """Several files share one budget of threads, so that short ones fill the cores as well as a long one.

    The main thread only waits: it must be free to take a signal.
    """
    budget = ThreadBudget(threads)
    finished: SimpleQueue[Future[_Finished]] = SimpleQueue()

    def attempt(job: Job) -> _Finished:
        try:
            return job, job.run(budget, watch(job))
        except BrokenPipeError:
            raise
        except Exception as error:  # Even a fault of ours must not stop the other files.
            return job, job.failure(error)

    executor = ThreadPoolExecutor(budget.count)
    try:
        for job in jobs:
            executor.submit(attempt, job).add_done_callback(finished.put)
        for _ in jobs:
            yield _next(finished).result()
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def _next(finished: SimpleQueue[Future[_Finished]]) -> Future[_Finished]:
    while True:  # An endless wait would miss a signal that another thread received.
        try:
            return finished.get(timeout=0.1)
        except Empty:
            continue
