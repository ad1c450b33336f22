"""Where compiled kernels are kept. They are code, so only what root or the user alone can write is used."""

import functools
import os
import stat
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def trusted_folders() -> Iterator[Path]:
    """The folders to read from, in order. They may be read-only."""
    return filter(_is_trusted_folder, _candidates())


@functools.cache
def cache_folder() -> Path | None:
    """Where new entries go: the first trusted folder that can be written. None is inside the install."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o755, parents=True, exist_ok=True)
            if not _is_trusted_folder(folder):
                warnings.warn(
                    f"{folder} is not used for compiled code, because another user owns it or can write it",
                    RuntimeWarning,
                    stacklevel=2,
                )
            elif os.access(folder, os.W_OK):
                return folder
    return None


def _candidates() -> Iterator[Path]:
    # platformdirs would add a tenth to our start-up, and know nothing of NUMBA_CACHE_DIR.
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    for chosen in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home)):
        parent = os.path.expanduser(chosen)  # noqa: PTH111
        if not parent.startswith("~"):  # A user may have no home.
            yield Path(parent, "sparsecodec").absolute()
    if sys.platform != "win32":
        import tempfile

        with suppress(FileNotFoundError):  # No temporary folder can be written.
            yield Path(tempfile.gettempdir(), f"sparsecodec-{os.geteuid()}")


def _is_trusted_folder(folder: Path) -> bool:
    try:
        # Whoever owns a link chooses where it leads.
        return _has_trusted_owner(folder.lstat()) and is_trusted(folder)
    except OSError:
        return False


def is_trusted(file: Path | int) -> bool:
    """Whether nobody but root and this user can write a path, or an open file."""
    if sys.platform == "win32":  # Modes say nothing there, and a user's own folders are private.
        return True
    status = os.stat(file)  # noqa: PTH116
    if not _has_trusted_owner(status) or status.st_mode & stat.S_IWOTH:
        return False
    if status.st_mode & stat.S_IWGRP:
        return _is_private_group(status.st_gid) and not _has_access_list(file)
    return True


def _has_trusted_owner(status: os.stat_result) -> bool:
    return sys.platform == "win32" or status.st_uid in (0, os.geteuid())


def _is_private_group(number: int) -> bool:
    """Many systems give each user a group of the same name, and let that group write new files."""
    import grp
    import pwd

    try:
        user = pwd.getpwuid(os.geteuid()).pw_name
        group = grp.getgrgid(number)
    except KeyError:
        return False
    is_roots = number == 0  # Containers put any user into root's group.
    return not is_roots and group.gr_name == user and set(group.gr_mem) <= {user}


def _has_access_list(file: Path | int) -> bool:
    """If so, the group's bits also stand for every user whom the list names."""
    try:
        return "system.posix_acl_access" in os.listxattr(file)
    except (AttributeError, OSError):
        return False
