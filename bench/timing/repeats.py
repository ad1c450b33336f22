"""`python -m bench repeats`: what far taps gain in the default preset, and what they and long frames cost."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

import click

import sparsecodec
from bench.sizes.coders import YARDSTICK, Result, our_coder
from bench.sizes.compression import measure
from bench.sizes.report import describe_machine, markdown_table
from bench.timing.kernel_speed import least_cpu
from bench.tracks import Track, load_tracks, make_track, read_audio
from sparsecodec.codec.presets import PRESETS
from sparsecodec.pipeline.user_text import printable, say

_NORMAL = PRESETS["normal"]
_PLAIN = replace(_NORMAL, model=replace(_NORMAL.model, far_taps=0))
_SHORT_FRAMED = replace(_NORMAL, effort=replace(_NORMAL.effort, doubles_frames=False))
_LONG_FRAMED = replace(_NORMAL, frame_seconds=2 * _NORMAL.frame_seconds)
_REPEAT_GAIN = 0.001  # Music has repeats if far taps make it this much smaller.


class _Runs(NamedTuple):
    """One track's results."""

    normal: Result
    plain: Result  # without far taps
    flac: Result

    @property
    def has_repeats(self) -> bool:
        return self.normal.size < (1 - _REPEAT_GAIN) * self.plain.size


def _measure(tracks: Sequence[Track], repeats: int) -> list[_Runs]:
    coders = [our_coder(_NORMAL), our_coder(_PLAIN, "no far taps")]
    results = measure(tracks, coders, {YARDSTICK: YARDSTICK.find()}, repeats, say)
    count = len(_Runs._fields)
    if len(results) < count * len(tracks):
        raise click.ClickException("a codec did not give a file back")
    return [_Runs(*results[first : first + count]) for first in range(0, len(results), count)]


def _size_row(name: str, files: Sequence[_Runs], target: str) -> Sequence[str]:
    means = (
        fmean(8 * result.size / result.track.samples for result in results)
        for results in ([runs.normal for runs in files], [runs.plain for runs in files])
    )
    return f"bits a sample, {name}", *(f"{mean:.3f}" for mean in means), target


def _over_flac(files: Sequence[_Runs], step: str) -> tuple[float, float]:
    """The time of `step` with far taps and without, as multiples of that which flac takes to encode."""
    flac = sum(runs.flac.encode_cpu or 0 for runs in files)
    normal = sum(getattr(runs.normal, step) for runs in files)
    plain = sum(getattr(runs.plain, step) for runs in files)
    return normal / flac, plain / flac


def _time_row(name: str, files: Sequence[_Runs], step: str, target: str) -> Sequence[str]:
    return name, *(f"{ratio:.2f}" for ratio in _over_flac(files, step)), target


def _target_rows(files: Sequence[_Runs], loops: Sequence[_Runs]) -> Iterator[Sequence[str]]:
    yield _size_row("mean of the folder", files, "6.26")
    if loops:
        yield _size_row(loops[0].normal.track.name, loops, "7.92")
    yield _time_row("encode ÷ FLAC", files, "encode_cpu", "4.2")
    yield _time_row("decode ÷ FLAC", files, "decode_cpu", "3.4")
    if fresh := [runs for runs in files if not runs.has_repeats]:
        yield _time_row(f"encode ÷ FLAC, the {len(fresh)} files with no repeats", fresh, "encode_cpu", "3.7")
    slowest = max([*files, *loops], key=lambda runs: _over_flac([runs], "encode_cpu"))
    yield _time_row(
        f"encode ÷ FLAC, the slowest file: {slowest.normal.track.name}", [slowest], "encode_cpu", "7"
    )


def _frame_row(track: Track, repeats: int) -> Sequence[str]:
    """Sizes with short frames and with long ones, the default's choice, and a seek with each."""
    stream = track.wav.with_suffix(".spc")
    sizes, seeks = [], []
    for preset in _SHORT_FRAMED, _LONG_FRAMED:
        size = sparsecodec.encode_file(track.wav, stream, preset, overwrite=True, verify=True).target_size
        sizes.append(f"{8 * size / track.samples:.3f}")
        seeks.append(f"{1000 * least_cpu(partial(sparsecodec.read, stream, stop=1, threads=1), repeats):.0f}")
    sparsecodec.encode_file(track.wav, stream, overwrite=True)
    return track.name, *sizes, *seeks, f"{sparsecodec.info(stream).frame_length / track.sample_rate:.0f} s"


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--loop",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="One more file, kept out of the means. Its target is that of wide/electronic-garzul.",
)
@click.option(
    "--repeat", default=5, show_default=True, type=click.IntRange(1), help="Take the least of so many."
)
def command(folder: Path, loop: Path | None, repeat: int) -> None:
    """`normal` with far taps and without, on the audio under FOLDER. The targets are those of the cd set."""
    if not YARDSTICK.find():
        raise click.ClickException("times are multiples of flac's, and flac is not on PATH")
    with TemporaryDirectory() as scratch:
        tracks = load_tracks(folder, Path(scratch))
        if not tracks:
            raise click.ClickException(printable(f"{folder} holds no audio"))
        loops = []
        if loop:
            samples, audio = read_audio(loop)
            wav = Path(scratch, "loop.wav")
            loops.append(make_track(loop.name, samples, round(audio.sample_rate), audio.linear.width, wav))
        runs = _measure([*tracks, *loops], repeat)
        frames = [_frame_row(track, repeat) for track in (*tracks, *loops)]
    targets = list(_target_rows(runs[: len(tracks)], runs[len(tracks) :]))
    click.echo(f"{describe_machine()}\n")
    click.echo(markdown_table(["", "normal", "without far taps", "target"], targets) + "\n")
    titles = ["file", "bits, 4 s frames", "bits, 8 s", "ms a seek, 4 s", "ms a seek, 8 s", "chosen"]
    click.echo(markdown_table(titles, frames))
