"""`spcodec analyze echo`."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import click

from ..console.messages import Failure
from .audio_input import Excerpt, FiniteRange, Recording, Request, channel_option, shared_options
from .results import Findings, Row, decibels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bitstream.array_types import Array

_LARGEST_RATIO_TERM = 10_000
_NOTHING_FOUND = (
    "The reference comes first, both files must start together, and --max-delay limits the search."
)

_FILTER_PERIODS = 128  # the resampling filter's length, in samples of its output
_KAISER_BETA = 10.0


@click.command()
@click.argument("reference")
@click.argument("recording")
@shared_options(default_seconds=8)
@channel_option
@click.option(
    "--max-delay",
    type=FiniteRange(0, 3.6e6),
    default=500.0,
    show_default=True,
    metavar="MS",
    help="The longest delay, in ms.",
)
@click.option(
    "--max-echoes",
    type=click.IntRange(min=1),
    default=16,
    show_default=True,
    metavar="N",
    help="List the N strongest.",
)
def echo(
    request: Request, reference: str, recording: str, channel: int | None, max_delay: float, max_echoes: int
) -> None:
    """List the delayed copies of REFERENCE in RECORDING, the direct sound among them.

    Both files start at the same instant; their lengths, sample rates and channels may differ.
    Sample numbers are those of RECORDING. A negative gain is an inverted copy.
    """
    from sparsecodec.analysis.echoes import find_echoes

    if reference == recording == "-":
        raise click.UsageError("only one of the files can be standard input")
    excerpt = request.read(recording)
    played, heard, rate = _at_one_rate(request, reference, excerpt, channel)
    path = find_echoes(played, heard, rate, max_delay=max_delay / 1000, max_echoes=max_echoes)
    rows = [
        {
            "delay_ms": 1000 * found.delay,
            "delay_samples": found.delay * excerpt.sample_rate,
            "gain": found.gain,
            "gain_db": decibels(found.gain),
        }
        for found in path.echoes
    ]
    columns = {
        "delay (ms)": lambda row: f"{row['delay_ms']:.3f}",
        "delay (samples)": lambda row: f"{row['delay_samples']:.2f}",
        "gain": lambda row: f"{row['gain']:#.4g}",
        "gain (dB)": lambda row: f"{row['gain_db']:z.1f}",
    }
    fields = {**excerpt.fields, "reference": reference, "channel": channel, "explained": path.explained}
    remark = f"They explain {path.explained:.1%} of the recording's energy." if rows else _NOTHING_FOUND
    findings = Findings(
        f"{reference} in {excerpt.title}",
        fields,
        "echoes",
        rows,
        columns,
        partial(_draw, rows, max_delay),
        remark,
    )
    findings.show(request.as_json, request.plot)


def _at_one_rate(
    request: Request, name: str, recording: Excerpt, channel: int | None
) -> tuple["Array", "Array", float]:
    """The same stretch of the reference `name` and of the recording, at the lower of their sample rates."""
    from sparsecodec.analysis.echoes import FEWEST_SAMPLES

    with request.opened(name) as opened:
        file = Recording(opened, request.raw)
        rate = file.sample_rate or recording.sample_rate
        # In one period, the recording has `up` samples and the reference `down`.
        up, down = (Fraction(recording.sample_rate) / Fraction(rate)).as_integer_ratio()
        if max(up, down) > _LARGEST_RATIO_TERM:
            raise Failure(
                name, f"{rate:g} Hz is in no simple ratio to {recording.sample_rate:g} Hz: resample it"
            )
        periods = -(-recording.start // up)  # rounded up
        late = -recording.start % up
        samples = file.read(periods * down, recording.stop * down // up + 1, "float64")
    reference = Excerpt(name, samples, rate, periods * down)
    lower = min(up, down)
    signals = []
    for excerpt, period, skipped in ((reference, down, 0), (recording, up, late)):
        chosen = None if excerpt.samples.shape[1] == 1 else channel
        needed = math.ceil(FEWEST_SAMPLES * period / lower)
        signal = excerpt.mono(chosen, skipped + needed)[skipped:]
        if signal.min() == signal.max():
            raise Failure(excerpt.name, "this part of it is silent: choose another with --skip and --until")
        signals.append(signal if period == lower else _decimated(signal, lower, period))
    return signals[0], signals[1], min(rate, recording.sample_rate)


def _decimated(signal: "Array", up: int, down: int) -> "Array":
    """scipy's own filter droops within the band in use, and that would show as echoes."""
    from scipy.signal import firwin, resample_poly

    kernel = firwin(_FILTER_PERIODS * down + 1, 1 / down, window=("kaiser", _KAISER_BETA))
    decimated: Array = resample_poly(signal, up, down, window=kernel)
    return decimated


def _draw(rows: Sequence[Row], max_delay: float, figure: "Figure") -> None:
    axes = figure.subplots()
    delays = [row["delay_ms"] for row in rows]
    gains = [row["gain"] for row in rows]
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.vlines(delays, 0, gains)
    axes.plot(delays, gains, "o")
    for delay, gain in zip(delays, gains, strict=True):
        axes.annotate(f"{delay:.1f} ms", (delay, gain), (6, 3), textcoords="offset points")
    span = max(1.15 * max(delays, default=max_delay), 1.0)
    axes.set(xlabel="delay (ms)", ylabel="gain", xlim=(-0.02 * span, span))
    axes.margins(y=0.1)
