"""The .cue file that lies beside a disc image.

A sheet names the file that was ripped, such as `CDImage.wav`. That may have become `CDImage.flac` since, and
is now `CDImage.spc`, so names are compared without their folders, their extensions and their case.
"""

import os
import unicodedata
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from sparsecodec.containers.formats import AUDIO_EXTENSIONS, LOOSE_EXTENSIONS
from sparsecodec.containers.tags.discs.cue_sheets import files_named
from sparsecodec.pipeline.text_files import read_text
from sparsecodec.pipeline.user_text import FILE_ERRORS

_CUE = ".cue"
_EXTENSIONS = AUDIO_EXTENSIONS | LOOSE_EXTENSIONS


class SheetFinder:
    """Reads each folder once, so one finder should serve a run over many files, and no longer."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, Path]] = {}

    def sheet_beside(self, image: Path, extension: str) -> Path | None:
        """The sheet that names the image, or else one that is called like it. `extension` is its source's."""
        namesakes = sheets_called_like(image, extension)
        for sheet in namesakes:
            if recording_of(image.name) in _recordings_in(sheet):
                return sheet
        if image.parent not in self._folders:
            self._folders[image.parent] = _sheets_by_recording(image.parent)
        return self._folders[image.parent].get(recording_of(image.name)) or next(iter(namesakes), None)


def sheets_called_like(image: Path, extension: str) -> list[Path]:
    """Such as `album.flac.cue` and `album.cue`, for `album.spc`."""
    stem = image.stem.removesuffix(extension)
    names = (name + ending for name in (stem + extension, stem) for ending in (_CUE, _CUE.upper()))
    return [path for name in names if os.path.isfile(path := image.with_name(name))]  # noqa: PTH113 (long names)


def recording_of(name: str) -> str:
    """What stays of a file's name when it is moved, compressed, or copied to another system."""
    name = unicodedata.normalize("NFC", PureWindowsPath(name).name).casefold().removesuffix(".spc")
    stem, dot, ending = name.rpartition(".")
    return stem if dot + ending in _EXTENSIONS else name


def _sheets_by_recording(folder: Path) -> dict[str, Path]:
    """Of two sheets that name one recording, the first by name counts."""
    found: dict[str, Path] = {}
    with suppress(OSError):  # A folder may be open only to those who know a name in it.
        sheets = [path for path in folder.iterdir() if path.suffix.lower() == _CUE and path.is_file()]
        for sheet in sorted(sheets, reverse=True):
            found |= dict.fromkeys(_recordings_in(sheet), sheet)
    return found


def _recordings_in(sheet: Path) -> set[str]:
    with suppress(*FILE_ERRORS):
        return set(map(recording_of, files_named(read_text(sheet).text)))
    return set()
