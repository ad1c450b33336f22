"""Copying a file that is not encoded, with the care that audio gets."""

import hashlib
from functools import partial
from pathlib import Path

from bitstream.errors import SparseCodecError
from sparsecodec.archive.stored_files import sha256_of
from sparsecodec.pipeline.input_files import FilePath, check_unchanged, naming, regular_status
from sparsecodec.pipeline.reports import Meter, Progress
from sparsecodec.pipeline.safe_output import open_output

_BLOCK = 1 << 20


def copy_file(
    source: FilePath, target: FilePath, *, overwrite: bool, verify: bool, progress: Progress | None
) -> str:
    """Returns the SHA-256 of what was copied. With `verify`, it is read back before it gets its name."""
    hasher = hashlib.sha256()
    with naming(source), Path(source).open("rb") as file:
        status = regular_status(file)
        meter = Meter(progress, status.st_size if status else None)
        with open_output(target, overwrite, status, inherit=source) as output:
            for block in iter(partial(file.read, _BLOCK), b""):
                output.write(block)
                hasher.update(block)
                meter.advance(len(block))
            check_unchanged(status, regular_status(file))
            if verify and output.temporary and digest_of(output.temporary) != hasher.hexdigest():
                raise SparseCodecError("its copy failed verification: it reads back as other bytes")
            output.show_change_to_backups()
    return hasher.hexdigest()


def digest_of(path: FilePath) -> str:
    with naming(path), Path(path).open("rb") as file:
        return sha256_of(file)
