"""From the names on the command line to the files that they stand for."""

import glob
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from bitstream.stream.records import LABEL
from sparsecodec.archive.names import SET_ASIDE, SPC, has_spc_name
from sparsecodec.archive.sources import container_of, is_resource_fork
from sparsecodec.archive.tree import walk
from sparsecodec.containers.formats import AUDIO_EXTENSIONS, LOOSE_EXTENSIONS
from sparsecodec.pipeline.jobs.run_progress import STANDARD_STREAM as STANDARD_STREAM


@dataclass(frozen=True)
class Input:
    """A file, and its path under an output folder."""

    name: str
    relative: Path


@dataclass
class Found:
    """`others` are the entries of folders that were not wanted. `problems` are names with their causes."""

    inputs: list[Input] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    problems: list[tuple[str, str]] = field(default_factory=list)

    def add_error(self, error: OSError) -> None:
        self.problems.append((os.fspath(error.filename), error.strerror or str(error)))

    def distinct_names(self) -> list[str]:
        """One name for each file, however many links lead to it: two jobs must not replace it at once."""
        return list({os.path.realpath(each.name): each.name for each in self.inputs}.values())


def expanded(names: Iterable[str]) -> list[str]:
    """The inputs with `*` and `?` expanded, on Windows, whose shells leave that to the program."""
    return [match for name in names for match in (sys.platform == "win32" and _matches(name)) or [name]]


def _matches(pattern: str) -> list[str]:
    """No name on Windows can hold `*` or `?`. Brackets are common in names, so they stand for themselves."""
    drive, rest = os.path.splitdrive(pattern)  # A long path starts with \\?\.
    if "*" not in rest and "?" not in rest:
        return []
    return sorted(glob.glob(glob.escape(drive) + rest.replace("[", "[[]"), recursive=True))  # noqa: PTH207


def find_inputs(
    names: Iterable[str], wanted: Callable[[Path], bool], kind: str, *, skips_set_aside: bool = False
) -> Found:
    """Every named file, and the `wanted` files under every named folder. `kind` is what to call those."""
    names = list(dict.fromkeys(names))
    found = Found()
    for name in names:
        if not name:  # pathlib would take it for the working folder.
            found.problems.append(("''", "the name is empty"))
            continue
        if not is_folder(name):
            found.inputs.append(Input(name, Path(Path(name).name)))
            continue
        # As an output folder's only content, a folder needs no level of its own.
        level = level_of(name) if len(names) > 1 else ""
        before = len(found.inputs) + len(found.problems)
        for path in _entries(name, found, skips_set_aside):
            if _is_file_or_dangling(path) and wanted(path):
                found.inputs.append(Input(file_name(path), level / path.relative_to(name)))
            else:
                found.others.append(file_name(path))
        if len(found.inputs) + len(found.problems) == before:
            found.problems.append((name, f"the folder holds no {kind} files"))
    return found


def find_streams(names: Iterable[str], *, with_set_aside: bool = False) -> Found:
    """Every named file, and the .spc files under every named folder."""
    return find_inputs(names, is_stream, SPC, skips_set_aside=not with_set_aside)


def is_stream(path: Path) -> bool:
    return has_spc_name(path) and not is_resource_fork(path)


def is_folder(name: str) -> bool:
    return name != STANDARD_STREAM and os.path.isdir(name)  # noqa: PTH112 (pathlib raises for some names)


def is_pipe(name: str) -> bool:
    """Whether it can be read only once."""
    return name == STANDARD_STREAM or not (_is_file_or_dangling(Path(name)) or is_folder(name))


def file_name(path: Path) -> str:
    """`path` as a name that cannot be mistaken for a standard stream."""
    return f".{os.sep}{path}" if str(path) == STANDARD_STREAM else str(path)


def has_extension(name: str) -> bool:
    """What follows the last dot of `Live Vol. 2` or `2024.05.01` is part of the name."""
    suffix = Path(name).suffix[1:]
    return bool(LABEL.fullmatch(suffix)) and any(map(str.isalpha, suffix))


def stem_of_source(name: str, *, is_raw: bool) -> str:
    """The name less its extension, if that only names a format, or if decoding will put it back."""
    path = Path(name)
    if path.suffix.lower() in AUDIO_EXTENSIONS or has_spc_name(name):
        return path.stem
    if not LABEL.fullmatch(path.suffix[1:]):
        return path.name
    if is_raw:
        return path.stem
    container = container_of(path)
    is_imported = container and container.open and path.suffix.lower() not in LOOSE_EXTENSIONS
    return path.name if is_imported else path.stem


def _is_file_or_dangling(path: Path) -> bool:
    return os.path.isfile(path) or not os.path.exists(path)  # noqa: PTH110, PTH113


def level_of(name: str) -> str:
    """What a folder is called under an output folder that gets several inputs."""
    return Path(os.path.abspath(name)).name  # noqa: PTH100 (keeps a link's name)


def _entries(top: str, found: Found, skips_set_aside: bool) -> Iterator[Path]:
    """All under `top` but real folders, in order of name. Links to folders are not followed."""
    for folder, nodes in walk(Path(top), found.add_error):
        if skips_set_aside:
            nodes.pop(SET_ASIDE, None)
        yield from (folder / name for name, node in nodes.items() if node.kind != "folder")
