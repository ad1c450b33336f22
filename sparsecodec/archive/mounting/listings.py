"""What each folder of an archive shows, read again whenever the folder or its catalogue changes."""

import errno
import os
import stat
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bitstream.errors import SparseCodecError
from bitstream.stream.sequential import read_header
from sparsecodec.archive import names
from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.stored_folder import StoredFolder, other_name
from sparsecodec.archive.tree import open_regular
from sparsecodec.pipeline.original.block_cache import BlockCache
from sparsecodec.pipeline.original.stand_ins import extension_of_original
from sparsecodec.pipeline.safe_output import CLOCK_STEP_NS

_CACHE_BYTES = 48 << 20
_ENTRY_BYTES = 1200  # about what a name takes in a listing
# While a sync fills a large folder, reading it for every question would make `ls -l` quadratic.
_LARGE_FOLDER = 200
_REST_AN_ENTRY = 0.0005  # seconds

Version = tuple[int, ...]


def version_of(status: os.stat_result) -> Version:
    """It changes whenever a file is written to or replaced."""
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Listing(NamedTuple):
    folder: StoredFolder
    entries: dict[str, Entry]  # by the name that is shown


class Listings:
    def __init__(self) -> None:
        self._folders = BlockCache(_CACHE_BYTES)

    def of(self, path: Path) -> Listing:
        """A link in the place of the folder raises."""
        return self._folders.get(path, lambda: _Watched(path), _Watched.memory).current()


class _Watched:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._catalogue = path / names.CATALOGUE
        self._lock = threading.Lock()
        self._read(self._versions())

    def memory(self) -> int:
        return (len(self._listing.entries) + 1) * _ENTRY_BYTES

    def current(self) -> Listing:
        versions = self._versions()
        with self._lock:
            if versions != self._trusted_versions and time.monotonic() >= self._rests_until:
                self._read(versions)
            return self._listing

    def _versions(self) -> list[Version]:
        status = self._path.lstat()
        if not stat.S_ISDIR(status.st_mode):
            raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR))
        with suppress(OSError):
            return [version_of(status), version_of(self._catalogue.lstat())]
        return [version_of(status)]

    def _read(self, versions: list[Version]) -> None:
        now = time.time_ns()
        folder = StoredFolder.read(self._path)
        self._listing = Listing(folder, _shown(folder))
        # A second change within one step of the clock would leave the same times.
        times = [version[-1] for version in versions] + [node.mtime_ns for node in folder.nodes.values()]
        is_settled = all(abs(now - each) > CLOCK_STEP_NS for each in times)
        self._trusted_versions = versions if is_settled else None
        rest = len(folder.nodes) * _REST_AN_ENTRY if len(folder.nodes) > _LARGE_FOLDER else 0
        self._rests_until = time.monotonic() + rest


def _shown(folder: StoredFolder) -> dict[str, Entry]:
    """A missing file stays, so that a backup fails on it and does not delete its own copy.

    A missing folder has usually been moved by hand, and shows where it is now.
    """
    entries = {
        name: entry
        for name, entry in folder.contents().items()
        if folder.node_of(entry) or entry.kind not in ("folder", "link")
    }
    for name in [name for name, entry in entries.items() if entry.kind == "import"]:
        entry = entries.pop(name)
        shown = _name_of_import(folder.path / entry.stored) or name
        entries[other_name(shown, entries) if shown in entries else shown] = entry
    return entries


def _name_of_import(path: Path) -> str | None:
    """`decode` would make a FLAC of it, whose size only encoding can tell. Here it is a WAV or a .npy."""
    with suppress(SparseCodecError, OSError), open_regular(path) as file:
        return names.name_of_stream(path.name, extension_of_original(read_header(file)))
    return None
