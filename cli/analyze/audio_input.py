"""The options that all analyses share, and the excerpt of audio that they select."""

import functools
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

import sparsecodec
from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.stream.packets import MAGIC
from sparsecodec.containers import open_source
from sparsecodec.pipeline.input_files import made_seekable

from ..console.messages import Failure, blaming, complain
from ..console.units import clock_text, counted
from ..options.raw_options import RAW_OPTIONS, raw_audio, raw_options
from ..options.times import Position, signed_position
from .results import plot_path

if TYPE_CHECKING:
    from bitstream.array_types import Array

_LEAST_DEFAULT_FRAMES = 1 << 16  # A slow sensor needs more than a few seconds.

channel_option = click.option(
    "--channel",
    type=click.IntRange(min=1),
    metavar="N",
    help="Use channel N, from 1.  [default: the mean of all]",
)


@dataclass(frozen=True)
class Excerpt:
    """`samples` are rows × channels, from row `start` of the file."""

    name: str
    samples: "Array"
    sample_rate: float
    start: int

    @property
    def stop(self) -> int:
        return self.start + len(self.samples)

    def seconds(self, rows: float) -> float:
        """The time in the file, `rows` into the excerpt."""
        return (self.start + rows) / self.sample_rate

    @property
    def title(self) -> str:
        start, stop = (clock_text(self.seconds(rows), 3) for rows in (0, len(self.samples)))
        return f"{self.name}, {start} to {stop}"

    @property
    def fields(self) -> dict[str, Any]:
        return {"file": self.name, "sample_rate": self.sample_rate, "start": self.start, "stop": self.stop}

    def mono(self, channel: int | None, fewest: int = 1) -> "Array":
        """One channel, or the mean of all."""
        import numpy as np

        channels = self.samples.shape[1]
        if channel is not None and channel > channels:
            raise Failure(self.name, f"it has {counted(channels, 'channel')}, so no channel {channel}")
        if len(self.samples) < fewest:
            raise Failure(
                self.name, f"the excerpt has {counted(len(self.samples), 'sample')}, and this needs {fewest}"
            )
        chosen = self.samples if channel is None else self.samples[:, channel - 1 : channel]
        finite = np.isfinite(chosen).all(axis=1)
        if not finite.all():
            place = self.start + int(finite.argmin())
            raise Failure(self.name, f"sample {place} is NaN or infinite: avoid it with --skip or --until")
        return np.asarray((chosen / chosen.shape[1]).sum(axis=1))


@dataclass(frozen=True)
class Request:
    """The shared options. Without `until`, an excerpt lasts `default_seconds` at most."""

    skip: Position | None
    until: Position | None
    default_seconds: float
    raw: AudioFormat | None
    as_json: bool
    plot: Path | None
    table_rate: float | None = None  # --sample-rate, when it comes without the other options of raw PCM

    def read(self, name: str, dtype: str | None = "float64") -> Excerpt:
        """A float `dtype` has full scale at ±1; None keeps the stored one."""
        with self.opened(name) as file:
            return self.excerpt_of(name, file, dtype)

    def excerpt_of(self, name: str, file: BinaryIO, dtype: str | None = "float64") -> Excerpt:
        if self.table_rate:
            raise click.UsageError(f"{name} is not a table, and raw PCM needs all of {RAW_OPTIONS}")
        recording = AudioInput(file, self.raw)
        rate = recording.sample_rate
        start = self.skip.row(rate, 0, recording.length) if self.skip else 0
        longest = max(round(self.default_seconds * rate), _LEAST_DEFAULT_FRAMES)
        stop = self.until.row(rate, start, recording.length) if self.until else start + longest + 1
        if stop <= start:
            raise UnsupportedInputError(
                f"--until is sample {stop}, which is not after --skip, sample {start}"
            )
        samples = recording.read(start, stop, dtype)
        if not len(samples):
            raise UnsupportedInputError(f"it ends before sample {start}" if start else "it has no samples")
        if not rate:
            complain(f"{name}: it states no sample rate, so a second here means one sample")
        if not self.until and len(samples) > longest:
            samples = samples[:longest]
            complain(
                f"{name}: analysing {longest / (rate or 1):g} s of it; --skip and --until choose the part"
            )
        return Excerpt(name, samples, rate or 1, start)

    @contextmanager
    def opened(self, name: str) -> Iterator[BinaryIO]:
        source = sys.stdin.buffer if name == "-" else name
        with blaming(name), made_seekable(source) as file:
            yield file


class AudioInput:
    """An open .spc or audio file."""

    def __init__(self, file: BinaryIO, raw: AudioFormat | None) -> None:
        self._file = file
        self._origin = file.tell()
        self._raw = raw
        self.sample_rate = sparsecodec.read_audio(file, 0, 0, raw=raw)[1]

    def read(self, start: int, stop: int | None, dtype: str | None) -> "Array":
        return sparsecodec.read_audio(
            self._rewound(), start, stop, dtype=dtype, always_2d=True, raw=self._raw
        )[0]

    def length(self) -> int:
        if self._raw is None and self._rewound().read(len(MAGIC)) == MAGIC:
            return sparsecodec.info(self._rewound()).frames
        return open_source(self._rewound(), self._raw).frames or len(self.read(0, None, None))

    def _rewound(self) -> BinaryIO:
        self._file.seek(self._origin)
        return self._file


def shared_options(
    default_seconds: float, *, tables: bool = False
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds the shared options to a command, which gets them as its first argument, a `Request`."""
    until_help = f"Stop before T; +T counts from --skip.  [default: {default_seconds} s later]"

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @click.option(
            "--skip", type=signed_position, metavar="T", help="Start at T: a sample number or [mm:]ss.ss."
        )
        @click.option("--until", type=signed_position, metavar="T", help=until_help)
        @click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
        @click.option("--plot", type=plot_path, metavar="FILE", help="Also draw a .png, .svg or .pdf.")
        @raw_options
        @functools.wraps(command)
        def run(**given: Any) -> None:
            kind, rate, channels = (given.pop(name) for name in ("raw_format", "sample_rate", "channels"))
            is_for_table = tables and rate is not None and kind is None and channels is None
            if is_for_table and not 0 < rate < math.inf:
                raise click.UsageError("--sample-rate must be finite and above 0")
            raw = None if is_for_table else raw_audio(kind, rate, channels)
            table_rate = rate if is_for_table else None
            skip, until, as_json, plot = (given.pop(name) for name in ("skip", "until", "as_json", "plot"))
            command(Request(skip, until, default_seconds, raw, as_json, plot, table_rate), **given)

        return run

    return decorate


class FiniteRange(click.FloatRange):
    """click's own range lets NaN and infinity through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = float(super().convert(value, param, ctx))
        if not abs(number) <= sys.float_info.max:
            self.fail(f"{value} is not a finite number", param, ctx)
        return number
