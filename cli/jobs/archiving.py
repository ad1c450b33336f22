"""`encode --all-files`: the place in the archive of everything in a tree, and the record of it."""

import errno
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sparsecodec.archive import names as archive_names
from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.copying import digest_of
from sparsecodec.archive.folder_writer import FolderWriter
from sparsecodec.archive.set_aside import SetAside, Way
from sparsecodec.archive.sources import has_stream_name, is_lossless_audio, may_be_raw, twins_among
from sparsecodec.archive.stored_files import describe_stream, read_stored
from sparsecodec.archive.stored_folder import StoredFolder
from sparsecodec.archive.tree import Node, walk

from ..console.messages import complain
from .inputs import Found, file_name, is_folder, level_of
from .job import Job, Outcome
from .outputs import as_problem, ignores_case

MISMATCH_ADVICE = "`spcodec sync` follows such changes, and keeps the earlier version"


@dataclass
class _Folder:
    """A folder of the archive, with what it holds by the source's names."""

    writer: FolderWriter
    way: Way
    entries: dict[str, Entry] = field(default_factory=dict)
    places: dict[str, "Placing"] = field(default_factory=dict)
    promised: dict[str, str] = field(default_factory=dict)  # the stored names of `places`, by folded name

    def free_name(self, candidates: Iterable[str]) -> str:
        stored = next(stored for stored in candidates if not self._is_taken(stored))
        self.promised[_folded(stored)] = stored
        return stored

    def _is_taken(self, stored: str) -> bool:
        alike = self.promised.get(_folded(stored))
        if alike and (alike == stored or ignores_case(self.writer.path / stored)):
            return True
        return self.writer.is_taken(stored)


@dataclass(frozen=True)
class Placing:
    """A file goes to `target`. If that is a stream and the file cannot be encoded, it becomes `copy_name`."""

    source: str
    target: str
    copy_name: str | None
    node: Node
    folder: _Folder


