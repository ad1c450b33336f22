"""A lock on a path, between threads, processes and the machines of a network drive.

The system's lock is taken on an empty hidden file beside the path, and not on the file itself. So the path
may be missing, or be replaced by a rename, and readers are not disturbed where locks are mandatory (SMB,
Windows). The system ends a lock with its process, so a hidden file that a kill leaves holds nobody up.
"""

import atexit
import errno
import hashlib
import os
import sys
import threading
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from sparsecodec.pipeline.input_files import FilePath, is_same_file
from sparsecodec.pipeline.user_text import printable

_LOCK_FILES = ".spcodec-*.lock"
_POLL_SECONDS = 0.02
_SILENT_POLLS = 100  # After these, the user is told why nothing happens.
_OPEN_FLAGS = os.O_RDWR | getattr(os, "O_NOFOLLOW", 0)
_BUSY = (errno.EAGAIN, errno.EACCES, errno.ESTALE)  # ESTALE: its holder on another machine just removed it.


class _Hold(NamedTuple):
    thread: threading.Thread
    descriptor: int | None  # None where the system gave no lock


_holds: dict[Path, _Hold] = {}
_guard = threading.RLock()  # A signal handler may run while its own thread holds it.
_ending = threading.Event()


@contextmanager
def locked(path: FilePath, *, wait: bool = True) -> Iterator[bool]:
    """Keep out everyone else who locks `path`, by any symbolic link. A thread may nest its own locks.

    Without `wait`, a lock that another holds raises BlockingIOError. Gives False if only this process's
    threads are kept out, because the file system has no locks or the folder cannot be written.
    """
    final = Path(os.path.realpath(path))
    name = unicodedata.normalize("NFC", final.name).casefold()  # Some systems take these for one name.
    lock_file = final.with_name(f".spcodec-{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}.lock")
    hold = _holds.get(lock_file)
    if hold and hold.thread is threading.current_thread():
        yield hold.descriptor is not None
        return
    polls = 0
    while not (hold := _try_to_hold(lock_file)):
        if not wait:
            raise BlockingIOError(errno.EAGAIN, "another program is changing it", os.fspath(path))
        polls += 1
        if polls == _SILENT_POLLS:
            _say_waiting(path)
        time.sleep(_POLL_SECONDS)
    try:
        yield hold.descriptor is not None
    finally:
        _release(lock_file, hold)


def remove_free_locks(folder: Path) -> None:
    """Remove the hidden files that killed processes left."""
    for lock_file in folder.glob(_LOCK_FILES):
        if hold := _try_to_hold(lock_file):
            _release(lock_file, hold)


def abandon_locks() -> None:
    """Release the locks of every thread, and give no more: the process is about to end."""
    with _guard:
        _ending.set()
        _release_all()


def _say_waiting(path: FilePath) -> None:
    import logging

    name = printable(os.fsdecode(path))
    logging.getLogger("sparsecodec").warning("%s: waiting for another program that is changing it", name)


def _try_to_hold(lock_file: Path) -> _Hold | None:
    """None if another has it."""
    with _guard:
        if _ending.is_set():
            raise InterruptedError(errno.EINTR, "the program is ending")
        if lock_file in _holds:
            return None
        try:
            descriptor = _take(lock_file)
        except BlockingIOError:
            return None
        except OSError:
            descriptor = None
        _holds[lock_file] = _Hold(threading.current_thread(), descriptor)
        return _holds[lock_file]


def _take(lock_file: Path) -> int:
    """A locked descriptor. BlockingIOError means "try again", and any other OSError "no locks here"."""
    descriptor = _open(lock_file)
    try:
        _lock(descriptor)
        # Its last holder may have removed the file after we opened it.
        if not is_same_file(os.fstat(descriptor), lock_file.stat()):
            raise BlockingIOError
    except OSError as error:
        os.close(descriptor)
        if isinstance(error, BlockingIOError | FileNotFoundError) or error.errno in _BUSY:
            raise BlockingIOError from None
        _remove(lock_file)
        raise
    return descriptor


def _open(lock_file: Path) -> int:
    """For writing, without which NFS gives no exclusive lock."""
    try:
        descriptor = os.open(lock_file, _OPEN_FLAGS | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        try:
            return os.open(lock_file, _OPEN_FLAGS)
        except FileNotFoundError:
            raise BlockingIOError from None
    with suppress(OSError, AttributeError):  # Other users of a shared folder must be able to open it.
        os.fchmod(descriptor, 0o666)
    return descriptor


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _release(lock_file: Path, hold: _Hold) -> None:
    with _guard:
        if _holds.get(lock_file) is not hold:  # It was abandoned, or this is a forked child.
            return
        del _holds[lock_file]
        if hold.descriptor is None:
            return
        # Removed while still locked, so that nobody locks a file that is about to go. Windows removes no
        # open file, which has the same effect.
        is_removed = _remove(lock_file)
        with suppress(OSError):
            os.close(hold.descriptor)
        if not is_removed and sys.platform == "win32":
            _remove(lock_file)


def _remove(lock_file: Path) -> bool:
    try:
        lock_file.unlink()
    except OSError:
        return False
    return True


def _release_all() -> None:
    for lock_file, hold in list(_holds.items()):
        _release(lock_file, hold)


def _forget_parent() -> None:
    """A child's copy of a descriptor would keep the lock alive after its parent was killed."""
    for hold in _holds.values():
        if hold.descriptor is not None:
            os.close(hold.descriptor)
    _holds.clear()
    _guard.release()


atexit.register(_release_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_guard.acquire, after_in_parent=_guard.release, after_in_child=_forget_parent)
