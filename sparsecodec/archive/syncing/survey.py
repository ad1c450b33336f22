"""Walking a source and its archive side by side. It keeps only what differs, and opens no listed file."""

import os
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from sparsecodec.archive import names
from sparsecodec.archive.catalogue import Catalogue, Entry
from sparsecodec.archive.set_aside import Way
from sparsecodec.archive.sources import has_describing_name, twins_among
from sparsecodec.archive.stored_folder import StoredFolder
from sparsecodec.archive.syncing.report import Change, failure_of
from sparsecodec.archive.tree import Node, list_folder
from sparsecodec.codec.presets import PRESETS, Preset
from sparsecodec.pipeline.user_text import FILE_ERRORS


@dataclass(eq=False)
class Folder:
    """A folder on both sides. `node` is None if the source no longer has it, `stored` until it is made."""

    parent: "Folder | None"
    source: Path
    node: Node | None
    stored: Path | None
    id: str = ""
    must_leave: bool = False  # A file or a link needs its name, or that of a folder above.
    is_redescribed: bool = False  # A file that describes recordings is new or changed, here or above.

    @property
    def way(self) -> Way:
        assert self.stored is not None
        return (*self.parent.way, (self.source.name, self.stored)) if self.parent else ()


@dataclass(eq=False)
class Item:
    """A name that needs a look. The source has `node`, and the archive has `stored` for `entry`."""

    folder: Folder
    name: str
    node: Node | None
    entry: Entry | None = None
    stored: Node | None = None
    is_listed: bool = True
    has_twin: bool = False
    replaces: Folder | None = None  # the folder that had its name

    @property
    def source_path(self) -> Path:
        return self.folder.source / self.name

    @property
    def stored_path(self) -> Path:
        assert self.folder.stored is not None and self.entry is not None
        return self.folder.stored / self.entry.stored


@dataclass
class Differences:
    """`folders` need to be made or described, parents first. `obstacles` have names that are needed."""

    folders: list[Folder] = field(default_factory=list)
    gone_folders: list[Folder] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    obstacles: list[Item] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)  # failures and warnings
    presets: Counter[str] = field(default_factory=Counter)
    shares: Counter[int] = field(default_factory=Counter)  # of parity
    unchanged: int = 0  # of the files that are not among `items`
    long_gone: int = 0
    source_size: int = 0
    stored_size: int = 0

    @property
    def usual_preset(self) -> Preset:
        """The one that most of the archive's streams have."""
        known = (name for name, _ in self.presets.most_common() if name in PRESETS)
        return PRESETS[next(known, "normal")]

    @property
    def usual_share(self) -> int:
        return max(self.shares, key=self.shares.__getitem__, default=0)


