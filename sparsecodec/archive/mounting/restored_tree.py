"""An archive as the tree that it came from, read-only: list, stat and open. It needs no FUSE.

Paths are those that are shown, such as "/album/01.flac". Every failure is an OSError.
"""

import errno
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from bitstream.errors import DamagedStreamError, UnsupportedInputError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.sequential import read_header
from sparsecodec.archive.catalogue import Entry, find_entry
from sparsecodec.archive.mounting.listings import Listing, Listings, Version, version_of
from sparsecodec.archive.mounting.served_files import CopyContent, ServedFile, Status, StreamContent
from sparsecodec.archive.names import CATALOGUE
from sparsecodec.archive.stored_files import MISSING, NOT_AS_LISTED, sha256_of
from sparsecodec.archive.tree import PERMISSIONS, Node, open_regular, opened_below
from sparsecodec.pipeline.file_bytes import file_digest
from sparsecodec.pipeline.input_files import naming
from sparsecodec.pipeline.original.block_cache import BlockCache
from sparsecodec.pipeline.original.original_file import OriginalFile
from sparsecodec.pipeline.original.stored_source import CachedStream
from sparsecodec.pipeline.safe_output import CLOCK_STEP_NS
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.user_text import FILE_ERRORS, cause_of

_BLOCK_CACHE_BYTES = 64 << 20
_FACT_CACHE_BYTES = 16 << 20
_LINES_REMEMBERED = 4096
_ORDINARY_ERRORS = (errno.ENOENT, errno.ENOTDIR, errno.EACCES)  # The program that asked can explain these.


class _Place(NamedTuple):
    shown: str
    path: Path  # of what is stored
    entry: Entry
    is_listed: bool


class _Facts(NamedTuple):
    """What only a stream itself can tell."""

    size: int
    has_edits: bool = False
    is_as_listed: bool = True


