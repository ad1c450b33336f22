"""Reading a file whose size or time has changed, on either side, to learn what has really happened to it."""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from bitstream.errors import NewerVersionError, SparseCodecError
from bitstream.stream.sequential import read_header
from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.sources import is_recording, is_restored_exactly
from sparsecodec.archive.stored_files import (
    audio_key,
    describe_stream,
    read_stored,
    sha256_of,
    sha256_of_link,
    stated_audio_key,
)
from sparsecodec.archive.syncing.survey import Item
from sparsecodec.archive.tree import Node, open_regular
from sparsecodec.containers import open_source
from sparsecodec.containers.formats import INSTRUMENTS
from sparsecodec.pipeline.carried_edits import source_metadata
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.source_scan import scan_source
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.user_text import cause_of

_BLOCK = 1 << 20
_CONTROL_CODE = re.compile(rb"[\x00-\x08\x0e-\x19]")  # No text has one.


@dataclass
class Examined:
    """`entry` is what the archive should hold, and `held` what it does hold, or None if it has `damage`."""

    entry: Entry | None = None
    held: Entry | None = None
    damage: str | None = None
    sha256: str = ""  # of the source, like the rest
    audio: str = ""
    fault: str | None = None  # why it may not replace an earlier version
    has_other_tags: bool = False
    has_other_description: bool = False  # than the one that its stream was coded by


@dataclass(frozen=True)
class Examining:
    """A task. `moved_hashes` are those of gone files that this one may be. A match ends the search."""

    source: str
    node: Node | None
    stored: str | None
    entry: Entry | None
    reads_stored: bool
    reads_source: bool
    seeks_audio: bool  # Some stream in the archive may have this file's samples.
    moved_hashes: frozenset[str]
    reads_description: bool
    trusts_md5: bool  # A stream will be written from the file, which shows whether its stated MD5 is true.

    def with_absolute_paths(self) -> Self:
        stored = self.stored and os.fspath(Path(self.stored).absolute())
        return replace(self, source=os.fspath(Path(self.source).absolute()), stored=stored)

    def run(self, threads: Threads, progress: Progress | None) -> Examined:
        found = Examined(self.entry, self.entry if self.stored else None)
        if self.reads_stored:
            self._read_stored(found, progress)
        if self.node and self.reads_source:
            self._read_source(found, self.node, progress)
        elif self.entry:
            found.sha256 = self.entry.sha256
        if self.reads_description and self.stored and found.held and found.held.kind == "stream":
            found.has_other_description = _has_other_description(Path(self.source), Path(self.stored))
        return found

    def _read_stored(self, found: Examined, progress: Progress | None) -> None:
        assert self.stored and self.entry
        path = Path(self.stored)
        entry = self.entry
        try:
            found.held = read_stored(path, entry, progress)
        except NewerVersionError:
            raise
        except (SparseCodecError, OSError) as error:
            if isinstance(error, PermissionError):  # That says nothing against the file.
                raise
            found.held = None
            found.damage = (
                str(error.args[0]) if isinstance(error, SparseCodecError) else cause_of(error, path)
            )
        if entry.sha256 or entry.audio:
            return
        found.entry = found.held or entry  # It was not listed, so it has only its own word.
        if found.damage and entry.is_stream:
            with suppress(SparseCodecError, OSError):
                found.entry = describe_stream(path, entry)

    def _read_source(self, found: Examined, node: Node, progress: Progress | None) -> None:
        if node.kind == "link":
            found.sha256 = sha256_of_link(node.target)
        else:
            with Path(self.source).open("rb") as file:
                found.sha256 = sha256_of(file, progress)
        old = found.entry if self.stored else None
        if found.sha256 in self.moved_hashes or (old and old.kind != "import" and found.sha256 == old.sha256):
            return
        has_old_audio = old is not None and old.is_stream
        needs_audio = node.kind == "file" and (has_old_audio or self.seeks_audio)
        if needs_audio and is_restored_exactly(Path(self.source)):
            self._read_audio(found, node)
        if old:
            found.fault = found.fault or self._fault_against(old, node, found)

    def _read_audio(self, found: Examined, node: Node) -> None:
        old = found.entry if self.stored else None
        if old and self._states_audio_of(old, node):
            found.audio = old.audio
            return
        try:
            scan = scan_source(self.source)
        except SparseCodecError as error:
            found.fault = str(error.args[0]) if old and old.audio else None
            return
        found.audio = audio_key(scan.container, scan.audio, scan.digests, scan.placement)
        found.fault = scan.cut
        if self.stored and old and found.held and old.matches_source(node) and old.audio == found.audio != "":
            before = source_metadata(self.stored)
            now = scan.metadata
            found.has_other_tags = before.tags != now.tags or before.pictures != now.pictures

    def _states_audio_of(self, old: Entry, node: Node) -> bool:
        """A change under the same size and time is suspect, and gets a full reading."""
        if not self.trusts_md5 or old.kind != "stream" or old.matches_source(node):
            return False
        return stated_audio_key(Path(self.source)) == old.audio != ""

    def _fault_against(self, old: Entry, node: Node, found: Examined) -> str | None:
        if node.kind == "link":
            return "the file that it links to is missing" if node.target == old.target else None
        if old.node_kind != "file":
            return None
        if node.size == 0 and old.stored_size:
            return "it is empty"
        if old.kind == "stream" and old.audio and not found.audio and not old.audio.startswith("raw:"):
            return "its audio can no longer be read"
        if old.kind == "copy" and found.held and self.stored and node.size < old.size:
            return "it is cut off" if _is_cut_off_copy(Path(self.stored), node.size, found.sha256) else None
        return None


