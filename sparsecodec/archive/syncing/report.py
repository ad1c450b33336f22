"""What `sync` tells its caller."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sparsecodec.pipeline.user_text import FILE_ERRORS, cause_of

KEPT = "the archive's version is kept"

Action = Literal[
    "added",
    "added again",
    "replaced",
    "retagged",
    "moved",
    "updated",
    "adopted",
    "not compared",
    "set aside",
    "warning",
    "failed",
]


@dataclass(frozen=True)
class Change:
    """One thing that `sync` did, or that a dry run would do.

    Parameters
    ----------
    action : str
        "added", "added again", "replaced", "retagged", "moved", "updated" (only its time, its mode or its
        description), "adopted", "not compared" (adopted, though the source no longer has it), "set aside",
        "warning" or "failed".
    path : str
        The file in the source, or for a warning about the archive, the file there.
    detail : str
        More about it, or why it failed.
    warnings : tuple of str
        What the user should be told of this file.

    Examples
    --------
    >>> sparsecodec.Change("added", "music/take.wav").warnings
    ()
    """

    action: Action
    path: str
    detail: str = ""
    warnings: tuple[str, ...] = ()


def failure_of(path: Path, error: BaseException) -> Change:
    """Even a fault of ours must not stop the other files."""
    is_expected = isinstance(error, FILE_ERRORS)
    cause = cause_of(error, path) if is_expected else f"unexpected {type(error).__name__}: {error}"
    return Change("failed", os.fspath(path), cause)


@dataclass(frozen=True)
class SyncReport:
    """What `sync` returns.

    Parameters
    ----------
    changes : tuple of Change
        In the order in which they were made.
    unchanged : int
        The files that needed nothing.
    gone : int
        The files that the archive keeps, though the source no longer has them.
    source_size, archive_size : int
        The bytes of the original files that the archive holds, and the bytes that it takes for them. Neither
        counts what is set aside.
    set_aside : str or None
        The dated folder that this run moved earlier versions into.

    Examples
    --------
    >>> Path("empty").mkdir()
    >>> sparsecodec.sync("empty", "empty archive").failures
    ()
    """

    changes: tuple[Change, ...]
    unchanged: int
    gone: int
    source_size: int
    archive_size: int
    set_aside: str | None

    @property
    def failures(self) -> tuple[Change, ...]:
        """The changes whose action is "failed". Delete no original while there is one."""
        return tuple(change for change in self.changes if change.action == "failed")
