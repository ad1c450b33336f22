"""One folder of an archive: what its catalogue lists, what is really there, and what the rest may be."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from bitstream.errors import SparseCodecError
from bitstream.stream.records import Header
from bitstream.stream.sequential import read_header
from sparsecodec.archive import names
from sparsecodec.archive.catalogue import Catalogue, Entry, find_entry, read_catalogue
from sparsecodec.archive.sources import has_audio_name, has_exact_audio_name, is_resource_fork
from sparsecodec.archive.tree import Node, list_folder, open_regular
from sparsecodec.containers.formats import LOOSE_EXTENSIONS

_UNKNOWN_EXTENSION = ".wav"  # for a stream whose header is damaged


class Guess(NamedTuple):
    """An entry for something that the catalogue does not list. It has no hash."""

    entry: Entry
    is_twin: bool  # Something else stands for the same name, so this one was given another.


@dataclass(frozen=True)
class StoredFolder:
    """`nodes` are its content by stored name, with no link followed. `own` are our own files in it."""

    path: Path
    catalogue: Catalogue
    nodes: dict[str, Node]
    own: dict[str, Node]

    @classmethod
    def read(cls, path: Path) -> "StoredFolder":
        nodes = list_folder(path, follow_file_links=False)
        own = {name: nodes.pop(name) for name in list(filter(names.is_own_name, nodes))}
        return cls(path, read_catalogue(path), nodes, own)

    def node_of(self, entry: Entry) -> Node | None:
        """None if it is missing. So it is if a thing of another kind, such as a link, has its place."""
        node = self.nodes.get(entry.stored)
        return node if node and node.kind == entry.node_kind else None

    def guesses(self, source_names: Collection[str] = ()) -> list[Guess]:
        """What the unlisted names stand for. The source's names tell what a name alone cannot."""
        unlisted = self.nodes.keys() - self.catalogue.entries.keys()
        if not unlisted:
            return []
        # Of `a.spc` and `a.flac.spc`, the longer name says more surely what it holds.
        ordered = sorted(unlisted, key=lambda stored: (-len(stored), stored))
        entries = [self.guess(stored) for stored in ordered if self.nodes[stored].kind != "other"]
        taken = {entry.name for entry in self.catalogue.entries.values()}
        named = taken | {entry.name for entry in entries if not _is_vague(entry)}
        owners = _Owners([name for name in source_names if name not in named])
        guesses = []
        for entry in entries:
            name = owners.of(entry) or entry.name
            is_twin = name in taken
            if is_twin:
                name = other_name(name, taken)
            taken.add(name)
            guesses.append(Guess(entry._replace(name=name), is_twin))
        return guesses

    def guess(self, stored: str) -> Entry:
        """By its name and kind alone, and a stream's header."""
        node = self.nodes[stored]
        path = self.path / stored
        name = names.name_of_copy(stored, is_file=node.kind == "file")
        entry = Entry("copy", name, stored, node.size).with_source(node).with_stored(node)
        if node.kind in ("folder", "link"):
            return entry._replace(kind=node.kind)
        if not names.has_spc_name(stored) or is_resource_fork(path):
            return entry
        header = _header_of(path)
        if header is None:
            return entry._replace(
                kind="stream", name=names.name_of_stream(stored, _UNKNOWN_EXTENSION), size=0
            )
        return entry._replace(
            kind="stream" if header.restores_file else "import",
            name=names.name_of_stream(stored, header.extension),
            size=0,
            preset=header.preset,
            recovery=header.recovery,
        )

    def contents(self) -> dict[str, Entry]:
        """Every entry, listed or guessed, missing ones too, by the name under which it is restored."""
        listed = list(self.catalogue.entries.values())
        imports = [entry for entry in listed if entry.kind == "import" and self.node_of(entry)]
        contents = {entry.name: entry for entry in listed}
        contents.update((guess.entry.name, guess.entry) for guess in self.guesses())
        for entry in imports:  # An ALAC comes back as a FLAC.
            del contents[entry.name]
            name = self.guess(entry.stored).name
            contents[other_name(name, contents) if name in contents else name] = entry
        return dict(sorted(contents.items()))

    def is_listed(self, entry: Entry) -> bool:
        return entry.stored in self.catalogue.entries

    def subfolders(self) -> Iterator[Path]:
        """Those that are really there, without what was set aside."""
        return (self.path / stored for stored, node in sorted(self.nodes.items()) if node.kind == "folder")


class _Owners:
    """Finds, among the source's names that nothing stands for, the one that would be stored under a name."""

    def __init__(self, source_names: list[str]) -> None:
        self._of_files: dict[str, str] = {}
        self._of_others: dict[str, str] = {}  # links and folders, which are escaped less
        self._of_vague_streams: dict[str, str] = {}
        for name in sorted(source_names, key=has_exact_audio_name, reverse=True):  # An import's owner wins.
            self._of_files[next(names.marked_names(name, names.SPC))] = name
            self._of_files.update(_first_two(names.copy_names(name), name))
            self._of_others.update(_first_two(names.copy_names(name, is_file=False), name))
            if has_audio_name(name) or names.split_extension(name)[1].lower() in LOOSE_EXTENSIONS:
                self._of_vague_streams.update(_first_two(names.stream_names(name), name))

    def of(self, entry: Entry) -> str | None:
        owners = self._of_files if entry.node_kind == "file" else self._of_others
        vague_owner = self._of_vague_streams.get(entry.stored) if _is_vague(entry) else None
        return owners.get(entry.stored) or vague_owner


def _first_two(stored_names: Iterator[str], owner: str) -> dict[str, str]:
    return dict.fromkeys(islice(stored_names, 2), owner)


def _is_vague(guessed: Entry) -> bool:
    """An import states the extension that it decodes to, not its source's. A damaged stream states none."""
    return guessed.kind == "import" or (guessed.kind == "stream" and not guessed.preset)


def other_name(name: str, taken: Collection[str]) -> str:
    others = names.marked_names(name, names.split_extension(name)[1])
    return next(other for other in others if other not in taken)


def _header_of(path: Path) -> Header | None:
    try:
        with open_regular(path) as file:
            return read_header(file)
    except (SparseCodecError, OSError):
        return None


def walk_archive(top: Path, *, with_set_aside: bool = False) -> Iterator[StoredFolder | OSError]:
    """Every folder, parents first, or why it could not be read."""
    waiting = [top]
    while waiting:
        try:
            folder = StoredFolder.read(waiting.pop())
        except OSError as error:
            yield error
            continue
        yield folder
        aside = folder.own.get(names.SET_ASIDE)
        if with_set_aside and aside and aside.kind == "folder":
            waiting.append(folder.path / names.SET_ASIDE)
        waiting += reversed(list(folder.subfolders()))


def folder_ids(folder: Path) -> set[str]:
    """Of every folder in the archive that `folder` is part of. One that was moved by hand is among them."""
    folders = (each for each in walk_archive(top_of(folder)) if isinstance(each, StoredFolder))
    return {each.catalogue.head.id for each in folders if each.catalogue.head}


def top_of(folder: Path) -> Path:
    """The outermost folder of the archive that `folder` is part of."""
    top = folder.resolve()
    while top.parent != top:
        is_set_aside = names.SET_ASIDE in (top.name, top.parent.name)
        if not is_set_aside and find_entry(top.parent, top.name) is None:
            break
        top = top.parent
    return top
