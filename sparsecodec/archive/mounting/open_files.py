"""Keeping each open file's version, though the kernel has one size and one page cache for each path.

The page cache belongs to the version that was opened first, and is needed to map a file into memory.
While that is open:

- A newer version that is at least as long shows at once. It is read past the page cache.
- A shorter one, or the file's removal, shows only when it is closed. The kernel would cut it off.
"""

import errno
import os
import stat
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import NamedTuple

from sparsecodec.archive.mounting.restored_tree import RestoredTree
from sparsecodec.archive.mounting.served_files import ServedFile, Status

_SETTLING_SECONDS = 0.1  # for the kernel to act on an answer, or to pass on a close
_CAN_PASS_THE_CACHE = sys.platform == "linux"  # Elsewhere, every newer version waits.


class _PageCache:
    """The handles that read one path through the page cache, all of one version.

    The kernel takes its one size from our latest answer. If that grew in the middle of a read at the end of
    the older version, the reader would get zeros after the end. So answers of two sizes take turns.
    """

    def __init__(self, file: ServedFile) -> None:
        self.status = file.status
        self.files: dict[int, ServedFile] = {}  # by handle
        self.is_released = threading.Event()
        self._turn = threading.Lock()
        self._size = file.status.size
        self._reads: list[None] = []  # one for each that is running
        self._last_use = 0.0

    def announce(self, status: Status) -> Status:
        with self._turn:
            while status.size != self._size and not self._is_quiet():
                time.sleep(_SETTLING_SECONDS / 10)
            self._size = status.size
            self._last_use = time.monotonic()
        return status

    @contextmanager
    def reading(self) -> Iterator[None]:
        self._reads.append(None)
        try:
            yield
        finally:
            self._last_use = time.monotonic()
            self._reads.pop()

    def _is_quiet(self) -> bool:
        return not self._reads and time.monotonic() - self._last_use > _SETTLING_SECONDS

    def admits(self, newer: Status) -> bool:
        """Whether `newer` may be shown while these handles are open."""
        if newer.version == self.status.version:
            return True
        return _CAN_PASS_THE_CACHE and stat.S_ISREG(newer.mode) and newer.size >= self.status.size


class _Handle(NamedTuple):
    path: str
    file: ServedFile
    cache: _PageCache | None  # None if it is read past the page cache


class OpenFiles:
    """A tree's files by numbered handles."""

    def __init__(self, tree: RestoredTree) -> None:
        self._tree = tree
        self._lock = threading.Lock()
        self._numbers = count(1)
        self._handles: dict[int, _Handle] = {}
        self._caches: dict[str, _PageCache] = {}  # by path

    def stat(self, path: str) -> Status:
        cache = self._caches.get(path)
        if cache is None:
            return self._tree.stat(path)
        with suppress(OSError):
            if cache.admits(status := self._tree.stat(path)):
                return cache.announce(status)
        if cache.is_released.wait(_SETTLING_SECONDS):
            return self.stat(path)
        return cache.announce(cache.status)

    def stat_open(self, number: int) -> Status:
        path, file, _ = self._handles[number]
        cache = self._caches.get(path)
        return cache.announce(file.status) if cache else file.status

    def open(self, path: str) -> int:
        cache = self._caches.get(path)
        try:
            file = self._tree.open(path)
        except OSError:
            with self._lock:
                if cache is None or not cache.files:
                    raise
                return self._add(path, next(iter(cache.files.values())), cache)
        if cache and file.status.version != cache.status.version:
            cache.is_released.wait(_SETTLING_SECONDS)
        with self._lock:
            cache = self._caches.setdefault(path, _PageCache(file))
            if file.status.version == cache.status.version:
                return self._add(path, file, cache)
            if cache.admits(file.status):
                return self._add(path, file, None)
            file.close()
            return self._add(path, next(iter(cache.files.values())), cache)

    def uses_page_cache(self, number: int) -> bool:
        return self._handles[number].cache is not None

    def read(self, number: int, offset: int, size: int, *, for_page_cache: bool) -> bytes:
        _, file, cache = self._handles[number]
        if cache:
            with cache.reading():
                return file.read(offset, size)
        if for_page_cache:  # A private mapping asks so. The older version's readers would get these bytes.
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        return file.read(offset, size)

    def close(self, number: int) -> None:
        with self._lock:
            path, file, cache = self._handles.pop(number)
            if cache:
                del cache.files[number]
                if any(other is file for other in cache.files.values()):
                    return
                if not cache.files:
                    del self._caches[path]
                    cache.is_released.set()
        file.close()

    def _add(self, path: str, file: ServedFile, cache: _PageCache | None) -> int:
        number = next(self._numbers)
        self._handles[number] = _Handle(path, file, cache)
        if cache:
            cache.files[number] = file
        return number
