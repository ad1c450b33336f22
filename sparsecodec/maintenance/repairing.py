"""Mending a damaged .spc in place."""

import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from bitstream.errors import (
    BEYOND_REPAIR,
    DamagedStreamError,
    NewerVersionError,
    SparseCodecError,
    UnsupportedInputError,
)
from bitstream.stream.packets import MAGIC
from sparsecodec.api.decode_files import check_file
from sparsecodec.maintenance.in_place import OldFile, opened
from sparsecodec.pipeline.input_files import FilePath
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.verifying import first_fault

if TYPE_CHECKING:
    from bitstream.recovery.mending import Mending

_LONGEST_KEPT_NAME = 240  # bytes, which leaves room for the ending in the 255 of most file systems


@dataclass(frozen=True)
class Repair:
    """What `repair_file` found and did. Parity is always written anew."""

    damage: str | None = None  # the first fault, in words; None if the file was intact
    flipped_bits: int = 0  # located by checksums alone
    rebuilt_bytes: int = 0  # from parity, counted in whole shards
    old_file: Path | None = None  # where the damaged file was kept, if it held more than the stream


def repair_file(
    path: FilePath,
    *,
    dry_run: bool = False,
    threads: Threads = None,
    progress: Progress | None = None,
    work_limit: bool = True,
) -> Repair:
    """Mend a damaged .spc in place. It is replaced only if the mended copy decodes to the stored hashes.

    One flipped bit in each packet can always be mended. More takes the parity of `recovery`.
    Bytes that are no part of the stream are removed. They may be someone's data, so the damaged file is then
    kept beside the mended one, with `.damaged` after its name.

    Parameters
    ----------
    path : str or path
        The file.
    dry_run : bool
        Only find out whether it can be mended. The copy is made in the system's temporary folder.
    threads, progress, work_limit
        As for `check_file`.

    Returns
    -------
    Repair
        Its `damage` is None if the file was intact.

    Raises
    ------
    DamagedStreamError
        If it cannot be mended. The file is left as it is.

    Examples
    --------
    >>> data = bytearray(Path("take.spc").read_bytes())
    >>> data[500] ^= 4
    >>> _ = Path("hurt.spc").write_bytes(data)
    >>> sparsecodec.repair_file("hurt.spc").flipped_bits
    1
    """
    check = partial(check_file, threads=threads, progress=progress, work_limit=work_limit)
    old_file = None
    with opened(path, only_to_read=dry_run) as old:
        fault = first_fault(old.file)
        old.file.seek(0)
        if fault is None:  # Every byte is as it was written, so there is nothing that mending could change.
            check(old.file)
            return Repair()
        if not _may_be_damage(fault):
            raise fault
        if dry_run:
            with tempfile.TemporaryFile() as copy:
                mending = _mend(old, copy, fault, check)
        else:
            with old.rewriting() as output, output.written_path().open("r+b") as copy:
                mending = _mend(old, copy, fault, check)
                if mending.drops_bytes:
                    old_file = _keep_beside(old)
    return Repair(fault.args[0], mending.flipped_bits, mending.rebuilt_bytes, old_file)


def _may_be_damage(fault: SparseCodecError) -> bool:
    """With both of its ends lost, a stream looks like a foreign file."""
    if isinstance(fault, NewerVersionError):
        return False
    return isinstance(fault, DamagedStreamError | UnsupportedInputError)


def _mend(
    old: OldFile, copy: BinaryIO, fault: SparseCodecError, check: Callable[[BinaryIO], object]
) -> "Mending":
    from bitstream.recovery.mending import mend

    try:
        mending = mend(old.file, copy)
        copy.seek(0)
        check(copy)
    except DamagedStreamError as error:
        if isinstance(fault, UnsupportedInputError) or fault.advice:  # It is foreign, or two joined streams.
            raise fault from None
        reason = "" if error.args == fault.args else f": {error.args[0]}"
        failure = DamagedStreamError(f"{fault.args[0]}; it cannot be mended{reason}")
        failure.advice = BEYOND_REPAIR
        raise failure from None
    except SparseCodecError as error:
        raise type(error)(*error.args) from None  # The copy's name means nothing to the user.
    if mending.start and _is_foreign(old):
        raise UnsupportedInputError(f"not a .spc stream, but it holds one from byte {mending.start} on")
    return mending


def _is_foreign(old: OldFile) -> bool:
    """A tar file may hold a stream, and is no stream with junk before it."""
    old.file.seek(0)
    return old.path.suffix.lower() != ".spc" and old.file.read(len(MAGIC)) != MAGIC


def _keep_beside(old: OldFile) -> Path:
    """Copy the file to a name that is free."""
    name = old.path.name
    while len(os.fsencode(name)) > _LONGEST_KEPT_NAME:
        name = name[:-1]
    kept = old.path.with_name(f"{name}.damaged")
    number = 1
    while os.path.lexists(kept):
        number += 1
        kept = old.path.with_name(f"{name}.{number}.damaged")
    old.file.seek(0)
    with open_output(kept, overwrite=False, source=old.status, inherit=old.path) as output:
        shutil.copyfileobj(old.file, output)
    return kept
