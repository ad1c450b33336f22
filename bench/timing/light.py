"""`python -m bench light`: the `light` preset beside FLAC, soundfile and WavPack."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import click
import numpy as np
import soundfile
from numpy.typing import NDArray

import sparsecodec
from bench.sizes.coders import YARDSTICK, Coder, Peer, our_coder, round_trip
from bench.tracks import Track, load_tracks, make_track, read_audio
from sparsecodec.codec.presets import PRESETS
from sparsecodec.pipeline.user_text import printable

_ARRAY_RATE = 30000
_CD_RATE, _SPEECH_RATE = 44100, 16000
_READS = 100

Row = tuple[str, list[tuple[float, float]]]
"""What was timed, and our CPU seconds and the other's in each run."""


def _installed(peer: Peer) -> Coder:
    coder = peer.find()
    if coder is None:
        raise click.ClickException(f"{peer.name} is not on PATH")
    return coder


def _wavpack(channels: int) -> Peer:
    """At its default. It refuses a WAV of 384 channels, but takes their samples."""
    raw = f"--raw-pcm-ex={_ARRAY_RATE},16,{channels} --raw-pcm-skip=44 --channel-order=..."
    return Peer("WavPack", "", ".wv", f"wavpack -q {raw} IN -o OUT", "wvunpack -q --wav IN -o OUT")


def _whole_files(name: str, track: Track, peer: Coder, repeats: int) -> tuple[Row, Row]:
    runs = [(round_trip(our_coder(PRESETS["light"]), track), round_trip(peer, track)) for _ in range(repeats)]
    return (
        (
            f"encoding {name} ÷ {peer.label}",
            [(ours.encode_cpu or 0, other.encode_cpu or 0) for ours, other in runs],
        ),
        (
            f"decoding {name} ÷ {peer.label}",
            [(ours.decode_cpu or 0, other.decode_cpu or 0) for ours, other in runs],
        ),
    )


def _reads(name: str, track: Track, repeats: int) -> Row:
    """One second from random places, with the file opened anew each time, as a data loader does."""
    ours, flac, rate = track.wav.with_suffix(".spc"), track.wav.with_suffix(".flac"), track.sample_rate
    sparsecodec.encode_file(track.wav, ours, "light")
    _installed(YARDSTICK).encode(track.wav, flac)
    starts = np.random.default_rng(0).integers(track.frames - rate + 1, size=_READS).tolist()
    readers = (
        partial(sparsecodec.read, ours, dtype="float32", threads=1),
        lambda start, stop: soundfile.read(flac, start=start, stop=stop, dtype="float32"),
    )
    first, second = (read(starts[0], starts[0] + rate)[0] for read in readers)
    if not np.array_equal(first, second):
        raise click.ClickException(f"{name}: the two readers gave other samples")

    def seconds(read: Callable[[int, int], object]) -> float:
        before = process_time()
        for start in starts:
            read(start, start + rate)
        return (process_time() - before) / _READS

    return f"{name} ÷ soundfile on FLAC", [(seconds(readers[0]), seconds(readers[1])) for _ in range(repeats)]


def _array_of(music: NDArray[Any], channels: int, rows: int) -> NDArray[Any]:
    """A stand-in for a sensor array: eight sources that reach every channel, and each channel's own noise."""
    rng = np.random.default_rng(0)
    sources = np.resize(music[:, 0], (8, rows)).T / 8
    return np.rint(sources @ rng.uniform(-1, 1, (8, channels)) + rng.normal(0, 12, (rows, channels))).astype(
        np.int16
    )


def _rows(music: NDArray[Any], speech: NDArray[Any], scratch: Path, repeats: int) -> Iterator[Row]:
    long = make_track("music", music, _CD_RATE, 2, scratch / "music.wav")
    yield from _whole_files(f"{long.seconds:.0f} s of CD audio", long, _installed(YARDSTICK), repeats)
    yield _reads("a random crop of 1 s", long, repeats)
    yield _reads(
        "a clip of 1 s at 16 kHz", make_track("clip", speech, _SPEECH_RATE, 2, scratch / "clip.wav"), repeats
    )
    for channels in 64, 384:
        array = _array_of(music, channels, len(music) // channels * 2)
        track = make_track("array", array, _ARRAY_RATE, 2, scratch / f"{channels}.wav")
        yield _whole_files(f"{channels} channels", track, _installed(_wavpack(channels)), repeats)[1]


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--speech",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="16-bit speech at 16 kHz. Without it, the clip is cut from the music.",
)
@click.option("--repeat", default=7, show_default=True, type=click.IntRange(min=1), help="Runs of each pair.")
def command(folder: Path, speech: Path | None, repeat: int) -> None:
    """CPU time of `light` on one thread beside other codecs, on the CD audio in FOLDER, joined."""
    with TemporaryDirectory() as scratch:
        tracks = [
            track for track in load_tracks(folder, Path(scratch)) if (track.channels, track.width) == (2, 2)
        ]
        if sum(track.frames for track in tracks) < _CD_RATE:
            raise click.ClickException(printable(f"{folder} holds less than a second of 16-bit stereo audio"))
        music = np.concatenate([read_audio(track.wav)[0] for track in tracks])
        voice = read_audio(speech)[0] if speech else music
        clip = voice[max(len(voice) - _SPEECH_RATE, 0) // 2 :][:_SPEECH_RATE, :1]
        click.echo(
            "| CPU time | `light`, ms | the other, ms | ratio, median (range) |\n| --- | ---: | ---: | ---: |"
        )
        for name, runs in _rows(music, clip, Path(scratch), repeat):
            ours, other = (1000 * median(times) for times in zip(*runs, strict=True))
            ratios = [first / second for first, second in runs]
            spread = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            click.echo(f"| {name} | {ours:.4g} | {other:.4g} | {spread} |")
