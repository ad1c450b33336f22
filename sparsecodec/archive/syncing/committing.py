"""Carrying out single steps of a plan. Only this module, on one thread, changes names and catalogues."""

import errno
import os
from contextlib import suppress
from pathlib import Path

from bitstream.errors import UnsupportedInputError
from sparsecodec.archive import names
from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.folder_writer import FolderWriter
from sparsecodec.archive.set_aside import SetAside
from sparsecodec.archive.syncing.planning import Step
from sparsecodec.archive.syncing.storing import CHANGED, Staged
from sparsecodec.archive.syncing.survey import Folder, Item
from sparsecodec.archive.tree import Node
from sparsecodec.pipeline.carried_edits import describe_edits
from sparsecodec.pipeline.file_lock import locked
from sparsecodec.pipeline.safe_output import CLOCK_STEP_NS, discard_abandoned
from sparsecodec.pipeline.stored_edits import edits_in


class Committer:
    def __init__(self, archive: Path) -> None:
        self.set_aside = SetAside(archive)
        self._writers: dict[Folder, FolderWriter] = {}
        self._left: set[Folder] = set()  # that a file has moved out of

    def writer(self, folder: Folder) -> FolderWriter:
        if folder.stored is None:
            raise OSError(errno.ENOENT, "its folder could not be made in the archive")
        if folder not in self._writers:
            self._writers[folder] = FolderWriter(folder.stored)
        return self._writers[folder]

    def prepare(self, folder: Folder) -> None:
        """Make it if it is new, clear away what a killed run left, and give it a sound catalogue."""
        stored = folder.stored.name if folder.stored else None
        if folder.parent and folder.node:
            writer = self.writer(folder.parent).subfolder(folder.source.name, folder.source, stored)
            folder.stored = writer.path
        else:
            writer = self.writer(folder)
            if folder.node:
                writer.hide_like(folder.source, folder.node)
            head = writer.describe(folder.node)
            if folder.parent:
                self.writer(folder.parent).list_subfolder(folder.source.name, writer.path.name, head)
        self._writers[folder] = writer
        for staged in writer.path.glob(names.STAGED.format("*")):
            staged.unlink()
        discard_abandoned(writer.path)

    def relist(self, item: Item, entry: Entry) -> None:
        if item.node and item.entry and item.node.kind == "file" and item.node.mode != item.entry.mode:
            _give_mode(item.stored_path, item.node)
        self.writer(item.folder).put(entry)

    def forget(self, item: Item) -> None:
        if item.entry:
            self.writer(item.folder).forget(item.entry.stored)

    def put_aside(self, item: Item, entry: Entry | None = None) -> None:
        """Take it off the catalogue, and move its file, if it has one. That holds `entry`, if not its own."""
        if item.entry is None or item.stored is None:
            self.forget(item)
            return
        self.set_aside.prepare(item.folder.way)
        self.forget(item)
        self.set_aside.take(item.folder.way, item.stored_path, entry or item.entry)

    def move(self, step: Step, replaced: Entry | None) -> list[str]:
        """`replaced` is what the item's own file holds. Returns warnings."""
        assert step.donor and step.entry and step.item.node
        warnings = self._make_room(step.item, replaced)
        self.forget(step.donor)
        if step.item.node.kind == "file":
            _give_mode(step.donor.stored_path, step.item.node)
        self._arrive(step.item, step.donor.stored_path, step.entry)
        self._left.add(step.donor.folder)
        return warnings

    def store(self, step: Step, staged: Staged, replaced: Entry | None) -> list[str]:
        """Give a staged file its name. Returns warnings."""
        item = step.item
        donor = step.donor
        entry = staged.entry
        if item.entry and item.entry.is_stream and entry.is_stream:
            entry = entry._replace(stored=item.entry.stored)
        if item.stored and staged.entry.node_kind == "file":
            _show_change_to_backups(staged.path, item.stored)
        has_same_bytes = donor is item and replaced is not None and replaced.sha256 == entry.sha256
        if not (donor and step.ends_donor and (staged.has_donors_frames or has_same_bytes)):
            keeps_edits = donor is item and staged.has_donors_edits
            warnings = self._make_room(item, replaced, keeps_edits=keeps_edits)
            self._arrive(item, staged.path, entry)
            return warnings
        with locked(donor.stored_path):
            if Node.of(donor.stored_path.lstat()) != donor.stored:  # It has new edits, which would be lost.
                raise UnsupportedInputError(f"{donor.stored_path}: {CHANGED}")
            warnings = [] if donor is item else self._make_room(item, replaced)
            if staged.header:
                self.set_aside.take(donor.folder.way, *staged.header)
            self.forget(donor)
            # It first takes the donor's place, so that no kill leaves the audio in the archive twice.
            staged.path.replace(donor.stored_path)
            self._arrive(item, donor.stored_path, entry)
        self._left.add(donor.folder)
        return warnings

    def _make_room(self, item: Item, replaced: Entry | None, *, keeps_edits: bool = False) -> list[str]:
        if item.replaces and item.replaces.stored:
            raise OSError(errno.EEXIST, "the folder that had its name could not be set aside")
        has_stream = item.stored and item.entry and item.entry.is_stream
        edited = describe_edits(edits_in(item.stored_path)) if has_stream and not keeps_edits else ""
        self.put_aside(item, replaced)
        return [f"these tag edits stay with the version that is set aside: {edited}"] if edited else []

    def _arrive(self, item: Item, path: Path, entry: Entry) -> None:
        self.writer(item.folder).take_in(path, entry, has_twin=item.has_twin)

    def emptied(self, gone_folders: list[Folder]) -> list[Folder]:
        """The gone folders that have moved, with their files. The deepest come first."""
        left = set()
        for folder in self._left:
            while folder.node is None and folder.parent:
                left.add(folder)
                folder = folder.parent
        moved = set()
        for folder in gone_folders:  # An empty folder moves with its parent.
            if folder in left or folder.parent in moved:
                moved.add(folder)
        return [folder for folder in reversed(gone_folders) if folder in moved]

    def remove_if_empty(self, folder: Folder) -> None:
        if (
            folder.stored
            and folder.parent
            and self.writer(folder).remove_if_empty(self.writer(folder.parent))
        ):
            folder.stored = None
            del self._writers[folder]

    def finish(self) -> None:
        self.set_aside.finish()
        for writer in self._writers.values():
            writer.tidy()


def _give_mode(path: Path, node: Node) -> None:
    with suppress(OSError):  # FAT has no permissions.
        path.chmod(node.mode & 0o666)


def _show_change_to_backups(path: Path, old: Node) -> None:
    """Backup programs take an equal size and time for an equal content."""
    new = path.stat()
    if new.st_size == old.size and abs(new.st_mtime_ns - old.mtime_ns) < CLOCK_STEP_NS:
        os.utime(path, ns=(new.st_atime_ns, old.mtime_ns + CLOCK_STEP_NS))
