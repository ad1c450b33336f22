"""A run over many files: its options, what it says, and its exit status."""

import sys
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

import click

from sparsecodec.pipeline.safe_output import discard_leftovers
from sparsecodec.pipeline.user_text import say

from ..console.messages import QUIET, complain
from ..console.units import counted, shrinkage_text
from .cluster import run_on_cluster
from .inputs import STANDARD_STREAM, Found
from .job import Job, Outcome, Outcomes
from .local import run_locally
from .run_progress import RunProgress, Show

Command = TypeVar("Command", bound=Callable[..., Any])


def names_argument(metavar: str) -> Callable[[Command], Command]:
    """Files and folders. click checks none of them: a bad one must fail alone."""
    return click.argument("names", nargs=-1, required=True, metavar=metavar, type=click.Path(readable=False))


def batch_options(command: Command) -> Command:
    """Adds the options that a command passes on to `Batch`."""
    for option in (
        click.option("--scheduler", metavar="ADDRESS", help="Run the files on this Dask cluster."),
        click.option("-q", "--quiet", is_flag=True, help="Say nothing but errors and warnings."),
        click.option(
            "-j",
            "--threads",
            type=click.IntRange(1, 1024),
            metavar="N",
            help="Use N threads. Default: one a CPU, or on a cluster one a file.",
        ),
    ):
        command = option(command)
    return command


@dataclass(frozen=True)
class Batch:
    threads: int | None
    quiet: bool
    scheduler: str | None

    def run(self, jobs: Sequence[Job], found: Found, verb: str) -> None:
        """Run `jobs` and report. If one failed, or `found` has a problem, end with exit status 1."""
        self._check(jobs)
        click.get_current_context().meta[QUIET] = self.quiet
        tally, written = Counter(failed=len(found.problems)), []
        for name, cause in found.problems:
            complain(f"{name}: {cause}")
        with (
            self._display() as show,
            closing(self._start(jobs, meter := RunProgress(jobs, show))) as outcomes,
        ):
            for job, outcome in outcomes:
                meter.finish(job)
                self._report(job, outcome)
                tally[outcome.status] += 1
                tally.update(source=outcome.source_size, stream=outcome.stream_size)
                if job.target and job.target != STANDARD_STREAM and outcome.status != "failed":
                    written.append(job.target)
        discard_leftovers(written)
        if len(jobs) + len(found.problems) > 1 and (tally["failed"] or not self.quiet):
            sizes = f"; {shrinkage_text(tally['source'], tally['stream'])}" if tally["stream"] else ""
            counts = f"{tally['skipped']:,} skipped, {tally['failed']:,} failed"
            say(f"{counted(tally['done'], 'file')} {verb}, {counts}{sizes}")
        if tally["failed"]:
            raise click.exceptions.Exit(1)

    def _check(self, jobs: Sequence[Job]) -> None:
        if self.scheduler is None:
            return
        if not self.scheduler.strip():  # Dask would start a cluster of its own.
            raise click.UsageError("--scheduler needs an address, such as tcp://HOST:8786")
        if any(STANDARD_STREAM in (job.source, job.target) for job in jobs):
            raise click.UsageError("a cluster's workers cannot reach standard input or output")

    def _start(self, jobs: Sequence[Job], meter: RunProgress) -> Outcomes:
        if self.scheduler and jobs:
            return run_on_cluster(jobs, self.scheduler, self.threads)
        return run_locally(jobs, self.threads, meter.watch)

    def _display(self) -> AbstractContextManager[Show]:
        if self.quiet or not (sys.stderr and sys.stderr.isatty()):
            return nullcontext(lambda label, done, total: None)
        from ..console.progress_bar import progress_bar

        return progress_bar()

    def _report(self, job: Job, outcome: Outcome) -> None:
        if outcome.status != "failed" and not self.quiet:
            say(f"{job.name}{f' -> {job.target_name}' if job.target else ''}: {outcome.text}")
        for line in (*outcome.notes, *([outcome.text] if outcome.status == "failed" else [])):
            complain(f"{job.name}: {line}")