class Surveyor:
    """With `every_file`, nothing counts as unchanged. With `every_gone`, that holds for what is gone."""

    def __init__(self, source: Path, archive: Path, *, every_file: bool, every_gone: bool) -> None:
        self._every_file = every_file
        self._every_gone = every_gone or every_file
        self._archive = archive.resolve()
        self._top = Folder(None, source, Node.of(source.stat()), archive if archive.is_dir() else None)
        self._survey = Differences()
        self._waiting: list[tuple[Folder, Entry | None]] = [(self._top, None)]

    def survey(self) -> Differences:
        while self._waiting:
            folder, listed = self._waiting.pop()
            try:
                self._compare(folder, listed)
            except FILE_ERRORS as error:  # What is in a folder that cannot be read is not gone.
                if folder is self._top:
                    raise
                self._survey.changes.append(failure_of(folder.source, error))
        return self._survey

    def _compare(self, folder: Folder, listed: Entry | None) -> None:
        nodes = self._source_nodes(folder)
        stored = StoredFolder.read(folder.stored) if folder.stored else _NO_FOLDER
        stored.catalogue.refuse_if_newer(stored.path)
        self._note_folder(folder, listed, stored)
        folder.is_redescribed = _is_redescribed(folder, nodes, stored.catalogue)
        first_item = len(self._survey.items)
        first_waiting = len(self._waiting)
        source_names = list(nodes)
        guesses = stored.guesses(source_names)
        for entry in stored.catalogue.entries.values():
            held = stored.node_of(entry)
            if held is None and entry.stored in stored.nodes:
                self._add_obstacle(folder, stored, stored.guess(entry.stored))
            self._compare_entry(folder, entry, nodes.pop(entry.name, None), held, is_listed=True)
        for entry, is_twin in guesses:
            node = nodes.pop(entry.name, None)
            if is_twin:
                self._add_obstacle(folder, stored, entry)
            elif node or not names.is_systems_own(entry.stored):
                self._compare_entry(folder, entry, node, stored.nodes[entry.stored], is_listed=False)
        for name, node in sorted(nodes.items()):
            self._add_new(folder, name, node)
        if items := self._survey.items[first_item:]:
            twins = twins_among(source_names)
            for item in items:
                item.has_twin = item.name in twins
        self._waiting[first_waiting:] = sorted(self._waiting[first_waiting:], key=_name_of, reverse=True)

    def _source_nodes(self, folder: Folder) -> dict[str, Node]:
        if folder.node is None:
            return {}
        nodes = list_folder(folder.source, follow_file_links=True)
        for name in list(filter(names.is_litter, nodes)):
            del nodes[name]
        if self._archive.name in nodes and folder.source.resolve() == self._archive.parent:
            del nodes[self._archive.name]
        return nodes

    def _note_folder(self, folder: Folder, listed: Entry | None, stored: StoredFolder) -> None:
        catalogue = stored.catalogue
        node = folder.node
        head = catalogue.head
        folder.id = head.id if head else ""
        if node is None:
            self._survey.gone_folders.append(folder)
        is_placed = folder is self._top or (listed is not None and listed.id == folder.id)
        is_described = head and (node is None or (head.mode, head.mtime_ns) == (node.mode, node.mtime_ns))
        has_litter = stored.own.keys() - {names.CATALOGUE, names.SET_ASIDE}
        if has_litter or catalogue.damage or not (is_placed and is_described and catalogue.is_tidy):
            self._survey.folders.append(folder)
        if fault := self._fault_of(folder, listed, stored):
            path = os.fspath(stored.path / names.CATALOGUE)
            self._survey.changes.append(Change("warning", path, f"{fault}, so it is rebuilt"))

    def _fault_of(self, folder: Folder, listed: Entry | None, stored: StoredFolder) -> str | None:
        is_filled_top = folder is self._top and not all(map(names.is_systems_own, stored.nodes))
        return stored.catalogue.fault if listed or is_filled_top else stored.catalogue.damage

    def _compare_entry(
        self, folder: Folder, entry: Entry, node: Node | None, held: Node | None, *, is_listed: bool
    ) -> None:
        survey = self._survey
        if entry.kind == "folder":
            self._compare_subfolder(Item(folder, entry.name, node, entry, held, is_listed))
            return
        if held and entry.preset:
            survey.presets[entry.preset] += 1
            survey.shares[entry.recovery] += 1
        if is_listed and held and entry.matches_stored(held) and self._is_settled(folder, entry, node):
            survey.unchanged += node is not None
            survey.long_gone += node is None
            survey.source_size += entry.size
            survey.stored_size += entry.stored_size
        elif node and node.kind == "folder":
            survey.obstacles.append(Item(folder, entry.name, None, entry, held, is_listed))
            self._add_new(folder, entry.name, node)
        else:
            survey.items.append(Item(folder, entry.name, node, entry, held, is_listed))

    def _is_settled(self, folder: Folder, entry: Entry, node: Node | None) -> bool:
        if node is None:
            return entry.is_gone and not (self._every_gone or folder.must_leave)
        if self._every_file or entry.is_gone or entry.kind == "import":
            return False
        if folder.is_redescribed and entry.is_stream:
            return False
        is_alike = entry.mode == node.mode and entry.target == node.target and entry.node_kind == node.kind
        return is_alike and entry.matches_source(node)

    def _compare_subfolder(self, item: Item) -> None:
        parent = item.folder
        node = item.node
        if item.stored is None:  # Its entry goes, and what the source has there is new.
            (self._survey.obstacles if node else self._survey.items).append(replace(item, node=None))
            if node:
                self._add_new(parent, item.name, node)
            return
        folder = Folder(parent, item.source_path, node, item.stored_path, must_leave=parent.must_leave)
        if node and node.kind != "folder":
            folder.node = None
            folder.must_leave = node.kind != "other"
            self._survey.items.append(Item(parent, item.name, node, replaces=folder))
        self._waiting.append((folder, item.entry if item.is_listed else None))

    def _add_new(self, folder: Folder, name: str, node: Node) -> None:
        if node.kind == "folder":
            self._waiting.append((Folder(folder, folder.source / name, node, None), None))
        else:
            self._survey.items.append(Item(folder, name, node))

    def _add_obstacle(self, folder: Folder, stored: StoredFolder, entry: Entry) -> None:
        self._survey.obstacles.append(
            Item(folder, entry.name, None, entry, stored.nodes[entry.stored], False)
        )


_NO_FOLDER = StoredFolder(Path(), Catalogue(), {}, {})


def _is_redescribed(folder: Folder, nodes: dict[str, Node], catalogue: Catalogue) -> bool:
    news = {name: node for name, node in nodes.items() if has_describing_name(name)}
    for entry in catalogue.entries.values():
        if entry.name in news and entry.matches_source(news[entry.name]):
            del news[entry.name]
    return bool(news) or (folder.parent is not None and folder.parent.is_redescribed)


def _name_of(waiting: tuple[Folder, Entry | None]) -> str:
    return waiting[0].source.name
