"""`decode --track`: its value, and with `all` an output for each track of each image."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final, Literal

import click

import sparsecodec
from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.formats import AUDIO_EXTENSIONS

from .inputs import STANDARD_STREAM, Found
from .outputs import Destination, planned_several, usage_error

AllTracks = Literal["all"]
ALL_TRACKS: Final = "all"


def track_choice(text: str) -> int | AllTracks:
    if text.lower() == ALL_TRACKS:
        return ALL_TRACKS
    if not text.strip().isdecimal():
        raise click.BadParameter(f"expected the number of a track or `all`, not {text!r}")
    return int(text)


@contextmanager
def planned_tracks(
    found: Found, destination: Destination, name_for: Callable[[str, int], str]
) -> Iterator[list[tuple[str, str, int]]]:
    """Each image with the output and the number of each of its tracks."""
    from sparsecodec.pipeline.discs.stored_tracks import NO_SHEET

    numbers: dict[str, dict[str, int]] = {}  # by the image and the output's name

    def names_for(source: str) -> dict[str, int]:
        numbers[source] = {
            name_for(source, track.number): track.number for track in sparsecodec.tracks(source)
        }
        if not numbers[source]:
            raise UnsupportedInputError(NO_SHEET)
        return numbers[source]

    with planned_several(found, _as_folder(destination), names_for) as pairs:
        yield [(source, target, numbers[source][Path(target).name]) for source, target in pairs]


def _as_folder(destination: Destination) -> Destination:
    """For one input, a name that does not exist yet would be taken for a file."""
    name = destination.file
    if name is None:
        return destination
    if name == STANDARD_STREAM or os.path.lexists(name) or Path(name).suffix.lower() in AUDIO_EXTENSIONS:
        raise usage_error(f"--track all writes several files, so its output must be a folder, not {name}")
    return Destination(folder=Path(name))
