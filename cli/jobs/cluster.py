"""Hands jobs to a Dask cluster whose workers share our storage. Scheduling and retries are Dask's."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from bitstream.errors import SparseCodecError
from sparsecodec.version import __version__

from ..console.messages import Failure, complain
from .job import Job, Outcome, Outcomes

_RETRIES = 2


def run_on_cluster(jobs: Sequence[Job], address: str, threads: int | None) -> Outcomes:
    """A job whose worker dies runs again on another."""
    with _without_logging(), _connection(address) as client:
        from distributed import as_completed

        if not client.nthreads():
            complain(f"{address}: waiting for a worker to join")
        futures = client.map(
            _work,
            [job.with_absolute_paths() for job in jobs],
            threads=threads or 1,
            version=__version__,
            key="spcodec",
            pure=False,  # Another run's result says nothing of today's files.
            retries=_RETRIES,
        )
        job_of = dict(zip(futures, jobs, strict=True))
        for future in as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
            yield job_of[future], _outcome(job_of[future], future)
            future.release()  # Or Dask would run it again when the worker that holds its result leaves.


def _work(job: Job, threads: int, version: str) -> Outcome:
    """Runs on a worker. What is raised is retried: shared storage may recover, but bad data stays bad."""
    if version != __version__:
        return Outcome("failed", f"the worker has sparsecodec {__version__}, and this is {version}")
    try:
        return job.run(threads, None)
    except SparseCodecError as error:
        return job.failure(error)


def _outcome(job: Job, future: Any) -> Outcome:
    from distributed import KilledWorker

    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        return Outcome("failed", "every worker that tried it died")
    except CancelledError:
        return Outcome("failed", "the scheduler was lost, or cancelled the job")
    except Exception as error:
        return job.with_absolute_paths().failure(error)
    return outcome


@contextmanager
def _without_logging() -> Iterator[None]:
    """Each failure gets one line from us, and Dask would add a traceback."""
    logging.disable()
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def _connection(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError as error:
        raise Failure("--scheduler", "it needs Dask: install sparsecodec with the `cluster` extra") from error
    connect: Any = distributed.Client
    try:
        client = connect(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise Failure(address, f"cannot reach a Dask scheduler there: {error}") from error
    with client:
        yield client
