"""`python -m bench altered`: what it costs that audio was amplified, scaled to floats or looped."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np

import sparsecodec
from bench.alterations import AMPLIFIED, SCALED_FLOATS, Samples
from bench.sizes.options import presets_option
from bench.sizes.report import markdown_table
from bench.tracks import load_tracks, read_audio
from corpus.signals import SAMPLE_RATE, white_noise
from sparsecodec.pipeline.user_text import printable

_PASSES = 5

Recording = tuple[Samples, int]
"""16-bit samples, and their rate."""


def checked_size(samples: Samples, rate: int, preset: str) -> int:
    stream = sparsecodec.compress(samples, rate, preset)
    if sparsecodec.decompress(stream)[0].tobytes() != samples.tobytes():
        raise click.ClickException(f"{preset} decoded to other samples")
    return len(stream)


def recordings_in(folder: Path, seconds: float | None = None) -> list[Recording]:
    """The first `seconds` of each 16-bit file, or all of it."""
    with TemporaryDirectory() as scratch:
        tracks = [track for track in load_tracks(folder, Path(scratch)) if track.width == 2]
        whole = [(read_audio(track.wav)[0], track.sample_rate) for track in tracks]
    if not whole:
        raise click.ClickException(printable(f"{folder} holds no 16-bit audio"))
    return [(samples[: round(seconds * rate)] if seconds else samples, rate) for samples, rate in whole]


def _column(recordings: list[Recording], preset: str, seconds: float) -> Iterator[tuple[str, list[float]]]:
    """Each row's name, and its ratio for each recording."""
    plain = np.array([checked_size(*recording, preset) for recording in recordings])
    for name, alter in (AMPLIFIED | SCALED_FLOATS).items():
        yield name, list([checked_size(alter(samples), rate, preset) for samples, rate in recordings] / plain)
    looped = [checked_size(np.tile(samples, (_PASSES, 1)), rate, preset) for samples, rate in recordings]
    yield f"played {_PASSES} times", list(looped / plain)
    noise = white_noise(round(_PASSES * seconds * SAMPLE_RATE)).astype(np.int16)
    yield "white noise ÷ its samples", [checked_size(noise, SAMPLE_RATE, preset) / noise.nbytes]


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@presets_option(["light", "normal"], "light and normal")
@click.option("--seconds", type=click.FloatRange(0.01), default=4, show_default=True, help="Of each file.")
def command(folder: Path, presets: tuple[str, ...], seconds: float) -> None:
    """Sizes of altered copies of the 16-bit audio in FOLDER ÷ those of the originals: median (largest)."""
    recordings = recordings_in(folder, seconds)
    columns = [dict(_column(recordings, preset, seconds)) for preset in presets]
    rows = [
        [name, *(f"{np.median(column[name]):.4f} ({max(column[name]):.4f})" for column in columns)]
        for name in columns[0]
    ]
    click.echo(markdown_table(["signal", *presets], rows))
