"""The job that copies a file which is not audio, with the care that audio gets."""

from dataclasses import dataclass
from pathlib import Path

from sparsecodec.archive.copying import copy_file, digest_of
from sparsecodec.archive.stored_files import NOT_AS_LISTED
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads

from ..console.units import size_text
from .job import Outcome
from .transfer import Transfer


@dataclass(frozen=True)
class Copying(Transfer):
    """`listed_sha256` is what a catalogue says of the source. Another file is copied too, but fails."""

    verify: bool
    listed_sha256: str = ""

    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        outcome = super().run(threads, progress)
        if self.listed_sha256 and outcome.status != "failed" and digest_of(self.target) != self.listed_sha256:
            return Outcome("failed", f"{NOT_AS_LISTED}; what it holds is in {self.target}")
        return outcome

    def write(self, threads: Threads, progress: Progress | None) -> Outcome:
        copy_file(self.source, self.target, overwrite=self.force, verify=self.verify, progress=progress)
        size = size_text(Path(self.target).stat().st_size)
        return Outcome("copied", f"copied, {size}{', verified' if self.verify else ''}")

    def is_written(self, threads: Threads) -> bool:
        return digest_of(self.source) == digest_of(self.target)


@dataclass(frozen=True)
class Accompanying(Copying):
    """A file that describes a recording goes where the recording's .spc goes, as it is."""

    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        if self._targets_its_source():
            return Outcome("skipped", "skipped, it describes a recording and stays as it is")
        return super().run(threads, progress)
