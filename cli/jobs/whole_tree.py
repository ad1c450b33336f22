"""`--all-files`: everything in a tree, and the names under which it goes into an archive and comes back."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import click

from bitstream.stream.records import LABEL
from sparsecodec.containers.formats import LOSSY_EXTENSIONS

from ..console.messages import complain
from .inputs import (
    SPC,
    Found,
    Input,
    file_name,
    is_audio,
    is_folder,
    is_pipe,
    is_unfinished,
    level_of,
    may_be_audio,
    walk,
)
from .outputs import Destination, as_problem, usage_error

# A .spc among the sources must come back as a .spc, so its copy gets a name that `decode` only takes off.
_KEPT = ".kept"
_KEPT_NAME = re.compile(r".*\.spc(\.kept)*", re.IGNORECASE | re.DOTALL)

all_files_option = click.option(
    "--all-files", is_flag=True, help="Also copy all else in the folders, such as covers, logs and MP3s."
)


@dataclass
class Tree:
    """`found` has every file. `links` are those that lead to a folder, or nowhere."""

    output: Path
    found: Found = field(default_factory=Found)
    folders: list[Input] = field(default_factory=list)
    links: list[Input] = field(default_factory=list)

    def make_folders_and_links(self) -> None:
        """A failure joins `found.problems`."""
        for folder in self.folders:
            with as_problem(self.found, folder.name):
                (self.output / folder.relative).mkdir(parents=True, exist_ok=True)
        for link in self.links:
            with as_problem(self.found, link.name):
                copy, text = self.output / link.relative, os.readlink(link.name)  # noqa: PTH115 (keeps the text)
                if not (copy.is_symlink() and os.readlink(copy) == text):  # noqa: PTH115
                    copy.symlink_to(text, target_is_directory=is_folder(link.name))
                complain(f"{link.name}: it is copied as a link to {text}, and not followed")


def find_tree(names: Sequence[str], destination: Destination) -> Tree:
    """Like `find_inputs`, but it leaves nothing out, except the output folder if that lies inside."""
    if destination.folder is None:
        raise usage_error("--all-files needs a folder to copy into: name one with -o")
    names, tree = list(dict.fromkeys(names)), Tree(destination.folder)
    for name in names:
        if not is_folder(name):
            tree.found.inputs.append(Input(name, Path(Path(name).name)))
        elif os.path.realpath(name) == os.path.realpath(tree.output):
            raise usage_error(f"--all-files cannot copy {name} into itself: name another folder with -o")
        else:
            _add_folder(tree, name, level_of(name, names))
    return tree


def _add_folder(tree: Tree, top: str, level: Path) -> None:
    for folder, paths in walk(top, tree.found, skipped=tree.output.resolve()):
        relative = level / folder.relative_to(top)
        tree.folders.append(Input(str(folder), relative))
        for path in paths:
            entry = Input(file_name(path), relative / path.name)
            if os.path.islink(path) and not os.path.isfile(path):  # noqa: PTH113, PTH114 (pathlib can raise)
                tree.links.append(entry)
            elif is_pipe(entry.name):
                tree.found.problems.append(
                    (entry.name, "it is a pipe, a socket or a device, which cannot be copied")
                )
            elif not is_unfinished(path):
                tree.found.inputs.append(entry)


def stream_names(tree: Tree, *, is_raw: bool) -> dict[str, str]:
    """The name of the .spc of each input that is audio, and that `decode` can give its name back.

    It is `a.spc` for `a.wav`, but `a.wav.spc` if that would be taken, as it is beside `a.flac`.
    """
    audio = list(_audio_of(tree.found.inputs, is_raw))
    taken = Counter(_folded(each.relative.with_suffix(SPC)) for each in audio)
    taken.update(_folded(each.relative) for each in tree.folders + tree.links)
    names = {}
    for each in audio:
        path = each.relative
        is_clear = taken[_folded(path.with_suffix(SPC))] == 1 and not path.stem.endswith(path.suffix)
        names[each.name] = (path.stem if is_clear else path.name) + SPC
    return names


def _audio_of(inputs: Sequence[Input], is_raw: bool) -> Iterator[Input]:
    for each in inputs:
        path = Path(each.name)
        is_named_well = LABEL.fullmatch(path.suffix[1:]) and not _KEPT_NAME.fullmatch(path.name)
        if is_named_well and (may_be_audio if is_raw else _is_lossless_audio)(path):
            yield each


def _is_lossless_audio(path: Path) -> bool:
    return path.suffix.lower() not in LOSSY_EXTENSIONS and is_audio(path)


def _folded(path: Path) -> str:
    return str(path).casefold()


def archived_name(source: str) -> str:
    """Of the copy of a file that is not encoded."""
    name = Path(source).name
    return name + _KEPT if _KEPT_NAME.fullmatch(name) else name


def restored_name(copy: str) -> str:
    """The inverse of `archived_name`."""
    name = Path(copy).name
    return name.removesuffix(_KEPT) if _KEPT_NAME.fullmatch(name) else name
