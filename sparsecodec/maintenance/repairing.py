"""Mending a damaged .spc in place."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

from bitstream.errors import (
    BEYOND_REPAIR,
    DamagedStreamError,
    NewerVersionError,
    SparseCodecError,
    UnsupportedInputError,
)
from sparsecodec.api.decode_files import check_file
from sparsecodec.maintenance.in_place import opened
from sparsecodec.pipeline.input_files import FilePath
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.verifying import first_fault


@dataclass(frozen=True)
class Repair:
    """What `repair_file` found and did. With no flipped bit and no rebuilt byte, only parity was damaged."""

    damage: str | None = None  # the first fault, in words; None if the file was intact
    flipped_bits: int = 0  # located by checksums alone
    rebuilt_bytes: int = 0  # from parity, counted in whole shards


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
                return _mend(old.file, copy, fault, check)
        with old.rewriting() as output, output.written_path().open("r+b") as mended:
            return _mend(old.file, mended, fault, check)


def _may_be_damage(fault: SparseCodecError) -> bool:
    """With both of its ends lost, a stream looks like a foreign file."""
    if isinstance(fault, NewerVersionError):
        return False
    return isinstance(fault, DamagedStreamError | UnsupportedInputError)


def _mend(
    file: BinaryIO, copy: BinaryIO, fault: SparseCodecError, check: Callable[[BinaryIO], object]
) -> Repair:
    from bitstream.recovery.mending import mend

    try:
        mending = mend(file, copy)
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
    return Repair(fault.args[0], *mending)
