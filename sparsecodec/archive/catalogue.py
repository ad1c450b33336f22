"""The catalogue of one folder of an archive: a text file with one JSON object a line.

head    {"check": ..., "catalogue": 1, "id": ..., "mode": ..., "mtime_ns": ..., "entries": ...}
entry   {"check": ..., "kind": ..., "name": ..., "stored": ..., and the other fields of `Entry`}

`check` is the CRC-32 of the rest of its line, so damage costs only the lines that it touches. A later line
about a stored name overrides an earlier one, so a change is one short append however large the folder is.
"""

import json
import os
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from bitstream.errors import NewerVersionError
from sparsecodec.archive.names import CATALOGUE, is_own_name, is_single_component
from sparsecodec.archive.tree import PERMISSIONS, Node, open_regular
from sparsecodec.pipeline.file_lock import locked
from sparsecodec.pipeline.input_files import naming
from sparsecodec.pipeline.safe_output import open_output

VERSION = 1
_CHECK = b'{"check": "%08x", '
_CHECK_SIZE = len(_CHECK % 0)
_LONGEST_LINE = 1 << 16
_BAD_LINE = (ValueError, TypeError, KeyError, RecursionError)
_TIMES = range(-(1 << 63), 1 << 63)

Kind = Literal["stream", "import", "copy", "link", "folder", "header", "removed"]


class Entry(NamedTuple):
    """A thing in the source, and how the archive holds it. docs/format/catalogue.md defines the kinds."""

    kind: Kind
    name: str  # in the source
    stored: str  # in the archive
    size: int = 0
    mtime_ns: int = 0
    mode: int = 0
    sha256: str = ""
    stored_size: int = 0
    stored_mtime_ns: int = 0
    audio: str = ""  # equal for two files with the same container, format and samples
    preset: str = ""
    recovery: int = 0  # in thousandths
    target: str = ""  # of a link
    id: str = ""  # of a folder
    audio_offset: int = 0  # of a header: how many of its bytes come before the samples
    stored_sha256: str = ""  # of a header
    is_gone: bool = False  # The last sync did not find it in the source.

    @property
    def is_stream(self) -> bool:
        return self.kind in ("stream", "import")

    @property
    def node_kind(self) -> str:
        return self.kind if self.kind in ("link", "folder") else "file"

    def matches_source(self, node: Node) -> bool:
        """Whether the size and time say that the source has not changed."""
        return self.size == node.size and self.mtime_ns == node.mtime_ns

    def matches_stored(self, node: Node) -> bool:
        return self.stored_size == node.size and self.stored_mtime_ns == node.mtime_ns

    def with_source(self, node: Node) -> "Entry":
        """The same content, as it now stands in the source."""
        return self._replace(mtime_ns=node.mtime_ns, mode=node.mode, target=node.target, is_gone=False)

    def with_stored(self, node: Node) -> "Entry":
        return self._replace(stored_size=node.size, stored_mtime_ns=node.mtime_ns)


_KINDS = frozenset(get_args(Kind))
_TYPES = tuple(map(type, Entry("copy", "", "")))


class Head(NamedTuple):
    """The folder itself. Its `id` lets it be found after a move. A `mode` of 0 stands for "not known"."""

    id: str
    mode: int = 0
    mtime_ns: int = 0


@dataclass
class Catalogue:
    """`entries` are by stored name. Without a file, `head` and `damage` are both None."""

    head: Head | None = None
    entries: dict[str, Entry] = field(default_factory=dict)
    damage: str | None = None
    is_tidy: bool = True  # It has no line that a later one overrides.
    is_newer: bool = False  # A later release wrote it, so readers go without it and writers stop.

    @property
    def exists(self) -> bool:
        return self.head is not None or self.damage is not None

    @property
    def fault(self) -> str | None:
        """What is wrong with it, for a folder that should have one."""
        return self.damage if self.exists else "it is missing"

    @property
    def remedy(self) -> str:
        return "upgrade sparsecodec" if self.is_newer else "`spcodec sync` rebuilds it"

    def refuse_if_newer(self, folder: Path) -> None:
        if self.is_newer:
            with naming(folder / CATALOGUE):
                raise NewerVersionError(f"{self.damage}: {self.remedy}")

    def apply(self, entry: Entry) -> None:
        if entry.kind == "removed":
            self.entries.pop(entry.stored, None)
        else:
            self.entries[entry.stored] = entry


def removal(stored: str) -> Entry:
    return Entry("removed", stored, stored)


def read_catalogue(folder: Path) -> Catalogue:
    """All that is intact of it. It never raises, since no audio may depend on a catalogue."""
    try:
        with open_regular(folder / CATALOGUE) as file:
            return _parse(list(iter(lambda: file.readline(_LONGEST_LINE), b"")))
    except NewerVersionError:
        return Catalogue(damage="a later release wrote it", is_newer=True)
    except FileNotFoundError:
        return Catalogue()
    except OSError as error:
        return Catalogue(damage=f"it cannot be read ({error.strerror})")


