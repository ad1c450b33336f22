"""`spcodec test`."""

from collections.abc import Sequence
from dataclasses import dataclass

import click

import sparsecodec
from bitstream.errors import DamagedStreamError, NewerVersionError, UnsupportedInputError
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.user_text import cause_of

from ..console.units import length_text
from ..jobs.batch import Batch, batch_options, names_argument
from ..jobs.inputs import expanded, find_streams, is_pipe
from ..jobs.job import Job, Outcome, Progress
from ..jobs.transfer import reading
from ..options.work_limit import work_limit_option

_EXAMPLES = """\b
Examples:
  spcodec test take.spc
  spcodec test -q archive    name only the files that fail
"""


@dataclass(frozen=True)
class Check(Job):
    work_limit: bool

    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        try:
            report = sparsecodec.check_file(
                reading(self.source), threads=threads, progress=progress, work_limit=self.work_limit
            )
        except NewerVersionError:
            raise
        except (DamagedStreamError, UnsupportedInputError) as error:  # With both ends lost, it looks foreign.
            if is_pipe(self.source):
                raise
            return self._damaged(cause_of(error, self.source), threads, progress)
        return Outcome("done", f"ok, {length_text(report.frames, report.sample_rate)}")

    def _damaged(self, cause: str, threads: Threads, progress: Progress | None) -> Outcome:
        """A repair that fails raises, and says why."""
        try:
            repair = sparsecodec.repair_file(
                self.source, dry_run=True, threads=threads, progress=progress, work_limit=self.work_limit
            )
        except OSError as error:
            return Outcome("failed", f"{cause}; a trial repair did not run: {error.strerror or error}")
        if repair.damage is None:
            return Outcome("failed", f"{cause}; a second reading found no fault, so suspect the hardware")
        return Outcome("failed", f"{repair.damage}; it can be mended by `spcodec repair`")


@click.command(epilog=_EXAMPLES)
@names_argument("FILE...")
@work_limit_option
@batch_options
def test(
    names: Sequence[str], work_limit: bool, threads: int | None, quiet: bool, scheduler: str | None
) -> None:
    """Decode .spc files, and those in folders, without writing. Every frame and hash is checked.

    Of a damaged file it says whether `spcodec repair` can mend it.
    """
    found = find_streams(expanded(names))
    Batch(threads, quiet, scheduler).run(
        [Check(source.name, None, work_limit) for source in found.inputs], found, "passed"
    )
