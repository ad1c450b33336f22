"""A run over many files: its options, what it says, and its exit status."""

import sys
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeVar

import click

from sparsecodec.pipeline.jobs.run_progress import Show
from sparsecodec.pipeline.jobs.task import SchedulerError
from sparsecodec.pipeline.safe_output import discard_leftovers
from sparsecodec.pipeline.user_text import FILE_ERRORS, say

from ..console.messages import QUIET, Failure, complain
from ..console.units import counted, shrinkage_text
from .inputs import STANDARD_STREAM, Found
from .job import InPlace, Job, Outcome
from .warnings import Warnings, mention_left_out

Command = TypeVar("Command", bound=Callable[..., Any])


def names_argument(metavar: str) -> Callable[[Command], Command]:
    """Files and folders. click checks none of them: a bad one must fail alone."""
    return click.argument("names", nargs=-1, required=True, metavar=metavar, type=click.Path(readable=False))


quiet_option = click.option("-q", "--quiet", is_flag=True, help="Say nothing but errors and warnings.")
threads_option = click.option(
    "-j",
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Use N threads. Default: one a CPU, or on a cluster one a file.",
)


def batch_options(command: Command) -> Command:
    """Adds the options that a command passes on to `Batch`."""
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run the files on this Dask cluster.")
    return threads_option(quiet_option(scheduler(command)))


def display(quiet: bool) -> AbstractContextManager[Show]:
    """A progress bar, if there is a terminal to draw it on."""
    if quiet or not (sys.stderr and sys.stderr.isatty()):
        return nullcontext(lambda label, done, total: None)
    from ..console.progress_bar import progress_bar

    return progress_bar()


def check_scheduler(scheduler: str | None, jobs: Sequence[Job] = ()) -> None:
    if scheduler is None:
        return
    if not scheduler.strip():  # Dask would start a cluster of its own.
        raise click.UsageError("--scheduler needs an address, such as tcp://HOST:8786")
    if any(STANDARD_STREAM in (job.source, job.target) for job in jobs):
        raise click.UsageError("a cluster's workers cannot reach standard input or output")


class TreeKeeper(Protocol):
    """What `--all-files` does around the jobs, here and on one thread."""

    def record(self, job: Job, outcome: Outcome) -> Outcome:
        """After each job that did not fail."""

    def finish(self) -> None:
        """After the last one."""


@dataclass(frozen=True)
class Batch:
    threads: int | None
    quiet: bool
    scheduler: str | None

    def run(
        self,
        jobs: Sequence[Job],
        found: Found,
        verb: str,
        left_out: Sequence[str] = (),
        keeper: TreeKeeper | None = None,
    ) -> None:
        """Run `jobs` and report. If one failed, or `found` has a problem, end with exit status 1.

        `left_out` names what only `--all-files` would have taken.
        """
        check_scheduler(self.scheduler, jobs)
        click.get_current_context().meta[QUIET] = self.quiet
        told = _tell_problems(found.problems)
        tally = Counter[str]()
        written = []
        with closing(Warnings()) as warnings, closing(self._outcomes(jobs, keeper)) as outcomes:
            for job, outcome in outcomes:
                self._report(job, outcome, warnings)
                tally[outcome.status] += 1
                tally.update(source=outcome.source_size, stream=outcome.stream_size)
                output = job.source if isinstance(job, InPlace) else job.target
                if output and output != STANDARD_STREAM and outcome.status != "failed":
                    written.append(output)
        discard_leftovers(written)
        if keeper:
            keeper.finish()
        tally["failed"] += told + _tell_problems(found.problems[told:])
        mention_left_out(left_out)
        if len(jobs) + len(found.problems) > 1 and (tally["failed"] or not self.quiet):
            say(_summary(tally, verb, len(left_out)))
        if tally["failed"]:
            raise click.exceptions.Exit(1)

    def _outcomes(
        self, jobs: Sequence[Job], keeper: TreeKeeper | None
    ) -> Generator[tuple[Job, Outcome], None, None]:
        """Each job with its outcome, in the order in which they end."""
        from sparsecodec.pipeline.jobs.running import Workers

        try:
            with (
                display(self.quiet) as show,
                closing(Workers(self.threads, self.scheduler, show).run(jobs)) as results,
            ):
                for number, result in results:
                    yield jobs[number], self._outcome(jobs[number], result, keeper)
        except SchedulerError as error:
            raise Failure(error.filename, error.strerror or "") from error

    def _outcome(self, job: Job, result: Outcome | Exception, keeper: TreeKeeper | None) -> Outcome:
        if isinstance(result, Exception):
            return (job.with_absolute_paths() if self.scheduler else job).failure(result)
        if keeper is None or result.status == "failed":
            return result
        try:
            return keeper.record(job, result)
        except FILE_ERRORS as error:
            return job.failure(error)

    def _report(self, job: Job, outcome: Outcome, warnings: Warnings) -> None:
        if outcome.status == "failed":
            for line in (*outcome.notes, outcome.text):
                complain(f"{job.name}: {line}")
            return
        if not self.quiet:
            target = job.target_name
            if target and outcome.target_name:
                target = str(Path(target).with_name(outcome.target_name))
            say(f"{job.name}{f' -> {target}' if target else ''}: {outcome.text}")
        warnings.add(job.name, outcome.notes)


def _tell_problems(problems: Sequence[tuple[str, str]]) -> int:
    for name, cause in problems:
        complain(f"{name}: {cause}")
    return len(problems)


def _summary(tally: Counter[str], verb: str, left_out: int) -> str:
    copied = f"{tally['copied']:,} copied, " if tally["copied"] else ""
    rest = f"{tally['skipped']:,} skipped, {tally['failed']:,} failed"
    parts = [
        f"{counted(tally['done'], 'file')} {verb}, {copied}{rest}",
        shrinkage_text(tally["source"], tally["stream"]) if tally["stream"] else "",
        f"{counted(left_out, 'file')} left out without --all-files" if left_out else "",
    ]
    return "; ".join(filter(None, parts))
