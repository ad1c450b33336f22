"""What a small read costs besides its decoding, and what one channel of many costs beside all of them."""

import io
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np

import sparsecodec
from bitstream.stream.indexed import IndexedStream
from corpus.signals import music
from sparsecodec.codec.payload_decoder import decode_channels
from sparsecodec.codec.presets import PRESETS

_RATE = 16000


def _best_seconds(works: list[Callable[[], object]], repeats: int) -> list[float]:
    """The works take turns, since a machine's speed drifts."""
    times = np.empty((repeats, len(works)))
    for repeat, place in np.ndindex(times.shape):
        start = time.perf_counter()
        works[place]()
        times[repeat, place] = time.perf_counter() - start
    return list(times.min(axis=0))


def _overhead(path: Path, start: int) -> str:
    frames = list(IndexedStream(io.BytesIO(path.read_bytes())).frames(start, start + _RATE))

    def decode() -> None:
        for frame in frames:
            decode_channels(frame.payload, frame.audio, frame.length, range(frame.audio.channels))

    whole, alone = _best_seconds(
        [partial(sparsecodec.read, path, start, start + _RATE, threads=1), decode], 300
    )
    return f"{1e6 * (whole - alone):.0f} µs besides {1e6 * alone:.0f} µs of decoding"


def _channel_shares(preset: str, channels: int) -> str:
    random = np.random.default_rng(0)
    noise = random.normal(0, 30, (_RATE // 2, channels + 3))
    samples = sum(noise[:, shift : shift + channels] for shift in range(4))  # Neighbours are alike.
    read = partial(sparsecodec.decompress, sparsecodec.compress(np.asarray(samples, "i2"), _RATE, preset))
    picks = [partial(read, threads=1, channels=[pick]) for pick in range(channels - 1, 0, -37)]
    every, threaded, *ones = _best_seconds([partial(read, threads=1), partial(read, threads=2), *picks], 3)
    return f"of the time for all, one takes {max(ones) / every:.3f}, two threads {threaded / every:.2f}"


@click.command(help=__doc__)
@click.option("--preset", type=click.Choice(list(PRESETS)), default="fast", show_default=True)
def command(preset: str) -> None:
    clip = music(_RATE, 1, sample_rate=_RATE)
    with TemporaryDirectory() as scratch:
        short, long = Path(scratch, "short.spc"), Path(scratch, "long.spc")
        sparsecodec.write(short, clip, _RATE, preset)
        sparsecodec.write(long, np.tile(clip, (1000, 1)), _RATE, preset, frame_seconds=0.5)
        click.echo(f"a whole clip of 1 s: {_overhead(short, 0)}")
        click.echo(f"1 s out of 2000 frames: {_overhead(long, 500 * _RATE + 100)}")
    click.echo(f"384 channels: {_channel_shares(preset, 384)}")
