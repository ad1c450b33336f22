"""Hands tasks to a Dask cluster whose workers share our storage. Scheduling and retries are Dask's."""

import errno
import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from bitstream.errors import SparseCodecError
from sparsecodec.pipeline.jobs.task import Result, Results, SchedulerError, Task
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.user_text import printable
from sparsecodec.version import __version__

_RETRIES = 2


def run_on_cluster(tasks: Sequence[Task[Result]], address: str, threads: Threads) -> Results[Result]:
    """A task whose worker dies runs again on another."""
    with _connection(address) as client:
        from distributed import as_completed

        futures = client.map(
            _work,
            [task.with_absolute_paths() for task in tasks],
            threads=threads or 1,
            version=__version__,
            key="spcodec",
            pure=False,  # Another run's result says nothing of today's files.
            retries=_RETRIES,
        )
        numbers = {future: number for number, future in enumerate(futures)}
        for future in as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
            yield numbers[future], _result(future)
            future.release()  # Or Dask would run it again when the worker that holds its result leaves.


def _work(task: Task[Result], threads: Threads, version: str) -> Result | Exception:
    """Runs on a worker. What is raised is retried: shared storage may recover, but bad data stays bad."""
    if version != __version__:
        return SparseCodecError(f"the worker has sparsecodec {__version__}, and this is {version}")
    try:
        return task.run(threads, None)
    except SparseCodecError as error:
        return error


def _result(future: Any) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return SparseCodecError("every worker that tried it died")
    except CancelledError:
        return SparseCodecError("the scheduler was lost, or cancelled the job")
    except Exception as error:
        return error


@contextmanager
def _without_logging() -> Iterator[None]:
    """Each failure gets one line from us, and Dask would add a traceback."""
    loggers = [logging.getLogger(name) for name in ("asyncio", "distributed", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _connection(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError as error:
        cause = "it needs Dask: install sparsecodec with the `cluster` extra"
        raise SchedulerError(errno.ENOTSUP, cause, "--scheduler") from error
    connect: Any = distributed.Client
    with _without_logging():
        try:
            client = connect(address, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cause = f"cannot reach a Dask scheduler there: {error}"
            raise SchedulerError(errno.EHOSTUNREACH, cause, address) from error
        with client:
            if not client.nthreads():
                logging.getLogger("sparsecodec").warning(
                    "%s: waiting for a worker to join", printable(address)
                )
            yield client
