"""Changing one folder of an archive.

An entry is removed from the catalogue before its file moves, and added after its file has arrived. So a kill
leaves at worst a file that is not listed, which the next run adopts, and never a catalogue that is wrong.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import chain
from pathlib import Path

from sparsecodec.archive import names
from sparsecodec.archive.catalogue import (
    Entry,
    Head,
    new_id,
    read_catalogue,
    record,
    removal,
    rewrite_catalogue,
)
from sparsecodec.archive.stored_folder import top_of
from sparsecodec.archive.tree import Node
from sparsecodec.pipeline.file_attributes import Attributes
from sparsecodec.pipeline.file_lock import locked
from sparsecodec.pipeline.safe_output import sync_folder

_OWNER_RIGHTS = 0o700  # We must be able to write into the folder, even if its source is read-only.
_WRITER = ".spcodec-writer"  # Only its lock exists.


class FolderWriter:
    """`path` is a real folder, and no link."""

    def __init__(self, path: Path) -> None:
        self.path = path
        catalogue = read_catalogue(path)
        catalogue.refuse_if_newer(path)
        self._listed = catalogue.entries

    def describe(self, node: Node | None) -> Head:
        """Give it a sound catalogue, with the mode and time of its source if they are known."""
        catalogue = read_catalogue(self.path)
        head = catalogue.head or Head(new_id())
        if node:
            head = head._replace(mode=node.mode, mtime_ns=node.mtime_ns)
        if head != catalogue.head or catalogue.damage:
            rewrite_catalogue(self.path, head)
        return head

    def hide_like(self, source: Path, node: Node) -> None:
        """Let in nobody whom the folder `source` keeps out."""
        Attributes.of_folder(source, node.mode).give_to(self.path)

    def put(self, entry: Entry) -> None:
        record(self.path, entry)
        self._listed[entry.stored] = entry

    def forget(self, stored: str) -> None:
        if stored in self._listed:
            record(self.path, removal(stored))
            del self._listed[stored]

    def is_taken(self, stored: str) -> bool:
        """The system is asked, since it may take `A.spc` for `a.spc`."""
        return stored in self._listed or os.path.lexists(self.path / stored)

    def free_name(self, candidates: Iterable[str]) -> str:
        return next(stored for stored in candidates if not self.is_taken(stored))

    def take_in(self, path: Path, entry: Entry, *, has_twin: bool = False) -> Entry:
        """Move the file at `path` here and list it: as `entry.stored` if that is given and free."""
        candidates = chain(filter(None, [entry.stored]), stored_names(entry, has_twin=has_twin))
        stored = entry.stored if path == self.path / entry.stored else self.free_name(candidates)
        with locked(path) if entry.is_stream else nullcontext():  # An edit that has begun ends first.
            path.rename(self.path / stored)
        sync_folder(self.path)
        entry = entry._replace(stored=stored).with_stored(Node.of((self.path / stored).lstat()))
        self.put(entry)
        return entry

    def subfolder(self, name: str, source: Path, stored: str | None = None) -> "FolderWriter":
        """The folder for `name`, which is made and listed if need be. `stored` is where it is already."""
        node = Node.of(source.stat())
        if stored is None:
            stored = self.free_name(names.copy_names(name, is_file=False))
            (self.path / stored).mkdir(mode=_OWNER_RIGHTS)
        writer = FolderWriter(self.path / stored)
        writer.hide_like(source, node)
        self.list_subfolder(name, stored, writer.describe(node))
        return writer

    def list_subfolder(self, name: str, stored: str, head: Head) -> None:
        entry = Entry("folder", name, stored, id=head.id)
        if self._listed.get(stored) != entry:
            self.put(entry)

    def tidy(self) -> None:
        """Leave one line for each entry."""
        if not read_catalogue(self.path).is_tidy:
            rewrite_catalogue(self.path)

    def remove_if_empty(self, parent: "FolderWriter") -> bool:
        if self._listed or {path.name for path in self.path.iterdir()} - {names.CATALOGUE}:
            return False
        parent.forget(self.path.name)
        (self.path / names.CATALOGUE).unlink(missing_ok=True)
        self.path.rmdir()
        return True


def stored_names(entry: Entry, *, has_twin: bool = False) -> Iterator[str]:
    if entry.is_stream:
        return names.stream_names(entry.name, has_twin=has_twin)
    if entry.kind == "header":
        return names.copy_names(f"{entry.name}.header")
    return names.copy_names(entry.name, is_file=entry.node_kind == "file")


@contextmanager
def writing_archive(archive: Path, source: Node | None = None) -> Iterator[None]:
    """Make the archive's folder if need be, as private as its `source`, and wait to be its only writer."""
    archive.mkdir(source.mode | _OWNER_RIGHTS if source else 0o777, parents=True, exist_ok=True)
    with locked(top_of(archive) / _WRITER):
        yield
