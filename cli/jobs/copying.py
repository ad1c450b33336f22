"""The job that copies a file which is not audio, with the care that audio gets."""

import hashlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bitstream.errors import SparseCodecError
from sparsecodec.pipeline.input_files import check_unchanged, naming, regular_status
from sparsecodec.pipeline.reports import Meter
from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.thread_pool import Threads

from ..console.units import size_text
from .job import Outcome, Progress
from .transfer import Transfer

_BLOCK = 1 << 20


@dataclass(frozen=True)
class Copying(Transfer):
    verify: bool

    def write(self, threads: Threads, progress: Progress | None) -> Outcome:
        with naming(self.source), Path(self.source).open("rb") as file:
            status = regular_status(file)
            meter = Meter(progress, status.st_size if status else None)
            with open_output(self.target, self.force, status, inherit=self.source) as output:
                for block in iter(partial(file.read, _BLOCK), b""):
                    output.write(block)
                    meter.advance(len(block))
                check_unchanged(status, regular_status(file))
                if self.verify and output.temporary and _digest(output.temporary) != _digest(self.source):
                    raise SparseCodecError("its copy failed verification: it reads back as other bytes")
        return Outcome("copied", f"copied, {size_text(output.size)}{', verified' if self.verify else ''}")

    def is_written(self, threads: Threads) -> bool:
        return _digest(self.source) == _digest(self.target)


def _digest(path: str | Path) -> bytes:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
