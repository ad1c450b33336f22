"""The pairs of folders that `sync` will not touch, because the user cannot have meant them."""

import errno
import os
from collections import Counter
from pathlib import Path

from sparsecodec.archive import names
from sparsecodec.archive.catalogue import read_catalogue
from sparsecodec.archive.sources import has_exact_audio_name
from sparsecodec.archive.tree import walk

# Of the files of an archive without a catalogue, at least this share are streams, or copies of the source's.
_LEAST_KNOWN_SHARE = 0.25
_ORDER = "give the source first, then the archive"


def refuse_wrong_folders(source: Path, archive: Path) -> None:
    """Raises an OSError that names the folder and the cause."""
    if not source.is_dir():
        source.stat()
        raise _refusal(errno.ENOTDIR, source, "it is no folder; `spcodec encode` takes single files")
    if source.resolve() == archive.resolve():
        raise _refusal(errno.EINVAL, source, f"it is the archive too: {_ORDER}")
    if source.resolve().is_relative_to(archive.resolve()):
        raise _refusal(errno.EINVAL, source, f"it lies inside the archive: {_ORDER}")
    if os.path.lexists(archive) and not archive.is_dir():
        raise _refusal(errno.ENOTDIR, archive, "it is no folder, so it cannot be the archive")
    if archive.is_dir() and read_catalogue(archive).head:
        return
    if _is_archive(source, archive):
        raise _refusal(errno.EINVAL, source, f"it is an archive itself: {_ORDER}")
    if archive.is_dir() and not _may_be_archive_of(archive, source):
        raise _refusal(errno.ENOTEMPTY, archive, "it holds other things and is no archive: name a new folder")


def _is_archive(folder: Path, other: Path) -> bool:
    """A source may hold a stray catalogue or a few streams. In an archive, most audio is streams."""
    counts = _census(folder, other)
    if counts["streams"]:
        return counts["streams"] > counts["audio"] and bool(read_catalogue(folder).head or _has_audio(other))
    listed = [entry for entry in read_catalogue(folder).entries.values() if entry.kind == "copy"]
    return bool(listed) and not counts["audio"] and all((folder / entry.stored).exists() for entry in listed)


def _has_audio(folder: Path) -> bool:
    return folder.is_dir() and _census(folder, folder)["audio"] > 0


def _may_be_archive_of(archive: Path, source: Path) -> bool:
    """One of release 2 has no catalogue. It has audio as such only where that could not be encoded."""
    counts = _census(archive, source)
    if counts["audio"] > counts["streams"] + counts["catalogues"]:
        return False
    return counts["streams"] + counts["catalogues"] + counts["shared"] >= _LEAST_KNOWN_SHARE * counts["files"]


def _census(top: Path, other: Path) -> Counter[str]:
    """How many files it has of each sort. "shared" ones are in `other` too, which is not entered."""
    counts: Counter[str] = Counter()
    for folder, nodes in walk(top, on_error=lambda error: None):
        for name, node in list(nodes.items()):
            is_other = node.kind == "folder" and other.exists() and (folder / name).samefile(other)
            if is_other or names.is_systems_own(name) or names.is_litter(name):
                del nodes[name]
            elif node.kind != "folder":
                counts["files"] += 1
                counts[_sort_of(name, other / folder.relative_to(top))] += 1
    return counts


def _sort_of(name: str, other_folder: Path) -> str:
    if name == names.CATALOGUE:
        return "catalogues"
    if names.has_spc_name(name):
        return "streams"
    if has_exact_audio_name(name):
        return "audio"
    return "shared" if os.path.lexists(other_folder / names.name_of_copy(name)) else "others"


def _refusal(number: int, folder: Path, cause: str) -> OSError:
    return OSError(number, cause, os.fspath(folder))
