"""`python -m bench gain`: the CPU time of encoding amplified audio, and of light, beside their targets."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import NamedTuple

import click
import numpy as np

import sparsecodec
from bench.alterations import AMPLIFIED, as_integers, clipped, through_float32
from bench.sizes.altered import Recording, checked_size, recordings_in
from bench.sizes.coders import YARDSTICK, our_coder, round_trip
from bench.sizes.report import markdown_table
from bench.tracks import make_track
from sparsecodec.codec.presets import PRESETS

_AMPLIFIED_TARGET, _FLAC_TARGET, _CHANNELS_TARGET, _FLOAT32_TARGET = 1.5, 1.8, 1.5, 1.15
_ELECTRODES, _ELECTRODE_RATE = 384, 30000


class Row(NamedTuple):
    name: str
    ratio: float
    target: float


def _seconds(sets: Sequence[Sequence[Recording]], preset: str, repeats: int) -> list[float]:
    """For each set, the sum over its recordings of the least of `repeats` runs.

    The sets take turns, so that a machine whose speed drifts slows them alike.
    """

    def once(samples: np.ndarray, rate: int) -> float:
        before = process_time()
        sparsecodec.compress(samples, rate, preset, threads=1)
        return process_time() - before

    for (samples, rate), *_ in sets:  # This loads the compiled code.
        once(samples[: rate // 2], rate)
    rounds = [[[once(*recording) for recording in each] for each in sets] for _ in range(repeats)]
    return [float(np.min(runs, axis=0).sum()) for runs in zip(*rounds, strict=True)]


def _altered(recordings: Sequence[Recording], alter: Callable[[np.ndarray], np.ndarray]) -> list[Recording]:
    return [(alter(samples), rate) for samples, rate in recordings]


def _amplified_rows(recordings: Sequence[Recording], repeats: int) -> Iterator[Row]:
    for preset in "light", "fast":
        for name, alter in (AMPLIFIED | {"4 dB up, clipped": clipped}).items():
            plain, amplified = _seconds([recordings, _altered(recordings, alter)], preset, repeats)
            yield Row(f"{preset}: {name} ÷ plain", amplified / plain, _AMPLIFIED_TARGET)


def _flac_row(recordings: Sequence[Recording], repeats: int) -> Row:
    flac = YARDSTICK.find()
    if flac is None:
        raise click.ClickException("flac is not on PATH")
    coders = our_coder(PRESETS["light"]), flac
    seconds = np.zeros(len(coders))
    with TemporaryDirectory() as scratch:
        for samples, rate in recordings:
            track = make_track("music", samples, rate, 2, Path(scratch, "music.wav"))
            seconds += [round_trip(coder, track, repeats).encode_cpu or 0 for coder in coders]
    return Row("light ÷ flac -8, file by file", seconds[0] / seconds[1], _FLAC_TARGET)


def _electrodes(rows: int, gain: float) -> Recording:
    """A stand-in for a probe: each channel has noise of its own and a share of its neighbours', amplified."""
    noise = np.random.default_rng(0).normal(0, 9, (rows, _ELECTRODES + 2))
    counts = np.rint(noise[:, :-2] + noise[:, 1:-1] + noise[:, 2:])
    return as_integers(np.rint(counts * gain)), _ELECTRODE_RATE


def _channel_rows(recordings: Sequence[Recording], seconds: float, repeats: int) -> Iterator[Row]:
    music_samples = sum(samples.size for samples, _ in recordings)
    for gain in 1.37, 12.02:
        probe = _electrodes(round(seconds * _ELECTRODE_RATE), gain)
        music, electrodes = _seconds([recordings, [probe]], "light", repeats)
        ratio = (electrodes / probe[0].size) / (music / music_samples)
        yield Row(
            f"light: a sample of {_ELECTRODES} channels × {gain} ÷ one of FOLDER", ratio, _CHANNELS_TARGET
        )


def _float32_rows(recordings: Sequence[Recording]) -> Iterator[Row]:
    for preset in "light", "normal":
        plain, altered = (
            sum(checked_size(*recording, preset) for recording in each)
            for each in (recordings, _altered(recordings, through_float32))
        )
        yield Row(f"{preset}: size through float32 ÷ plain", altered / plain, _FLOAT32_TARGET)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--repeat", default=3, show_default=True, type=click.IntRange(min=1), help="The least counts.")
@click.option(
    "--array-seconds", default=1.0, show_default=True, type=click.FloatRange(0.001), help="Of 384 channels."
)
def command(folder: Path, repeat: int, array_seconds: float) -> None:
    """CPU time of encoding on one thread, for the 16-bit audio in FOLDER and for amplified copies of it."""
    recordings = recordings_in(folder)
    rows = [
        *_amplified_rows(recordings, repeat),
        _flac_row(recordings, repeat),
        *_channel_rows(recordings, array_seconds, repeat),
        *_float32_rows(recordings),
    ]
    cells = [
        [row.name, f"{row.ratio:.3f}", f"{row.target:g}", "yes" if row.ratio <= row.target else "no"]
        for row in rows
    ]
    click.echo(markdown_table(["", "ratio", "target", "met"], cells))