def examinations(items: list[Item], *, checksum: bool, dry_run: bool) -> Iterator[tuple[Item, Examining]]:
    """The least reading that tells what has happened to each item."""
    stored = [(item.entry, item.node) for item in items if item.stored and item.entry]
    seeks_audio = any(held.is_stream for held, _ in stored)
    gone_hashes = defaultdict(set)  # by size
    for held, source in stored:
        if source is None:
            gone_hashes[held.size].add(held.sha256)
    for item in items:
        entry = item.entry
        node = item.node
        if entry and item.stored:
            reads_stored = checksum or not item.is_listed or not entry.matches_stored(item.stored)
            is_same = node and entry.matches_source(node) and entry.target == node.target
            reads_source = reads_stored or not is_same or entry.kind == "import"
        else:
            reads_stored = False
            reads_source = seeks_audio or bool(gone_hashes)
        task = Examining(
            os.fspath(item.source_path),
            node,
            os.fspath(item.stored_path) if item.stored else None,
            entry,
            reads_stored=reads_stored,
            reads_source=reads_source and node is not None and node.kind != "other",
            seeks_audio=seeks_audio,
            moved_hashes=frozenset(gone_hashes.get(node.size, ()) if node else ()),
            reads_description=node is not None and (checksum or item.folder.is_redescribed),
            trusts_md5=not dry_run,
        )
        yield item, task


def _has_other_description(source: Path, stored: Path) -> bool:
    """A description that is gone or cannot be read is no news: the stream keeps what it last said."""
    with open_regular(stored) as stream:
        old = read_header(stream)
    if old.container not in INSTRUMENTS or not is_recording(source):
        return False
    with source.open("rb") as file:
        new = open_source(file)
    if new.audio is None:
        return False
    geometries = {each.geometry if each else None for each in (old.placement, new.placement)}
    old_description = old.description.unpack() if old.description else b""
    return (new.audio, new.description) != (old.audio, old_description) or len(geometries) > 1


def _is_cut_off_copy(whole: Path, size: int, sha256: str) -> bool:
    """Whether the first `size` bytes of `whole` have this hash. A text may well lose its last lines."""
    hasher = hashlib.sha256()
    with open_regular(whole) as file:
        if not _CONTROL_CODE.search(file.read(_BLOCK)):
            return False
        file.seek(0)
        while block := file.read(min(_BLOCK, size - file.tell())):
            hasher.update(block)
    return hasher.hexdigest() == sha256