class TreeArchiver:
    """Makes the folders and links, and gives each file its `Placing`. Failures join `found.problems`."""

    def __init__(self, output: Path, *, force: bool, is_raw: bool) -> None:
        self.found = Found()
        self.places: dict[str, Placing] = {}
        self._output = output
        self._force = force
        self._may_be_stream = may_be_raw if is_raw else is_lossless_audio
        self._set_aside = SetAside(output)
        self._folders: dict[Path, _Folder] = {}

    def add(self, names: Sequence[str]) -> None:
        writer = FolderWriter(self._output)
        is_mirror = len(names) == 1 and is_folder(names[0])
        writer.describe(Node.of(Path(names[0]).stat()) if is_mirror else None)
        top = self._open(writer, (), [] if is_mirror else [level_of(name) for name in names])
        twins = twins_among(Path(name).name for name in names if not is_folder(name))
        for name in names:
            with as_problem(self.found, name):
                node = Node.of(Path(name).stat())
                if node.kind != "folder":
                    self._add_node(top, Path(name), node, twins)
                elif is_mirror:
                    self._add_tree(Path(name), top)
                else:
                    self._add_tree(Path(name), self._subfolder(top, level_of(name), Path(name)))

    def _add_tree(self, source: Path, top: _Folder) -> None:
        waiting = {source: top}
        output = self._output.resolve()
        for path, nodes in walk(source, self.found.add_error):
            folder = waiting.pop(path)
            self._open(folder.writer, folder.way, list(nodes))
            twins = twins_among(nodes)
            for name, node in list(nodes.items()):
                with as_problem(self.found, file_name(path / name)):
                    if node.kind != "folder":
                        self._add_node(folder, path / name, node, twins)
                    elif (path / name).resolve() != output:
                        waiting[path / name] = self._subfolder(folder, name, path / name)
                if path / name not in waiting:
                    del nodes[name]

    def _open(self, writer: FolderWriter, way: Way, source_names: list[str]) -> _Folder:
        folder = self._folders.setdefault(writer.path, _Folder(writer, way))
        stored = StoredFolder.read(writer.path)
        folder.entries = {guess.entry.name: guess.entry for guess in stored.guesses(source_names)}
        for entry in stored.catalogue.entries.values():
            if stored.node_of(entry):
                folder.entries[entry.name] = entry
            elif entry.name in source_names:
                writer.forget(entry.stored)
        return folder

    def _subfolder(self, parent: _Folder, name: str, source: Path) -> _Folder:
        entry = self._entry_for(parent, name, Node.of(source.stat()))
        writer = parent.writer.subfolder(name, source, entry and entry.stored)
        parent.entries[name] = Entry("folder", name, writer.path.name)
        way = (*parent.way, (name, writer.path))
        return self._folders.setdefault(writer.path, _Folder(writer, way))

    def _add_node(self, folder: _Folder, path: Path, node: Node, twins: set[str]) -> None:
        if archive_names.is_litter(path.name):
            return
        if node.kind == "other":
            raise OSError(errno.EINVAL, "it is a pipe, a socket or a device, which cannot be copied")
        entry = self._entry_for(folder, path.name, node)
        if node.kind == "link":
            self._add_link(folder, path, node, entry)
            return
        source = file_name(path)
        if earlier := folder.places.get(path.name):  # Two inputs have one name, which the caller refuses.
            self.places[source] = Placing(source, earlier.target, earlier.copy_name, node, folder)
            return
        stream_name, copy_name = self._names_for(folder, path, entry, path.name in twins)
        target = file_name(folder.writer.path / (stream_name or copy_name))
        place = Placing(source, target, copy_name if stream_name else None, node, folder)
        self.places[source] = folder.places[path.name] = place

    def _names_for(
        self, folder: _Folder, path: Path, entry: Entry | None, has_twin: bool
    ) -> tuple[str | None, str]:
        """The name of its stream, if it is to have one, and the name of its copy."""
        if entry and entry.is_stream:
            return entry.stored, folder.free_name(archive_names.copy_names(path.name))
        copy_name = entry.stored if entry else folder.free_name(archive_names.copy_names(path.name))
        if (entry and not self._force) or not (has_stream_name(path) and self._may_be_stream(path)):
            return None, copy_name
        return folder.free_name(archive_names.stream_names(path.name, has_twin=has_twin)), copy_name

    def _entry_for(self, folder: _Folder, name: str, node: Node) -> Entry | None:
        """What the archive has under this name. Another kind of thing is in the way, and is never entered."""
        entry = folder.entries.get(name)
        if entry is None or (
            entry.node_kind == node.kind and (node.kind != "link" or entry.target == node.target)
        ):
            return entry
        if not self._force:
            cause = f"{folder.writer.path / entry.stored} exists and does not match it; {MISMATCH_ADVICE}"
            raise OSError(errno.EEXIST, cause)
        self._put_aside(folder, entry)
        return None

    def _put_aside(self, folder: _Folder, entry: Entry) -> None:
        path = folder.writer.path / entry.stored
        self._set_aside.prepare(folder.way)
        folder.writer.forget(entry.stored)
        self._set_aside.take(folder.way, path, entry)
        complain(f"{path}: it is set aside in {self._set_aside.path}")

    def _add_link(self, folder: _Folder, path: Path, node: Node, entry: Entry | None) -> None:
        stored = (
            entry.stored if entry else folder.free_name(archive_names.copy_names(path.name, is_file=False))
        )
        link = folder.writer.path / stored
        if entry is None:
            link.symlink_to(node.target, target_is_directory=path.is_dir())
        folder.writer.put(read_stored(link, Entry("link", path.name, stored).with_source(node)))
        complain(f"{path}: it is copied as a link to {node.target}, and not followed")

    def record(self, job: Job, outcome: Outcome) -> Outcome:
        """List what a job has written, or has found to be there already."""
        place = self.places[job.source]
        name = Path(place.source).name
        stored = outcome.target_name or Path(place.target).name
        earlier = place.folder.entries.get(name)
        entry = Entry("copy", name, stored, place.node.size).with_source(place.node)
        path = place.folder.writer.path / stored
        if place.copy_name in (None, stored):
            entry = read_stored(path, entry)
        else:
            entry = describe_stream(path, entry)
        if earlier and earlier.stored != stored:
            self._put_aside(place.folder, earlier)
        place.folder.writer.put(entry if entry.sha256 else entry._replace(sha256=digest_of(place.source)))
        return outcome

    def finish(self) -> None:
        self._set_aside.finish()
        for folder in self._folders.values():
            folder.writer.tidy()


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
