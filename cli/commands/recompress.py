"""`spcodec recompress`."""

from collections.abc import Sequence
from dataclasses import dataclass

import click

import sparsecodec
from sparsecodec.codec.presets import PRESETS
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads

from ..console.units import shrinkage_text
from ..jobs.batch import Batch, batch_options, names_argument
from ..jobs.inputs import expanded, find_streams
from ..jobs.job import InPlace, Outcome
from ..jobs.outputs import usage_error
from ..options.recovery import recovery_option
from ..options.work_limit import work_limit_option

_EXAMPLES = """\b
Examples:
  spcodec recompress -p max archive          run it again to resume
  spcodec recompress --recovery 3 archive    add parity, and recode nothing
  spcodec recompress --recovery 0 take.spc   remove it
  spcodec recompress --recipes archive       only shorten the FLAC recipes of release 2
"""


@dataclass(frozen=True)
class Recompressing(InPlace):
    preset: str | None
    recovery: float | None
    force: bool
    work_limit: bool

    def change(self, threads: Threads, progress: Progress | None) -> Outcome:
        report = sparsecodec.recompress_file(
            self.source,
            self.preset,
            recovery=self.recovery,
            force=self.force,
            threads=threads,
            progress=progress,
            work_limit=self.work_limit,
        )
        if report is None:
            return Outcome("skipped", "skipped, it is so already")
        sizes = report.source_size, report.target_size
        return Outcome("done", f"{shrinkage_text(*sizes)}, verified", (), *sizes)


@click.command(epilog=_EXAMPLES)
@names_argument("FILE...")
@click.option("-p", "--preset", type=click.Choice(list(PRESETS)), help="Code the audio again with this.")
@recovery_option
@click.option("--recipes", is_flag=True, help="Shorten long FLAC recipes, even if nothing else is asked.")
@click.option("-f", "--force", is_flag=True, help="Recode even a file that has this preset.")
@work_limit_option
@batch_options
def recompress(
    names: Sequence[str],
    preset: str | None,
    recovery: float | None,
    recipes: bool,
    force: bool,
    work_limit: bool,
    threads: int | None,
    quiet: bool,
    scheduler: str | None,
) -> None:
    """Give .spc files, and those in folders, another preset or amount of parity, in place.

    A file is replaced only when the new one has decoded to its stored hashes. A damaged file is refused, and
    one that is done is skipped. Edited tags stay, and so does whatever the options do not mention. Every run
    also shortens the FLAC recipes of release 2, which makes seeking through `spcodec mount` quick.
    """
    if preset is None and recovery is None and not recipes:
        raise usage_error("give -p PRESET, --recovery PERCENT or --recipes")
    found = find_streams(expanded(names))
    jobs = [
        Recompressing(source, None, preset, recovery, force, work_limit) for source in found.distinct_names()
    ]
    Batch(threads, quiet, scheduler).run(jobs, found, "recompressed")
