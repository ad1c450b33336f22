"""The door from the kernel to a `RestoredTree`, through mfusepy."""

import ctypes
import errno
import os
import signal
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from sparsecodec.archive.mounting.open_files import OpenFiles
from sparsecodec.archive.mounting.restored_tree import RestoredTree

# The kernel's own reading ahead must not reach a second frame when a program wants only the tags.
_KERNEL_READ_AHEAD = 32 << 10
_MOST_REQUESTS = 64  # With libfuse's 10, a few readers who wait for frames would hold up a listing.
_M_ARENA_MAX = -8  # from glibc's malloc.h
_SECTOR = 512
_SYSTEM_PACKAGE = "macFUSE" if sys.platform == "darwin" else "fuse3, as with `sudo apt install fuse3`"
_UNMOUNT = "fusermount3 -u" if sys.platform == "linux" else "umount"


class MountError(OSError):
    """Its message says what to do."""


def mount(
    tree: RestoredTree, folder: Path, on_ready: Callable[[], None], *, allow_other: bool = False
) -> None:
    """Serve until the folder is unmounted, or until SIGINT, SIGTERM or SIGHUP. Call it on the main thread."""
    _check_folder(folder, tree.top)
    fuse = load_fuse()
    _share_one_heap()
    operations = _Operations(tree, on_ready)
    has_thread_limit = (fuse.fuse_version_major, fuse.fuse_version_minor) >= (3, 12)
    threads = {"max_threads": _MOST_REQUESTS, "max_idle_threads": _MOST_REQUESTS} if has_thread_limit else {}
    try:
        with _signals_left_to_fuse():
            fuse.FUSE(
                operations,
                os.fspath(folder.resolve()),
                raw_fi=True,
                encoding=sys.getfilesystemencoding(),
                foreground=True,
                ro=True,
                fsname="spcodec",
                default_permissions=True,  # The kernel enforces the modes.
                allow_other=allow_other,
                attr_timeout=0,  # `OpenFiles` must be asked for the size before each read.
                **threads,
            )
    except RuntimeError:  # libfuse reports the signal that ended it in this way too.
        if not operations.has_started:
            others = ", and --allow-other needs user_allow_other in /etc/fuse.conf" if allow_other else ""
            raise MountError(f"FUSE could not mount it: it needs {_SYSTEM_PACKAGE}{others}") from None


def load_fuse() -> ModuleType:
    if os.name != "posix":
        raise MountError("mounting needs FUSE, which Windows lacks; WSL 2 has it")
    try:
        import mfusepy
    except ImportError:
        cause = f"mounting needs `pip install 'sparsecodec[mount]'`, and {_SYSTEM_PACKAGE}"
        raise MountError(cause) from None
    except (OSError, AttributeError) as error:
        raise MountError(f"FUSE is missing ({error}): install {_SYSTEM_PACKAGE}") from None
    if sys.platform == "linux" and not Path("/dev/fuse").exists():
        raise MountError(
            "there is no /dev/fuse: install fuse3 and run `sudo modprobe fuse`, "
            "or start the container with `--device /dev/fuse --cap-add SYS_ADMIN`"
        )
    module: ModuleType = mfusepy
    return module


def _check_folder(folder: Path, archive: Path) -> None:
    try:
        is_empty = not any(folder.iterdir())
    except OSError as error:
        if error.errno == errno.ENOTCONN:
            raise MountError(f"an earlier mount was killed; `{_UNMOUNT}` on the folder clears it") from None
        raise
    if folder.resolve().is_relative_to(archive):
        raise MountError("it lies inside the archive, so the mount would contain itself")
    if os.path.ismount(folder):
        raise MountError(f"something is mounted there already; `{_UNMOUNT}` on the folder ends that")
    if not is_empty:
        raise MountError("it is not empty, and a mount would hide what it holds")


def _share_one_heap() -> None:
    """glibc gives libfuse's threads heaps of their own, and each would keep the memory of a decoded frame."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)


@contextmanager
def _signals_left_to_fuse() -> Iterator[None]:
    """libfuse unmounts on a signal that has no handler. Python's would wait until libfuse returns."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGHUP)}
    replaced = {number: handler for number, handler in handlers.items() if callable(handler)}
    for number in replaced:
        signal.signal(number, signal.SIG_DFL)
    try:
        yield
    finally:
        for number, handler in replaced.items():
            signal.signal(number, handler)


class _Operations:
    """mfusepy calls these by their names. `info` is libfuse's `fuse_file_info`."""

    use_ns = True

    def __init__(self, tree: RestoredTree, on_ready: Callable[[], None]) -> None:
        self._tree = tree
        self._files = OpenFiles(tree)
        self._on_ready = on_ready
        self.has_started = False

    def init_with_config(self, connection: Any, config: Any) -> None:
        connection.max_readahead = min(connection.max_readahead, _KERNEL_READ_AHEAD)
        self.has_started = True
        self._on_ready()

    def getattr(self, path: str, info: Any = None) -> dict[str, int]:
        status = self._files.stat_open(info.fh) if info and info.fh else self._files.stat(path)
        return {
            "st_mode": status.mode,
            "st_nlink": 1,  # For a folder, this tells `find` that the subfolders are not counted.
            "st_size": status.size,
            "st_blocks": -(-status.size // _SECTOR),  # With fewer, `tar` and `cp` would look for holes.
            "st_uid": status.owner,
            "st_gid": status.group,
            **dict.fromkeys(("st_atime", "st_mtime", "st_ctime"), status.mtime_ns),
        }

    def readdir(self, path: str, handle: int) -> list[tuple[str, int, int]]:
        kinds = {".": stat.S_IFDIR, "..": stat.S_IFDIR, **self._tree.list(path)}
        return [(name, kind, 0) for name, kind in kinds.items()]

    def readlink(self, path: str) -> str:
        return self._tree.read_link(path)

    def open(self, path: str, info: Any) -> None:
        info.fh = self._files.open(path)
        info.direct_io = not self._files.uses_page_cache(info.fh)

    def read(self, path: str, size: int, offset: int, info: Any) -> bytes:
        # Only a read that goes straight to a program names the owner of its locks.
        return self._files.read(info.fh, offset, size, for_page_cache=not info.lock_owner)

    def release(self, path: str, info: Any) -> None:
        self._files.close(info.fh)

    def statfs(self, path: str) -> dict[str, int]:
        disk = os.statvfs(self._tree.top)
        return {
            "f_bsize": disk.f_bsize,
            "f_frsize": disk.f_frsize,
            "f_blocks": disk.f_blocks,
            "f_namemax": 255,
        }
