"""Where tasks run, and who watches them."""

from collections.abc import Sequence
from contextlib import closing

from sparsecodec.pipeline.jobs.local import run_locally
from sparsecodec.pipeline.jobs.run_progress import RunProgress, Show
from sparsecodec.pipeline.jobs.task import Result, Results, Task
from sparsecodec.pipeline.thread_pool import Threads


class Workers:
    """This machine's threads, or with `scheduler` the Dask cluster at that address."""

    def __init__(self, threads: Threads, scheduler: str | None, show: Show) -> None:
        if scheduler is not None and not scheduler.strip():  # Dask would start a cluster of its own.
            raise ValueError("scheduler must be an address, such as tcp://HOST:8786")
        self._threads = threads
        self._scheduler = scheduler
        self._show = show

    def run(self, tasks: Sequence[Task[Result]]) -> Results[Result]:
        meter = RunProgress([task.source for task in tasks], self._show)
        with closing(self._start(tasks, meter)) as results:
            for number, result in results:
                meter.finish(number)
                yield number, result

    def _start(self, tasks: Sequence[Task[Result]], meter: RunProgress) -> Results[Result]:
        if self._scheduler and tasks:
            from sparsecodec.pipeline.jobs.cluster import run_on_cluster

            return run_on_cluster(tasks, self._scheduler, self._threads)
        return run_locally(tasks, self._threads, meter.watch)
