"""Makes threads, forks and other processes wait for whoever is compiling."""

import errno
import functools
import os
import sys
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from llvmlite.binding import ffi

PATIENCE = 180.0
"""Seconds to wait for another process. It may have been stopped, as by Ctrl-Z."""

_RETRY_SECONDS = 0.05

compiler_lock = threading.RLock()
"""Held by the thread that loads or compiles a kernel."""


@contextmanager
def turn_to_compile(folder: Path | None, name: str | None) -> Iterator[None]:
    """Wait until no other process is compiling the entry `name`. Where locks fail, go ahead without one.

    Each entry has a byte of one empty file. The system unlocks it when its holder ends, however that ends.
    """
    with ExitStack() as held:
        if folder and name:
            with suppress(OSError):
                descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o600)
                held.callback(os.close, descriptor)
                os.lseek(descriptor, zlib.crc32(name.encode()) >> 2, os.SEEK_SET)  # Offsets may have 31 bits.
                deadline = time.monotonic() + PATIENCE
                while not _lock_next_byte(descriptor) and time.monotonic() < deadline:
                    time.sleep(_RETRY_SECONDS)
        yield


def _lock_next_byte(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            os.lockf(descriptor, os.F_TLOCK, 1)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            return False
        raise
    return True


@functools.cache
def make_forks_wait_first() -> None:
    """Call this before compiling, and without `compiler_lock`.

    A fork runs its hooks in the reverse order of their registration. logging's takes a lock that the compiler
    needs, so ours, which waits for the compiler, is registered again after it. Only a process that compiles
    pays for importing logging.
    """
    import logging

    _hold_across_forks(compiler_lock)
    logging.getLogger(__name__)  # It takes logging's lock, and so lets a fork end that has already begun.


def _hold_across_forks(lock: threading.RLock) -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)


# A child must not inherit a compiler that another thread left half way. Any thread can be inside LLVM, if
# only to free an object, so a fork also takes llvmlite's private lock, after ours.
with suppress(AttributeError):
    _hold_across_forks(ffi.lib._lock._lock)
_hold_across_forks(compiler_lock)
