"""`spcodec test`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import click

import sparsecodec
from bitstream.errors import DamagedStreamError, NewerVersionError, UnsupportedInputError
from sparsecodec.archive.audit import Audit
from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.stored_files import NOT_AS_LISTED, holds_the_same, is_as_listed, read_stored
from sparsecodec.pipeline.input_files import naming, open_input
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.user_text import cause_of
from sparsecodec.pipeline.verifying import check_packets

from ..console.messages import blaming, complain
from ..console.units import length_text, size_text
from ..jobs.batch import Batch, batch_options, names_argument
from ..jobs.inputs import expanded, file_name, find_streams, is_folder, is_pipe
from ..jobs.job import Job, Outcome
from ..jobs.transfer import reading
from ..options.work_limit import work_limit_option

_EXAMPLES = """\b
Examples:
  spcodec test take.spc
  spcodec test -q archive         name only the files that fail
  spcodec test --quick archive    every stored byte, without decoding
"""
_RESYNC = "`spcodec sync --checksum` adds it again from its source"


@dataclass(frozen=True)
class Check(Job):
    """A stream. `listed` is its entry, if a catalogue has one."""

    work_limit: bool
    quick: bool = False
    listed: Entry | None = None

    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        try:
            length = self._check_packets() if self.quick else self._decode(threads, progress)
        except NewerVersionError:
            raise
        except (DamagedStreamError, UnsupportedInputError) as error:  # With both ends lost, it looks foreign.
            if is_pipe(self.source):
                raise
            return self._damaged(cause_of(error, self.source), threads, progress)
        if self.listed and not is_as_listed(Path(self.source), self.listed):
            return Outcome("failed", f"{NOT_AS_LISTED}; {_RESYNC}")
        return Outcome("done", f"ok, {length}")

    def _decode(self, threads: Threads, progress: Progress | None) -> str:
        report = sparsecodec.check_file(
            reading(self.source), threads=threads, progress=progress, work_limit=self.work_limit
        )
        return length_text(report.frames, report.sample_rate)

    def _check_packets(self) -> str:
        source = reading(self.source)
        with naming(source), open_input(source) as file:
            stream = check_packets(file)
        rate = stream.header.audio.sample_rate if stream.header.audio else 0
        return f"{length_text(stream.trailer.totals.rows, rate)}, not decoded"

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


@dataclass(frozen=True)
class CopyCheck(Job):
    """A copy, a link or a header, which only its entry can vouch for."""

    listed: Entry

    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        if not holds_the_same(self.listed, read_stored(Path(self.source), self.listed, progress)):
            return Outcome("failed", f"{NOT_AS_LISTED}; {_RESYNC}")
        return Outcome(
            "done", f"ok, {'a link' if self.listed.kind == 'link' else size_text(self.listed.stored_size)}"
        )


@click.command(epilog=_EXAMPLES)
@names_argument("FILE...")
@click.option("--quick", is_flag=True, help="Check every stored byte by its checksum, and decode nothing.")
@work_limit_option
@batch_options
def test(
    names: Sequence[str],
    quick: bool,
    work_limit: bool,
    threads: int | None,
    quiet: bool,
    scheduler: str | None,
) -> None:
    """Decode .spc files, and those in folders, without writing. Every frame and hash is checked.

    In an archive it also checks the copies, and names what is missing or unknown. Of a damaged file it says
    whether `spcodec repair` can mend it.
    """
    names = list(dict.fromkeys(expanded(names)))
    found = find_streams([name for name in names if not is_folder(name)])
    jobs: list[Job] = [Check(source.name, None, work_limit, quick) for source in found.inputs]
    for name in filter(is_folder, names):
        with blaming(name):
            audit = Audit.of(Path(name))
        found.problems += [(file_name(path), cause) for path, cause in audit.faults]
        for path, warning in audit.warnings + ([] if quiet else audit.remarks):
            complain(f"{path}: {warning}")
        jobs += [Check(file_name(path), None, work_limit, quick, entry) for path, entry in audit.streams]
        jobs += [CopyCheck(file_name(path), None, entry) for path, entry in audit.others]
    Batch(threads, quiet, scheduler).run(jobs, found, "passed")
