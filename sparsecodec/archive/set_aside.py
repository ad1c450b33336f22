"""Earlier versions. A run that replaces anything moves it into a dated folder, which mirrors the archive."""

import errno
import os
from collections.abc import Sequence
from datetime import datetime
from itertools import count
from pathlib import Path

from sparsecodec.archive.catalogue import Entry
from sparsecodec.archive.folder_writer import FolderWriter
from sparsecodec.archive.names import SET_ASIDE

Way = Sequence[tuple[str, Path]]
"""From below the top of an archive down to a folder: each level's name in the source, and its path."""


class SetAside:
    """The dated folder of one run. It is made when it is first needed."""

    def __init__(self, archive: Path) -> None:
        self._archive = archive
        self._writers: dict[tuple[str, ...], FolderWriter] = {}

    @property
    def path(self) -> Path | None:
        return self._writers[()].path if self._writers else None

    def prepare(self, way: Way) -> None:
        """Make the place for `take`, so that a failure to make it changes nothing."""
        self._writer(way)

    def take(self, way: Way, path: Path, entry: Entry) -> None:
        """Move `path` here. It is, or holds the header of, `entry` in the folder at the end of `way`."""
        self._writer(way).take_in(path, entry._replace(stored="", is_gone=False))

    def finish(self) -> None:
        for writer in self._writers.values():
            writer.tidy()

    def _writer(self, way: Way) -> FolderWriter:
        key = tuple(name for name, _ in way)
        if key not in self._writers:
            self._writers[key] = self._new_subfolder(way) if way else self._new_dated_folder()
        return self._writers[key]

    def _new_subfolder(self, way: Way) -> FolderWriter:
        name, mirrored = way[-1]
        return self._writer(way[:-1]).subfolder(name, mirrored)

    def _new_dated_folder(self) -> FolderWriter:
        parent = self._archive / SET_ASIDE
        if parent.is_symlink():
            raise OSError(
                errno.ENOTDIR, "it is a link, and nothing is written through one", os.fspath(parent)
            )
        parent.mkdir(exist_ok=True)
        date = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
        candidates = (parent / (f"{date}_{number}" if number > 1 else date) for number in count(1))
        path = next(path for path in candidates if not os.path.lexists(path))
        path.mkdir()
        writer = FolderWriter(path)
        writer.describe(None)
        return writer
