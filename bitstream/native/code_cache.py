"""Compiled kernels on disk.

One file, an *entry*, holds one kernel. It is written whole under another name and then renamed, and it starts
with a hash of its name and its code.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from bitstream.native.cache_folders import cache_folder, is_trusted, trusted_folders

_DIGEST_SIZE = 32

_used: dict[str, bytes] = {}  # the code of each entry that this process has read or made


def read_entry(name: str | None) -> bytes:
    """The code, from the first folder that has it, or nothing."""
    if name:
        for folder in trusted_folders():
            if code := _read(folder / name):
                _used[name] = code
                return code
    return b""


def write_entry(name: str | None, code: bytes) -> None:
    if name:
        _used[name] = code
        if folder := cache_folder():
            with suppress(OSError):  # A full disk costs the next run its head start, and no more.
                _write(folder / name, code)


def collect_used_entries() -> Path | None:
    """Put all that this process has used into the folder for new entries, and return that folder."""
    if folder := cache_folder():
        for name, code in list(_used.items()):
            if not _read(folder / name):
                _write(folder / name, code)
    return folder


def _digest(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _read(path: Path) -> bytes:
    """Nothing if the entry is missing, cut off or altered, or if another user could have written it."""
    with suppress(OSError), path.open("rb") as file:
        # Asked of the open file, so that it cannot be swapped in between.
        if is_trusted(file.fileno()):
            digest = file.read(_DIGEST_SIZE)
            code = file.read()
            if digest == _digest(path.name, code):
                return code
    return b""


def _write(path: Path, code: bytes) -> None:
    partial = path.with_name(f"{path.name}.{os.urandom(8).hex()}")
    try:
        partial.touch(mode=0o644, exist_ok=False)  # Whatever the umask, others must not write it.
        partial.write_bytes(_digest(path.name, code) + code)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
