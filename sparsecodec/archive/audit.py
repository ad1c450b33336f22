"""What a folder and its catalogues disagree about, and which of its files can be checked."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from sparsecodec.archive import names
from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.sources import is_resource_fork
from sparsecodec.archive.stored_files import MISSING
from sparsecodec.archive.stored_folder import StoredFolder, folder_ids, walk_archive

_NO_CATALOGUE = "it has no catalogue, so there only .spc files are checked; `spcodec sync` makes one"


@dataclass
class Audit:
    """No file's content is read for it. `remarks` are for a user who did not ask for quiet."""

    streams: list[tuple[Path, Entry | None]] = field(default_factory=list)
    others: list[tuple[Path, Entry]] = field(default_factory=list)
    faults: list[tuple[Path, str]] = field(default_factory=list)
    warnings: list[tuple[Path, str]] = field(default_factory=list)
    remarks: list[tuple[Path, str]] = field(default_factory=list)
    _has_unchecked: bool = False
    _listed_folders: set[Path] = field(default_factory=set)
    _missing_folders: list[tuple[Path, str]] = field(default_factory=list)  # with their ids

    @classmethod
    def of(cls, top: Path) -> Self:
        audit = cls()
        catalogued = []
        for folder in walk_archive(top, with_set_aside=True):
            if isinstance(folder, OSError):
                audit.faults.append((Path(folder.filename or top), folder.strerror or str(folder)))
                continue
            audit._add(folder)
            if folder.catalogue.exists:
                catalogued.append(folder.path)
        audit._judge_missing_folders(top)
        if not (catalogued or audit.streams or audit.faults):
            audit.faults.append((top, f"the folder holds no {names.SPC} files"))
        elif catalogued and top != catalogued[0] and top.name != names.SET_ASIDE:
            audit.warnings.append((top, _NO_CATALOGUE))
        elif audit._has_unchecked and not catalogued:
            audit.remarks.append((top, _NO_CATALOGUE))
        return audit

    def _add(self, folder: StoredFolder) -> None:
        catalogue = folder.catalogue
        is_listed = folder.path in self._listed_folders
        if fault := catalogue.fault if is_listed else catalogue.damage:
            self.faults.append((folder.path / names.CATALOGUE, f"{fault}; {catalogue.remedy}"))
        for entry in sorted(catalogue.entries.values(), key=lambda entry: entry.stored):
            self._add_listed(folder, entry)
        for stored in sorted(folder.nodes.keys() - catalogue.entries.keys()):
            path = folder.path / stored
            kind = folder.nodes[stored].kind
            is_followed = kind == "link" and not (catalogue.exists or is_listed) and not path.is_dir()
            if (kind == "file" or is_followed) and names.has_spc_name(stored) and not is_resource_fork(path):
                self.streams.append((path, None))
            elif kind != "folder":
                self._has_unchecked = True
            if catalogue.head and not names.is_systems_own(stored):
                self.warnings.append((path, "it is unknown to the catalogue; `spcodec sync` adopts it"))

    def _add_listed(self, folder: StoredFolder, entry: Entry) -> None:
        path = folder.path / entry.stored
        is_there = folder.node_of(entry) is not None
        if entry.kind == "folder" and is_there:
            self._listed_folders.add(path)
        elif entry.kind == "folder":
            self._missing_folders.append((path, entry.id))
        elif not is_there:
            self.faults.append((path, MISSING))
        elif entry.is_stream:
            self.streams.append((path, entry))
        else:
            self.others.append((path, entry))

    def _judge_missing_folders(self, top: Path) -> None:
        present = folder_ids(top) if self._missing_folders else set()
        for path, folder_id in self._missing_folders:
            if folder_id in present:
                self.remarks.append((path, "it was moved by hand to another place in the archive"))
            else:
                self.faults.append((path, MISSING))
