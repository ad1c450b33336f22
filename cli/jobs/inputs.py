"""From the names on the command line to the files that they stand for."""

import glob
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass, field
from pathlib import Path

from bitstream.stream.records import LABEL
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.lossy import lists_no_track
from sparsecodec.containers.detect import identify
from sparsecodec.containers.formats import AUDIO_EXTENSIONS, LOOSE_EXTENSIONS
from sparsecodec.pipeline.user_text import FILE_ERRORS

STANDARD_STREAM = "-"
SPC = ".spc"
_UNFINISHED = (".spcodec-*.part", ".spcodec-*.lock")  # what SIGKILL or a power cut leaves of an output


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


def find_inputs(names: Iterable[str], wanted: Callable[[Path], bool], kind: str) -> Found:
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
        before = len(found.inputs) + len(found.problems)
        for path in (path for _, paths in walk(name, found) for path in paths):
            if _is_file_or_dangling(path) and wanted(path):
                found.inputs.append(Input(file_name(path), level_of(name, names) / path.relative_to(name)))
            else:
                found.others.append(file_name(path))
        if len(found.inputs) + len(found.problems) == before:
            found.problems.append((name, f"the folder holds no {kind} files"))
    return found


def find_streams(names: Iterable[str]) -> Found:
    """Every named file, and the .spc files under every named folder."""
    return find_inputs(names, is_stream, SPC)


def is_stream(path: Path) -> bool:
    return has_spc_name(path) and not _is_resource_fork(path)


def is_unfinished(path: Path) -> bool:
    return any(map(path.match, _UNFINISHED))


def is_content(path: Path) -> bool:
    """Whether a file in a folder is the user's, and not litter of ours or of the system."""
    return not (is_unfinished(path) or _is_resource_fork(path))


def is_folder(name: str) -> bool:
    return name != STANDARD_STREAM and os.path.isdir(name)  # noqa: PTH112 (pathlib raises for some names)


def is_pipe(name: str) -> bool:
    """Whether it can be read only once."""
    return name == STANDARD_STREAM or not (_is_file_or_dangling(Path(name)) or is_folder(name))


def file_name(path: Path) -> str:
    """`path` as a name that cannot be mistaken for a standard stream."""
    return f".{os.sep}{path}" if str(path) == STANDARD_STREAM else str(path)


def has_spc_name(name: str | Path) -> bool:
    return str(name).lower().endswith(SPC)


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
    with path.open("rb") as file:
        container = identify(View(file))[0]
    is_imported = container and container.open and path.suffix.lower() not in LOOSE_EXTENSIONS
    return path.name if is_imported else path.stem


def may_be_audio(path: Path) -> bool:
    """Whether a file in a folder is neither ours nor the system's."""
    return is_content(path) and not has_spc_name(path)


def is_audio(path: Path) -> bool:
    """Whether a file in a folder is audio, by its name or else by its content."""
    if not may_be_audio(path):
        return False
    if path.suffix.lower() in AUDIO_EXTENSIONS:
        return True  # If it cannot be coded, it must fail the run rather than be passed over.
    try:
        with path.open("rb") as file:
            return identify(View(file))[0] is not None
    except FILE_ERRORS:
        return True  # It may be: its job will report what is wrong with it.


def is_audio_or_damaged(path: Path) -> bool:
    """Also a `.mp4` or the like that is too damaged to say whether it is audio or a film."""
    if is_audio(path):
        return True
    if not (may_be_audio(path) and path.suffix.lower() in LOOSE_EXTENSIONS):
        return False
    try:
        with path.open("rb") as file:
            return lists_no_track(View(file), 0)
    except FILE_ERRORS:
        return True


def _is_resource_fork(path: Path) -> bool:
    """macOS leaves a `._take.wav` beside every `take.wav` on a memory card."""
    if not path.name.startswith("._"):
        return False
    try:
        with path.open("rb") as file:
            return file.read(4) == b"\x00\x05\x16\x07"
    except OSError:
        return False


def _is_file_or_dangling(path: Path) -> bool:
    return os.path.isfile(path) or not os.path.exists(path)  # noqa: PTH110, PTH113


def walk(top: str, found: Found, skipped: Path | None = None) -> Iterator[tuple[Path, list[Path]]]:
    """Each folder but `skipped`, with all in it but real folders, in order of name. No link is followed."""
    for folder, folders, files in os.walk(top, onerror=found.add_error):
        links = [name for name in folders if Path(folder, name).is_symlink()]
        folders[:] = sorted(
            name for name in folders if not skipped or Path(folder, name).resolve() != skipped
        )
        yield Path(folder), [Path(folder, name) for name in sorted(files + links)]


def level_of(name: str, names: Sized) -> Path:
    """Of a folder under an output folder. As that one's only content, it needs no level of its own."""
    return Path(Path(os.path.abspath(name)).name if len(names) > 1 else "")  # noqa: PTH100 (keeps a link's name)
