"""Outputs. A file is written under a temporary name, synced, and only then given its own."""

import atexit
import errno
import hashlib
import io
import os
import stat
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from sparsecodec.pipeline.file_attributes import Attributes, say_lost
from sparsecodec.pipeline.file_lock import abandon_locks, locked, remove_free_locks
from sparsecodec.pipeline.input_files import (
    File,
    FilePath,
    as_binary,
    is_path,
    is_same_file,
    is_seekable,
    name_of,
    naming,
    regular_status,
)

CLOCK_STEP_NS = 2 * 10**9  # the coarsest that a file system has: FAT's
_ABANDONED_AFTER_SECONDS = 24 * 3600  # Where no lock tells, a temporary file that lies still so long is dead.
_IN_USE_ON_WINDOWS = (5, 32)  # ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION

_unfinished: dict[Path, BinaryIO | None] = {}
_ending = threading.Event()
_lock = threading.RLock()  # A signal handler may run while its own thread holds it.


class Output(io.RawIOBase):
    """Writes all that it is given, counts it, and names the target in errors.

    `temporary` is where the bytes are until they get their name; None if they go straight to the target.
    `times` are the access and modification times that they then get, in nanoseconds.
    """

    def __init__(self, file: BinaryIO, target: File, temporary: Path | None = None) -> None:
        self._file = file
        self._target = target
        self.temporary = temporary
        self.times: tuple[int, int] | None = None
        self._seekable = is_seekable(file)
        self._origin = file.tell() if self._seekable else 0
        self._position = self.size = 0

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._seekable

    def fileno(self) -> int:
        return self._file.fileno()

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self.size}
        self._position = origins[whence] + offset
        with naming(self._target):
            self._file.seek(self._origin + self._position)
        return self._position

    def write(self, data: Any) -> int:
        size = memoryview(data).nbytes
        rest = data
        with self._writing():
            while len(rest):
                written: int | None = self._file.write(rest)
                if written is None and isinstance(self._file, io.RawIOBase):
                    raise BlockingIOError(errno.EAGAIN, "it is in non-blocking mode and takes no more data")
                rest = b"" if written is None else memoryview(rest).cast("B")[written:]
        self._position += size
        self.size = max(self.size, self._position)
        return size

    def replaces_a_file(self) -> bool:
        return self.temporary is not None and is_path(self._target) and Path(self._target).exists()

    def written_path(self) -> Path:
        """`temporary`, for a caller who knows that the target is a regular file."""
        assert self.temporary is not None
        return self.temporary

    def show_change_to_backups(self) -> None:
        """Move the time on if the file that is replaced has the same size and time, but other bytes."""
        if not (self.times and self.replaces_a_file() and is_path(self._target)):
            return
        import filecmp

        accessed, modified = self.times
        old = Path(self._target).stat()
        looks_the_same = old.st_size == self.size and abs(old.st_mtime_ns - modified) < CLOCK_STEP_NS
        if looks_the_same and not filecmp.cmp(self._target, self.written_path(), shallow=False):
            self.times = accessed, old.st_mtime_ns + CLOCK_STEP_NS

    def hand_over(self) -> None:
        """Empty the target's buffer. Not `flush`, which Python would call when it collects this object."""
        if hasattr(self._file, "flush"):
            with self._writing():
                self._file.flush()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with naming(self._target):
            try:
                yield
            except OSError as error:
                if error.errno == errno.EINVAL and not self._seekable:  # A closed pipe, on Windows.
                    raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
                raise


@contextmanager
def open_output(
    target: File, overwrite: bool, source: os.stat_result | None = None, *, inherit: File | None = None
) -> Iterator[Output]:
    """`target` is never the file `source`. If `inherit` is its path, `target` gets its attributes and times.

    Otherwise it keeps the attributes of the file that it replaces, as if that had been written over.
    """
    if not is_path(target):
        file = as_binary(target, "write")
        _refuse_source(regular_status(file), source, target)
        output = Output(file, target)
        yield output
        output.hand_over()
        return
    try:
        existing = Path(target).stat()
    except FileNotFoundError:
        existing = None
    _refuse_source(existing, source, target)
    is_disk = existing is not None and stat.S_ISBLK(existing.st_mode)
    if existing and not is_disk and not stat.S_ISREG(existing.st_mode):
        # A device or a named pipe must not be replaced. A folder fails here, with the system's words.
        with Path(target).open("wb", buffering=0) as device:
            yield Output(device, target)
        return
    if is_disk or (not overwrite and os.path.lexists(target)):
        raise _exists(target)
    attributes = times = None
    if source and is_path(inherit):
        attributes = Attributes.of_source(inherit, source)
        times = source.st_atime_ns, source.st_mtime_ns
    elif existing:
        attributes = Attributes.of_replaced(target, existing)
    with _replacing(target, overwrite, attributes) as output:
        output.times = times
        yield output


def discard_unfinished() -> None:
    """Remove the temporary files of every thread, and start no more: the process is about to end."""
    with _lock:
        _ending.set()
        _discard_all()
        abandon_locks()


