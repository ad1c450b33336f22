"""`python -m bench speed`: CPU time beside FLAC, where it goes, and how two threads scale."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from bench.sizes.coders import YARDSTICK, our_coder
from bench.sizes.compression import measure
from bench.sizes.report import describe_machine, markdown_table
from bench.sizes.scores import score_results
from bench.timing.kernel_speed import filter_rates, least_cpu, peak_operations
from bench.timing.thread_speed import thread_efficiency
from bench.tracks import Track, load_tracks, make_track, read_audio
from bitstream.audio_format import AudioFormat
from corpus.signals import HARD_SIGNALS, hard_signal
from sparsecodec.codec.payload_encoder import encode_frame
from sparsecodec.codec.presets import PRESETS, Effort, Preset
from sparsecodec.pipeline.user_text import printable, say

_CD = AudioFormat(44100, 2, "signed", 2, 16)
_EXCERPT_FRAMES = 4 * 44100
_SHORT_RUNS = 5  # Short runs are repeated more, to outlast a busy spell of the machine.


def _table(title: str, rows: Iterator[Sequence[str]]) -> None:
    click.echo(f"\n{title}\n\n{markdown_table(next(rows), list(rows)).rstrip()}")


def _ratios(tracks: Sequence[Track], presets: Sequence[Preset], repeats: int) -> Iterator[Sequence[str]]:
    yield "codec", "bits per sample", "encode", "decode"
    results = measure(tracks, [*map(our_coder, presets)], {YARDSTICK: YARDSTICK.find()}, repeats, say)
    for score in score_results(results)[1]:
        times = score.encode_cpu_over_flac, score.decode_cpu_over_flac
        yield (
            score.codec,
            f"{score.bits_per_sample:.3f}",
            *(f"{ratio:.2f}" if ratio else "" for ratio in times),
        )


def _encoding_time(samples: NDArray[Any], preset: Preset, repeats: int) -> float:
    """Nanoseconds a sample."""
    return 1e9 * least_cpu(partial(encode_frame, samples.tobytes(), _CD, preset), repeats) / samples.size


def _stages(music: NDArray[Any], presets: Sequence[Preset], repeats: int) -> Iterator[Sequence[str]]:
    yield (
        "preset",
        "GRLS",
        "of peak",
        "NLMS",
        "of peak",
        "Rice and the rest",
        "range coding",
        "searches",
        "in all",
    )
    peaks = peak_operations(np.float64, repeats), peak_operations(np.float32, repeats)
    for preset in presets:
        unsearched = replace(preset, model=replace(preset.model, far_taps=0), effort=Effort())
        rice_coded = replace(unsearched, model=replace(unsearched.model, coder="rice"))
        times = {
            variant: _encoding_time(music, variant, repeats) for variant in {preset, unsearched, rice_coded}
        }
        rates = filter_rates(music.astype(np.float64), preset.model, repeats)
        cells = [preset.name]
        for rate, peak in zip(rates, peaks, strict=True):
            cells += [f"{rate.nanoseconds:.0f}", f"{100 * rate.operations / rate.nanoseconds / peak:.0f} %"]
        steps = [sum(rate.nanoseconds for rate in rates), times[rice_coded], times[unsearched], times[preset]]
        yield *cells, *(f"{step:.0f}" for step in np.diff(steps)), f"{times[preset]:.0f}"
    yield "peak", "", f"{peaks[0]:.1f} a ns", "", f"{peaks[1]:.1f} a ns", "", "", "", ""


def _hard_signals(music: NDArray[Any], presets: Sequence[Preset], repeats: int) -> Iterator[Sequence[str]]:
    yield "preset", *HARD_SIGNALS
    for preset in presets:
        usual = _encoding_time(music, preset, repeats)
        times = (_encoding_time(hard_signal(name, len(music)), preset, repeats) for name in HARD_SIGNALS)
        yield preset.name, *(f"{time / usual:.1f}" for time in times)


def _threads(wav: Path, presets: Sequence[Preset], repeats: int) -> Iterator[Sequence[str]]:
    yield "preset", "encode", "decode"
    for preset in presets:
        percents = 100 * np.array(thread_efficiency(wav, preset.name, repeats))
        yield (
            preset.name,
            *(f"{np.median(runs):.0f} % ({min(runs):.0f} to {max(runs):.0f})" for runs in percents),
        )


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "-p",
    "--preset",
    "names",
    type=click.Choice([name for name, each in PRESETS.items() if not each.is_forward]),
    multiple=True,
    default=("fast", "normal", "high"),
    show_default=True,
    help="Run this preset. May be repeated.",
)
@click.option(
    "--repeat",
    type=click.IntRange(1),
    default=3,
    help="Take the least time of this many runs, and the median share for threads.",
)
@click.option(
    "--minutes",
    type=click.FloatRange(0),
    default=5,
    show_default=True,
    help="The length of the file on which threads are compared with processes; 0 for none.",
)
def command(folder: Path, names: tuple[str, ...], repeat: int, minutes: float) -> None:
    """Time the presets on the CD audio under FOLDER. Run it on an idle machine with two cores or more."""
    if not YARDSTICK.find():
        raise click.ClickException("times are multiples of flac's, and flac is not on PATH")
    presets = [PRESETS[name] for name in names]
    with TemporaryDirectory() as scratch:
        tracks = [track for track in load_tracks(folder, Path(scratch)) if track.channels == track.width == 2]
        if not tracks:
            raise click.ClickException(printable(f"{folder} holds no 16-bit stereo audio"))
        click.echo(describe_machine())
        _table("CPU time as a multiple of that of `flac -8`", _ratios(tracks, presets, repeat))
        music = np.concatenate([read_audio(track.wav)[0] for track in tracks])
        excerpt = music[:_EXCERPT_FRAMES]
        _table(
            "Nanoseconds to encode a sample of the first 4 s", _stages(excerpt, presets, _SHORT_RUNS * repeat)
        )
        _table("Encoding time of hard signals as a multiple of that", _hard_signals(excerpt, presets, repeat))
        if minutes:
            looped = np.resize(music, (max(round(60 * minutes * 44100), 1), 2))
            wav = make_track("long", looped, 44100, 2, Path(scratch, "long.wav")).wav
            _table(
                "Throughput of two threads as a share of that of two processes",
                _threads(wav, presets, repeat),
            )
