"""`spcodec repair`."""

from collections.abc import Sequence
from dataclasses import dataclass

import click

import sparsecodec
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads

from ..console.units import counted, size_text
from ..jobs.batch import Batch, batch_options, names_argument
from ..jobs.inputs import expanded, find_streams
from ..jobs.job import InPlace, Outcome
from ..options.work_limit import work_limit_option

_EXAMPLES = """\b
Examples:
  spcodec repair take.spc
  spcodec repair -q archive    name only the files that were damaged
"""


@dataclass(frozen=True)
class Repairing(InPlace):
    work_limit: bool

    def change(self, threads: Threads, progress: Progress | None) -> Outcome:
        repair = sparsecodec.repair_file(
            self.source, threads=threads, progress=progress, work_limit=self.work_limit
        )
        if repair.damage is None:
            return Outcome("skipped", "skipped, it is intact")
        parts = [
            counted(repair.flipped_bits, "flipped bit") if repair.flipped_bits else "",
            f"{size_text(repair.rebuilt_bytes)} rebuilt from parity" if repair.rebuilt_bytes else "",
        ]
        if repair.old_file:
            parts.append("foreign bytes removed")
        text = f"mended ({', '.join(filter(None, parts)) or 'new parity'}), and its hashes hold"
        warnings = [f"it was {repair.damage}"]  # A disk that did this may do it again.
        if repair.old_file:
            warnings.append(
                f"it had bytes that are no part of its stream, so it was kept as {repair.old_file}"
            )
        return Outcome("done", text, tuple(warnings))


@click.command(epilog=_EXAMPLES)
@names_argument("FILE...")
@work_limit_option
@batch_options
def repair(
    names: Sequence[str], work_limit: bool, threads: int | None, quiet: bool, scheduler: str | None
) -> None:
    """Mend damaged .spc files, and those in folders, in place.

    One flipped bit in each packet can always be mended, and more if the file was written with --recovery.
    A file is replaced only if the mended copy decodes to its stored hashes.
    """
    found = find_streams(expanded(names), with_set_aside=True)
    jobs = [Repairing(source, None, work_limit) for source in found.distinct_names()]
    Batch(threads, quiet, scheduler).run(jobs, found, "mended")