def discard_leftovers(targets: Iterable[FilePath]) -> None:
    """Remove what killed processes left of their attempts at `targets`, which are now finished."""
    prefixes: dict[Path, set[str]] = {}
    for final in (Path(os.path.realpath(target)) for target in targets):
        prefixes.setdefault(final.parent, set()).add(_prefix(final))
    for folder, wanted in prefixes.items():
        discard_abandoned(folder, wanted)


def discard_abandoned(folder: Path, prefixes: set[str] | None = None) -> None:
    """Remove what killed processes left in `folder`: all of it, or the attempts with these `prefixes`."""
    for temporary in folder.glob(".spcodec-*.part"):
        is_wanted = prefixes is None or temporary.name.rpartition("-")[0] in prefixes
        if is_wanted and temporary not in _unfinished:
            _discard_if_abandoned(temporary)
    remove_free_locks(folder)


def _discard_if_abandoned(temporary: Path) -> None:
    """Its writer holds its lock for as long as it lives."""
    with suppress(OSError), locked(temporary, wait=False) as is_sure:
        if is_sure or time.time() - temporary.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
            _discard(temporary)


def _prefix(final: Path) -> str:
    """Not the name itself, which may be as long as a name can be."""
    return f".spcodec-{hashlib.sha256(os.fsencode(final.name)).hexdigest()[:16]}"


@contextmanager
def _replacing(target: FilePath, overwrite: bool, attributes: Attributes | None) -> Iterator[Output]:
    final = Path(os.path.realpath(target))
    temporary = final.with_name(f"{_prefix(final)}-{os.urandom(8).hex()}.part")
    owner = os.getpid()  # A forked child leaves this block too, and the file is not its own.
    with locked(temporary):
        try:
            with _as_error_of(target):
                file = _create(temporary, 0o600 if attributes else 0o666)
            with file:
                output = Output(file, target, temporary)
                yield output
                if os.getpid() != owner:
                    return
                with _as_error_of(target):
                    lost = attributes.give_to(temporary) if attributes else []
                    _sync(file.fileno())
            if output.times:  # Only now, because closing a file on FAT or SMB sets its time.
                with suppress(OSError):
                    os.utime(temporary, ns=output.times)
            with _as_error_of(target):
                if overwrite:
                    _replace(temporary, final)
                else:
                    _take_free_name(temporary, final)
        finally:
            if os.getpid() == owner:
                _discard(temporary)
    sync_folder(final.parent)
    if lost:
        say_lost(target, lost)


def _create(temporary: Path, mode: int) -> BinaryIO:
    with _lock:
        if _ending.is_set():
            raise InterruptedError(errno.EINTR, "the program is ending")
        _unfinished[temporary] = None
        file = io.FileIO(temporary, "xb", opener=lambda path, flags: os.open(path, flags, mode))
        _unfinished[temporary] = file
    return file


def _take_free_name(temporary: Path, final: Path) -> None:
    """Unlike a rename, a link fails if another program has taken the name meanwhile."""
    with suppress(OSError):  # FAT and some network file systems have no links.
        os.link(temporary, final)
        return
    with locked(final):
        if os.path.lexists(final):
            raise _exists(final)
        temporary.replace(final)


def _replace(temporary: Path, final: Path) -> None:
    try:
        with locked(final):  # An edit that has read the old file ends first, or it would undo this.
            temporary.replace(final)
    except PermissionError as error:
        if getattr(error, "winerror", None) not in _IN_USE_ON_WINDOWS:
            raise
        reason = "Windows replaces no file that is open or read-only: close any Reader or player that has it"
        raise PermissionError(error.errno, reason) from None


def _sync(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache, and only F_FULLFSYNC writes it out."""
    if sys.platform != "win32":
        import fcntl

        if command := getattr(fcntl, "F_FULLFSYNC", None):
            with suppress(OSError):  # Network drives refuse it.
                fcntl.fcntl(descriptor, command)
                return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Not every system can.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def _discard_all() -> None:
    for temporary in list(_unfinished):
        _discard(temporary)


def _discard(temporary: Path) -> None:
    with suppress(OSError):
        try:
            temporary.unlink()
        except PermissionError:  # Windows deletes no file that is open.
            if file := _unfinished.get(temporary):
                file.close()
            temporary.unlink()
    _unfinished.pop(temporary, None)


def _refuse_source(existing: os.stat_result | None, source: os.stat_result | None, target: File) -> None:
    if existing and source and is_same_file(existing, source):
        raise FileExistsError(errno.EEXIST, "it is the input, which is never overwritten", name_of(target))


def _exists(target: FilePath) -> FileExistsError:
    return FileExistsError(errno.EEXIST, "it exists, and overwriting was not asked for", os.fspath(target))


@contextmanager
def _as_error_of(target: FilePath) -> Iterator[None]:
    """The temporary name means nothing to the user."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(target)) from None


def _forget_parent() -> None:
    global _lock
    _unfinished.clear()
    _lock = threading.RLock()  # Another thread of the parent may have held it.


atexit.register(_discard_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_parent)
