"""What a folder holds, as the file system tells it without a file being opened."""

import errno
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

PERMISSIONS = 0o777  # No setuid, setgid or sticky bit is ever recorded or restored.
_CAREFUL_FLAGS = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)


class Node(NamedTuple):
    """One name in a folder. "other" is a pipe, a socket or a device."""

    kind: Literal["file", "folder", "link", "other"]
    size: int
    mtime_ns: int
    mode: int
    target: str = ""  # of a link, also of one that was followed to its file

    @classmethod
    def of(cls, status: os.stat_result, target: str = "") -> "Node":
        mode = status.st_mode
        if stat.S_ISREG(mode):
            return cls("file", status.st_size, status.st_mtime_ns, mode & PERMISSIONS, target)
        if stat.S_ISDIR(mode):
            return cls("folder", 0, status.st_mtime_ns, mode & PERMISSIONS)
        if stat.S_ISLNK(mode):
            return cls("link", 0, status.st_mtime_ns, mode & PERMISSIONS, target)
        return cls("other", 0, status.st_mtime_ns, mode & PERMISSIONS)


def list_folder(folder: Path, *, follow_file_links: bool) -> dict[str, Node]:
    """A link to a folder is never followed."""
    nodes = {}
    with os.scandir(folder) as found:
        for each in found:
            try:
                nodes[each.name] = _node_of(each, follow_file_links)
            except FileNotFoundError:  # It was removed just now.
                continue
    return nodes


def _node_of(found: os.DirEntry[str], follow_file_links: bool) -> Node:
    if not found.is_symlink():
        return Node.of(found.stat(follow_symlinks=False))
    target = os.readlink(found.path)  # noqa: PTH115 (pathlib would tidy the text)
    with suppress(OSError):
        if follow_file_links and found.is_file():
            return Node.of(found.stat(), target)
    return Node.of(found.stat(follow_symlinks=False), target)


def walk(top: Path, on_error: Callable[[OSError], None]) -> Iterator[tuple[Path, dict[str, Node]]]:
    """Each folder with its names in order, parents first. One that the caller removes is not entered."""
    waiting = [top]
    while waiting:
        folder = waiting.pop()
        try:
            nodes = dict(sorted(list_folder(folder, follow_file_links=True).items()))
        except OSError as error:
            on_error(error)
            continue
        yield folder, nodes
        waiting += [folder / name for name in reversed(nodes) if nodes[name].kind == "folder"]


@contextmanager
def opened_below(top: Path, folder: Path) -> Iterator[int]:
    """A descriptor of `folder`. A link anywhere between `top` and it raises, even one that came just now."""
    flags = getattr(os, "O_PATH", os.O_RDONLY) | os.O_DIRECTORY | os.O_NOFOLLOW
    with ExitStack() as stack:
        descriptor = None
        for name in (os.fspath(top), *folder.relative_to(top).parts):
            descriptor = os.open(name, flags, dir_fd=descriptor)
            stack.callback(os.close, descriptor)
        assert descriptor is not None
        yield descriptor


def open_regular(path: Path, folder: int | None = None) -> BinaryIO:
    """Open a file of an archive to read it. A link raises, and so does a pipe, which would block.

    `folder` is the descriptor of the folder in which a relative `path` starts.
    """

    def opener(name: str, flags: int) -> int:
        return os.open(name, flags | _CAREFUL_FLAGS, dir_fd=folder)

    file = open(path, "rb", opener=opener)  # noqa: SIM115
    if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        file.close()
        raise OSError(errno.EINVAL, "it is not a regular file", os.fspath(path))
    return file