class RestoredTree:
    """`tell` gets a line for each damage and each warning, once. Nothing is read through a link."""

    def __init__(
        self,
        archive: Path,
        tell: Callable[[str], None],
        *,
        apply_tags: bool = True,
        threads: Threads = None,
        work_limit: bool = True,
    ) -> None:
        self.top = archive.resolve()
        self._tell = lru_cache(_LINES_REMEMBERED)(tell)
        self._apply_tags = apply_tags
        self._work_limit = work_limit
        self._listings = Listings()
        self._blocks = BlockCache(_BLOCK_CACHE_BYTES, threads)
        self._facts = BlockCache(_FACT_CACHE_BYTES)
        self._edit_times: dict[Path, tuple[Version, int]] = {}

    def list(self, shown: str) -> dict[str, int]:
        """Each name, with the bits of its kind."""
        kinds = {"folder": stat.S_IFDIR, "link": stat.S_IFLNK, "file": stat.S_IFREG}
        entries = self._listing(self._find(shown)).entries
        return {name: kinds[entry.node_kind] for name, entry in entries.items()}

    def stat(self, shown: str) -> Status:
        """No frame is decoded. A damaged file has its listed size, and fails when it is opened."""
        place = self._find(shown)
        entry = place.entry
        if entry.node_kind == "file":
            with suppress(OSError):
                if stat.S_ISREG((stored := place.path.lstat()).st_mode):
                    return self._file_status(place, stored)
            if place.is_listed:
                owner = place.path.parent.lstat()
                return Status(
                    stat.S_IFREG | entry.mode, entry.size, entry.mtime_ns, owner.st_uid, owner.st_gid
                )
        stored = place.path.lstat()
        if Node.of(stored).kind != entry.kind:
            raise _error(errno.ENOENT)
        if entry.kind == "folder":
            return self._folder_status(place, stored)
        mtime_ns = entry.mtime_ns if place.is_listed else stored.st_mtime_ns
        return Status(stored.st_mode, stored.st_size, mtime_ns, stored.st_uid, stored.st_gid)

    def read_link(self, shown: str) -> str:
        path = self._find(shown).path
        with opened_below(self.top, path.parent) as folder:
            return os.readlink(path.name, dir_fd=folder)

    def open(self, shown: str) -> ServedFile:
        place = self._find(shown)
        reporting = partial(self._reporting, place)
        with reporting(), ExitStack() as stack:
            file = stack.enter_context(self._open_stored(place))
            stored = os.fstat(file.fileno())
            content: CopyContent | StreamContent
            if place.entry.is_stream:
                original, facts = self._examine(place, file)
                content = StreamContent(original)
            else:
                self._check_copy(place, file)
                content = CopyContent(file, stored.st_size)
                facts = _Facts(stored.st_size)
            status = self._status(place, stored, facts)
            stack.pop_all()
        return ServedFile(status, content, file, reporting)

    def _find(self, shown: str) -> _Place:
        place = _Place("", self.top, Entry("folder", "", ""), False)
        for name in filter(None, shown.split("/")):
            folder, entries = self._listing(place)
            if (entry := entries.get(name)) is None:
                raise _error(errno.ENOENT)
            place = _Place(f"{place.shown}/{name}", place.path / entry.stored, entry, folder.is_listed(entry))
        return place

    def _listing(self, place: _Place) -> Listing:
        if place.entry.kind != "folder":
            raise _error(errno.ENOTDIR)
        with self._reporting(place):
            listing = self._listings.of(place.path)
        if damage := listing.folder.catalogue.damage:
            self._tell(
                f"{place.path / CATALOGUE}: {damage}, so names are guessed; `spcodec sync` rebuilds it"
            )
        return listing

    def _folder_status(self, place: _Place, stored: os.stat_result) -> Status:
        mode = stored.st_mode & PERMISSIONS
        mtime_ns = stored.st_mtime_ns
        if os.path.lexists(place.path / CATALOGUE):  # Without one, listing it would open every stream.
            with suppress(OSError):
                head = self._listing(place).folder.catalogue.head
                if head and head.mode:
                    mode = head.mode
                    mtime_ns = head.mtime_ns
        return Status(stat.S_IFDIR | mode, stored.st_size, mtime_ns, stored.st_uid, stored.st_gid)

    def _file_status(self, place: _Place, stored: os.stat_result) -> Status:
        facts = _Facts(stored.st_size if place.entry.kind == "copy" else place.entry.size)
        if place.entry.is_stream:
            key = version_of(stored), place.entry.sha256
            with suppress(OSError), self._reporting(place):
                facts = self._facts.get(key, partial(self._stream_facts, place, stored), lambda _: 0)
        return self._status(place, stored, facts)

    def _stream_facts(self, place: _Place, stored: os.stat_result) -> _Facts:
        """The catalogue's word saves reading a FLAC's recipes."""
        entry = place.entry
        is_known = place.is_listed and entry.kind == "stream" and entry.matches_stored(Node.of(stored))
        with self._open_stored(place) as file:
            if is_known and not (self._apply_tags and read_header(file).edits_size):
                return _Facts(entry.size)
            file.seek(0)
            return self._examine(place, file)[1]

    def _examine(self, place: _Place, file: BinaryIO) -> tuple[OriginalFile, _Facts]:
        stored = os.fstat(file.fileno())
        stream = IndexedStream(file)
        source = CachedStream(stream, self._blocks, version_of(stored), self._work_limit)
        original = OriginalFile(source, apply_tags=self._apply_tags)
        if original.notice:
            self._tell(f"{_names_of(place)}: {original.notice}")
        is_changed = place.is_listed and not place.entry.matches_stored(Node.of(stored))
        is_other = is_changed and place.entry.kind == "stream" and not _lists(place, file_digest(stream))
        if is_other:  # Its own checksums vouch for it, and the audio never depends on a catalogue.
            self._tell(f"{_names_of(place)}: {NOT_AS_LISTED}; what it holds is shown")
        return original, _Facts(original.size, original.has_edits, not is_other)

    def _check_copy(self, place: _Place, file: BinaryIO) -> None:
        """A copy has no checksums of its own, so all of it is hashed before its first byte is given."""
        if place.entry.kind == "header":
            raise UnsupportedInputError(
                "it is only an earlier header; `spcodec decode --all-files` restores it"
            )
        if place.entry.sha256:
            digest = self._facts.get(version_of(os.fstat(file.fileno())), partial(sha256_of, file))
            if not _lists(place, digest):
                raise DamagedStreamError(NOT_AS_LISTED)

    def _status(self, place: _Place, stored: os.stat_result, facts: _Facts) -> Status:
        is_described = place.is_listed and facts.is_as_listed
        mode = place.entry.mode if is_described else stored.st_mode & PERMISSIONS
        mtime_ns = place.entry.mtime_ns if is_described else stored.st_mtime_ns
        if facts.has_edits:
            mtime_ns = self._time_of_edit(place.path, stored, mtime_ns)
        version = version_of(stored)
        return Status(stat.S_IFREG | mode, facts.size, mtime_ns, stored.st_uid, stored.st_gid, version)

    def _time_of_edit(self, path: Path, stored: os.stat_result, source_time: int) -> int:
        """When the stream was last replaced: some scanners look only at what is newer than their last run.

        An edit often keeps the size, so each is also a step of the clock later than the one shown before.
        """
        version, mtime_ns = self._edit_times.get(path, (None, source_time))
        if version != version_of(stored):
            mtime_ns = max(stored.st_ctime_ns, max(mtime_ns, source_time) + CLOCK_STEP_NS)
            self._edit_times[path] = version_of(stored), mtime_ns
        return mtime_ns

    def _open_stored(self, place: _Place) -> BinaryIO:
        try:
            with opened_below(self.top, place.path.parent) as folder:
                return open_regular(Path(place.path.name), folder)
        except OSError as error:
            if place.is_listed and error.errno in (errno.ENOENT, errno.ELOOP):  # A link may have its place.
                raise DamagedStreamError(MISSING) from None
            error.filename = os.fspath(place.path)
            raise

    @contextmanager
    def _reporting(self, place: _Place) -> Iterator[None]:
        try:
            with naming(place.path):
                yield
        except FILE_ERRORS as error:
            if getattr(error, "errno", None) in _ORDINARY_ERRORS:
                raise
            self._tell(f"{_names_of(place)}: {cause_of(error, place.path)}")
            raise _error(errno.EIO) from error


def _lists(place: _Place, digest: str | None) -> bool:
    """Whether the catalogue has this hash for it. A sync may have listed it only just now."""
    if digest == place.entry.sha256:
        return True
    entry = find_entry(place.path.parent, place.path.name)
    return entry is None or entry.sha256 == digest


def _names_of(place: _Place) -> str:
    return f"{place.shown[1:] or '.'} ({place.path})"


def _error(number: int) -> OSError:
    return OSError(number, os.strerror(number))
