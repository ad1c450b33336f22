"""Which output each input gets, and whether two would get the same."""

import errno
import os
import tempfile
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import click

from sparsecodec.pipeline.user_text import FILE_ERRORS, cause_of, printable

from ..console.messages import complain
from .inputs import STANDARD_STREAM, Found, Input, file_name, has_extension, is_folder, is_pipe

Pair = tuple[str, str]
"""An input and its output."""


@dataclass(frozen=True)
class Destination:
    """One `file`, or a `folder` that mirrors the inputs. With neither, an output lies beside its input."""

    file: str | None = None
    folder: Path | None = None

    def place(self, source: Input, name: str) -> str:
        """Where the output of `source` goes if it is called `name`."""
        sibling = self.folder / source.relative if self.folder else Path(source.name)
        return file_name(sibling.parent / name)


output_option = click.option(
    "-o",
    "--output",
    type=click.Path(readable=False),
    help="The output file, or a folder that mirrors the inputs.",
)
all_files_option = click.option(
    "--all-files", is_flag=True, help="Also copy all else in the folders, such as covers, logs and MP3s."
)
force_option = click.option("-f", "--force", is_flag=True, help="Replace outputs that exist.")


def choose_destination(names: Sequence[str], second_name: str | None, option: str | None) -> Destination:
    """Read the output as it was given: as a second name, with `-o`, or not at all."""
    if second_name is not None and option is not None:
        raise usage_error(f"{second_name} is an output, and so is -o {option}: give one")
    if STANDARD_STREAM in names and len(names) > 1:
        raise usage_error("standard input must be the only input")
    output = option if second_name is None else second_name
    if output is None:
        return Destination(file=STANDARD_STREAM if STANDARD_STREAM in names else None)
    if not output:
        raise usage_error("the name of the output is empty")
    one_input = len(names) == 1 and not is_folder(names[0])
    if is_folder(output) or output.endswith(("/", os.sep)):
        if STANDARD_STREAM in names:
            raise usage_error("standard input has no name: give its output one, not a folder")
        return Destination(folder=Path(output))
    must_be_file = output == STANDARD_STREAM or os.path.lexists(output)
    if one_input and (must_be_file or option is None or has_extension(output) or STANDARD_STREAM in names):
        return Destination(file=output)
    if must_be_file or Path(output).suffix.lower() in (".spc", ".wav", ".aiff", ".flac", ".raw"):
        raise usage_error(f"{output} can hold only one input: name a folder with -o")
    return Destination(folder=Path(output))


def tree_output(names: Sequence[str], destination: Destination) -> Path:
    """The folder that `--all-files` writes into."""
    if destination.folder is None:
        raise usage_error("--all-files needs a folder to copy into: name one with -o")
    for name in filter(is_folder, names):
        if os.path.realpath(name) == os.path.realpath(destination.folder):
            raise usage_error(f"--all-files cannot copy {name} into itself: name another folder with -o")
    return destination.folder


@contextmanager
def planned(found: Found, destination: Destination, name_for: Callable[[str], str]) -> Iterator[list[Pair]]:
    """Every input with its output, whose folder then exists. New folders that stay empty are removed.

    `name_for` gives an input's output its name. An input that gets no output joins `found.problems`.
    """
    with planned_several(found, destination, lambda source: [name_for(source)]) as pairs:
        yield pairs


@contextmanager
def planned_several(
    found: Found, destination: Destination, names_for: Callable[[str], Iterable[str]]
) -> Iterator[list[Pair]]:
    """The same, where an input has an output for each of `names_for`."""
    pairs: list[Pair] = []
    ready: list[Pair] = []
    made: list[Path] = []
    for source in found.inputs:
        with as_problem(found, source.name):
            if destination.file:
                pairs.append((source.name, destination.file))
            elif is_pipe(source.name):
                raise OSError(errno.EINVAL, "it is a pipe or a device: give its output a name")
            else:
                pairs += [(source.name, destination.place(source, name)) for name in names_for(source.name)]
    try:
        for name, target in without_clashes(pairs):
            with as_problem(found, name):
                if destination.folder:
                    _make_folder(Path(target).parent, made)
                ready.append((name, target))
        yield ready
    finally:
        for folder in reversed(made):
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def as_problem(found: Found, name: str) -> Iterator[None]:
    try:
        yield
    except FILE_ERRORS as error:
        found.problems.append((name, cause_of(error, name)))


def _make_folder(folder: Path, made: list[Path]) -> None:
    made += reversed([path for path in (folder, *folder.parents) if not os.path.lexists(path)])
    folder.mkdir(parents=True, exist_ok=True)


def usage_error(message: str) -> click.UsageError:
    return click.UsageError(printable(message))


def without_clashes(pairs: Sequence[Pair]) -> list[Pair]:
    """The pairs of input and output, each once. If an output would replace another's file, say so and end."""
    by_place: dict[str, dict[str, Pair]] = {}
    for source, target in pairs:
        by_place.setdefault(_identity(target), {}).setdefault(_identity(source), (source, target))
    readers = {_identity(source): source for source, _ in pairs if source != STANDARD_STREAM}
    clashes = []
    for place, writers in by_place.items():
        if place in readers and place not in writers:
            source, _ = next(iter(writers.values()))
            clashes.append(f"{source} would be written to {readers[place]}, which is an input")
    for places in _same_files(list(by_place)):
        sources, targets = zip(*(pair for place in places for pair in by_place[place].values()), strict=True)
        if len(sources) > 1:
            clashes.append(f"{' and '.join(sources)} would get the same output, {targets[0]}")
    for clash in clashes:
        complain(clash)
    if clashes:
        complain("nothing was done: rename them, or run them apart with different outputs")
        raise click.exceptions.Exit(click.UsageError.exit_code)
    return [pair for writers in by_place.values() for pair in writers.values()]


def _identity(name: str) -> str:
    return name if name == STANDARD_STREAM else os.path.realpath(name)


def _same_files(places: Sequence[str]) -> Iterator[list[str]]:
    """Groups of paths that are one file: memory cards, macOS and Windows take `A.spc` for `a.spc`."""
    alike: dict[str, list[str]] = {}
    for place in places:
        alike.setdefault(unicodedata.normalize("NFC", place).casefold(), []).append(place)
    for group in alike.values():
        if len(group) == 1 or ignores_case(Path(group[0])):
            yield group
        else:
            yield from ([place] for place in group)


def ignores_case(path: Path) -> bool:
    try:
        folder = next(parent for parent in path.parents if parent.is_dir())
        with tempfile.NamedTemporaryFile(prefix=".spcodec-", dir=folder) as probe:
            return (folder / Path(probe.name).name.upper()).exists()
    except OSError:
        return False  # Nothing can be written there, which each job will report.
