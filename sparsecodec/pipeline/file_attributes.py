"""Handing a file's permissions and extended attributes on to a new file, without widening access."""

import os
import stat
import struct
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sparsecodec.pipeline.input_files import FilePath
from sparsecodec.pipeline.user_text import printable

_ACCESS_LIST = "system.posix_acl_access"  # a version of 4 bytes, then entries
_ENTRY = struct.Struct("<HHI")  # whom it concerns, the rights, and a user's or group's number
_OWNER_ENTRY = 0x01
_OTHERS_ENTRY = 0x20
_OF_CONTENT = ("security.capability", "security.evm", "security.ima")  # The system drops these on a write.
# A new file gets these from its folder.
_OF_PLACE = ("security.", "trusted.", "system.nfs4", "btrfs.", "lustre.", "ceph.")
_OF_SHARED_FOLDERS = stat.S_ISGID | stat.S_ISVTX
_COPYFILE_ACL_AND_XATTR = 1 | 4


class Attributes(NamedTuple):
    """What a new file takes from another."""

    path: FilePath
    mode: int
    owner: int  # -1 leaves it to the user who writes.
    group: int
    extended: dict[str, bytes]

    @classmethod
    def of_replaced(cls, path: FilePath, status: os.stat_result) -> "Attributes":
        """For a file that takes the place of `path`."""
        return cls(path, status.st_mode & 0o777, status.st_uid, status.st_gid, _read(path, _OF_CONTENT))

    @classmethod
    def of_source(cls, path: FilePath, status: os.stat_result) -> "Attributes":
        """For a file that is made from `path`. It is ours, and no program."""
        return cls(path, status.st_mode & 0o666, -1, status.st_gid, _read(path, _OF_PLACE))

    @classmethod
    def of_folder(cls, path: FilePath, mode: int) -> "Attributes":
        """For a folder that mirrors `path`, and lets in nobody whom that keeps out. We can write into it."""
        return cls(path, mode | stat.S_IRWXU, -1, Path(path).stat().st_gid, _read(path, _OF_PLACE))

    def give_to(self, new: Path) -> list[str]:
        """Returns the extended attributes that `new` cannot have. Without POSIX, it takes nothing."""
        if os.name != "posix":  # A read-only temporary file could not even be removed.
            return []
        lost = _write(new, self.extended)
        if sys.platform == "darwin":
            _copy_on_macos(self.path, new)
        for owner, group in ((-1, self.group), (self.owner, -1)):  # Only root may do the second.
            with suppress(OSError):
                os.chown(new, owner, group)
        mode = self.mode
        if _ACCESS_LIST in lost:
            least = _least_rights(self.extended[_ACCESS_LIST])
            mode &= ~0o077 | least << 3 | least
        status = new.stat()
        if status.st_gid != self.group:  # To the old file, the members of this group were "others".
            mode &= ~0o070 | (mode & 0o007) << 3
        if status.st_mode & 0o777 != mode:  # On NFS, any chmod may throw the access list away.
            shared_bits = status.st_mode & _OF_SHARED_FOLDERS if new.is_dir() else 0
            with suppress(OSError):  # FAT has no permissions.
                new.chmod(mode | shared_bits)
        return lost


def say_lost(target: FilePath, names: list[str]) -> None:
    import logging

    text = f"{os.fsdecode(target)}: it could not be given the extended attributes {', '.join(names)}"
    logging.getLogger("sparsecodec").warning("%s", printable(text))


def _read(path: FilePath, left_out: tuple[str, ...]) -> dict[str, bytes]:
    try:
        names = os.listxattr(path)
    except (AttributeError, OSError):  # This system or file system has none.
        return {}
    found = {}
    for name in names:
        if not name.startswith(left_out):
            with suppress(OSError):  # It was removed just now.
                found[name] = os.getxattr(path, name)
    return found


def _write(path: Path, extended: dict[str, bytes]) -> list[str]:
    with suppress(AttributeError, OSError):  # The folder's default list may name people whom the file didn't.
        os.removexattr(path, _ACCESS_LIST)
    present = _read(path, ())
    lost = []
    # Access lists come last, since they may take away our right to write the others.
    for name in sorted(extended, key=lambda name: name.startswith("system.")):
        try:
            if present.get(name) != extended[name]:
                os.setxattr(path, name, extended[name])
        except OSError:
            lost.append(name)
    return lost


def _least_rights(access_list: bytes) -> int:
    """What every user and group that the list names may do."""
    least = 0o7
    for kind, rights, _ in _ENTRY.iter_unpack(access_list[4:]):
        if kind not in (_OWNER_ENTRY, _OTHERS_ENTRY):
            least &= rights
    return least


def _copy_on_macos(old: FilePath, new: Path) -> None:
    """Python has no calls for extended attributes there."""
    import ctypes

    with suppress(AttributeError):
        ctypes.CDLL(None).copyfile(os.fsencode(old), os.fsencode(new), None, _COPYFILE_ACL_AND_XATTR)