def _parse(lines: list[bytes]) -> Catalogue:
    catalogue = Catalogue()
    promised = 0
    for number, line in enumerate(lines, 1):
        try:
            if number == 1:
                catalogue.head, promised = _parse_head(line)
            else:
                catalogue.apply(_parse_entry(line))
        except NewerVersionError:
            raise
        except _BAD_LINE:
            is_being_appended = number == len(lines) > promised + 1 and not line.endswith(b"\n")
            if not is_being_appended:
                catalogue.damage = catalogue.damage or f"line {number} is damaged"
    if len(lines) <= promised:
        catalogue.damage = catalogue.damage or "it is cut off"
    catalogue.is_tidy = len(lines) == promised + 1
    _drop_repeated_names(catalogue)
    return catalogue


def _drop_repeated_names(catalogue: Catalogue) -> None:
    """Two entries of one name would be restored over each other, or one through the other."""
    latest = {entry.name: entry for entry in catalogue.entries.values()}
    if len(latest) < len(catalogue.entries):
        catalogue.entries = {entry.stored: entry for entry in latest.values()}
        catalogue.damage = catalogue.damage or "it lists a name twice"


def _fields(line: bytes) -> Any:
    rest = line[_CHECK_SIZE:].rstrip(b"\r\n")
    if line[:_CHECK_SIZE] != _CHECK % zlib.crc32(rest):
        raise ValueError
    return json.loads("{" + rest.decode())


def _parse_head(line: bytes) -> tuple[Head, int]:
    fields = _fields(line)
    if fields["catalogue"] > VERSION:
        raise NewerVersionError(fields["catalogue"])
    head = Head(fields["id"], fields["mode"], fields["mtime_ns"])
    count = fields["entries"]
    if tuple(map(type, (*head, count))) != (str, int, int, int) or head.mtime_ns not in _TIMES:
        raise ValueError
    return head._replace(mode=head.mode & PERMISSIONS), count


def _parse_entry(line: bytes) -> Entry:
    entry = Entry(**_fields(line))
    if tuple(map(type, entry)) != _TYPES or entry.kind not in _KINDS or entry.mtime_ns not in _TIMES:
        raise ValueError
    if not is_single_component(entry.name) or not is_single_component(entry.stored):
        raise ValueError
    if is_own_name(entry.stored) or min(entry.size, entry.audio_offset) < 0:
        raise ValueError
    return entry._replace(mode=entry.mode & PERMISSIONS) if entry.mode & ~PERMISSIONS else entry


def _line(fields: dict[str, Any]) -> bytes:
    # A byte of a name that is not UTF-8 arrives as a surrogate, and leaves as JSON's escape for that.
    rest = json.dumps(fields, ensure_ascii=False).encode(errors="backslashreplace")[1:]
    return _CHECK % zlib.crc32(rest) + rest + b"\n"


def _entry_lines(entries: Iterable[Entry]) -> bytes:
    return b"".join(_line({key: value for key, value in each._asdict().items() if value}) for each in entries)


def rewrite_catalogue(folder: Path, head: Head | None = None, changes: Iterable[Entry] = ()) -> None:
    """Write it anew, with one line for each intact entry. `head` replaces the one that it has."""
    path = folder / CATALOGUE
    if path.is_symlink():
        path.unlink()
    with locked(path):
        catalogue = read_catalogue(folder)
        catalogue.refuse_if_newer(folder)
        for entry in changes:
            catalogue.apply(entry)
        head = head or catalogue.head or Head(new_id())
        with open_output(path, overwrite=True) as output:
            output.write(_line({"catalogue": VERSION, **head._asdict(), "entries": len(catalogue.entries)}))
            output.write(_entry_lines(entry for _, entry in sorted(catalogue.entries.items())))


def record(folder: Path, entry: Entry) -> None:
    """Add or replace one entry, or remove it by its `removal`."""
    path = folder / CATALOGUE
    with locked(path):
        if not _can_append(path):
            rewrite_catalogue(folder, changes=[entry])
            return
        with naming(path), path.open("ab") as file:
            file.write(_entry_lines([entry]))


def _can_append(path: Path) -> bool:
    """Not to a line that a full disk cut short, nor to a file that a snapshot shares by a hard link."""
    with suppress(OSError), open_regular(path) as file:
        file.seek(-1, os.SEEK_END)
        return file.read() == b"\n" and os.fstat(file.fileno()).st_nlink <= 1
    return False


def find_entry(folder: Path, stored: str) -> Entry | None:
    """One entry, without parsing the others."""
    needle = _line({"stored": stored})[_CHECK_SIZE:].removesuffix(b"}\n")
    with suppress(OSError, NewerVersionError, *_BAD_LINE), open_regular(folder / CATALOGUE) as file:
        _parse_head(file.readline(_LONGEST_LINE))
        before, found, after = file.read().rpartition(needle)
        entry = _parse_entry(before.rpartition(b"\n")[2] + found + after.partition(b"\n")[0])
        if found and entry.kind != "removed":
            return entry
    return None


def new_id() -> str:
    return os.urandom(8).hex()
