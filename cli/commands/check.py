"""`spcodec test`."""

from collections.abc import Sequence
from dataclasses import dataclass

import click

import sparsecodec
from sparsecodec.pipeline.thread_pool import Threads

from ..console.units import length_text
from ..jobs.batch import Batch, batch_options, names_argument
from ..jobs.inputs import expanded, find_streams
from ..jobs.job import Job, Outcome, Progress
from ..jobs.transfer import reading

_EXAMPLES = """\b
Examples:
  spcodec test take.spc
  spcodec test -q archive    name only the files that fail
"""


@dataclass(frozen=True)
class Check(Job):
    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        report = sparsecodec.check_file(reading(self.source), threads=threads, progress=progress)
        return Outcome("done", f"ok, {length_text(report.frames, report.sample_rate)}")


@click.command(epilog=_EXAMPLES)
@names_argument("FILE...")
@batch_options
def test(names: Sequence[str], threads: int | None, quiet: bool, scheduler: str | None) -> None:
    """Decode .spc files, and those in folders, without writing. Every frame and hash is checked."""
    found = find_streams(expanded(names))
    Batch(threads, quiet, scheduler).run(
        [Check(source.name, None) for source in found.inputs], found, "passed"
    )
