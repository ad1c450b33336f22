"""What a run warns of when it ends."""

from collections.abc import Iterable, Sequence

from ..console.messages import complain
from ..console.units import counted
from .inputs import is_folder

_NAMES_SHOWN = 5


class Warnings:
    """Gives each warning once, with the files that it is about, so that none drowns among its repeats."""

    def __init__(self) -> None:
        self._names: dict[str, set[str]] = {}  # Several jobs may share a file, as its tracks do.

    def add(self, name: str, notes: Iterable[str]) -> None:
        for note in notes:
            self._names.setdefault(note, set()).add(name)

    def close(self) -> None:
        for note, files in self._names.items():
            names = sorted(files)
            about = names[0] if len(names) == 1 else f"each of {len(names):,} files ({_listed(names)})"
            complain(f"{about}: {note}")


def mention_left_out(names: Sequence[str]) -> None:
    """Whoever deletes a folder after exit status 0 must know what of it is not in the output."""
    for name in filter(is_folder, names):
        complain(f"{name}: left out: links to folders are not followed")
    if files := [name for name in names if not is_folder(name)]:
        them = "it" if len(files) == 1 else "them"
        complain(
            f"{counted(len(files), 'file')} left out, not audio: {_listed(files)}; --all-files copies {them}"
        )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (", ..." if len(names) > _NAMES_SHOWN else "")
