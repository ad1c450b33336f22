"""`spcodec analyze tones`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import click

from ..console.messages import blaming, complain
from ..console.units import counted
from .audio_input import FiniteRange, Request, channel_option, shared_options
from .results import Findings, Row, decibels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bitstream.array_types import Array

    from .tables.series import Series

_LONGEST_PADDED = 1 << 20
_MOST_POINTS = 4000
_PADDING = 16  # points of the drawn spectrum in each FFT bin
_SILENCE = 1e-10  # −200 dBFS
_WIDEST_AXIS = 2000  # the highest frequency over the lowest
_WIDEST_LINEAR_AXIS = 30


@click.command()
@click.argument("source", metavar="FILE")
@shared_options(default_seconds=30, tables=True)
@channel_option
@click.option("--low", type=FiniteRange(min=0), default=0.0, metavar="HZ", help="Only tones from here up.")
@click.option("--high", type=FiniteRange(min=0), metavar="HZ", help="Only tones up to here.")
@click.option(
    "--max-tones",
    type=click.IntRange(min=1),
    default=20,
    show_default=True,
    metavar="N",
    help="List the N strongest.",
)
@click.option(
    "--decimal",
    type=click.Choice(["point", "comma"]),
    help="The decimal mark of a table.  [default: from its numbers]",
)
def tones(
    request: Request,
    source: str,
    channel: int | None,
    low: float,
    high: float | None,
    max_tones: int,
    decimal: str | None,
) -> None:
    """List the steady tones in FILE, even those that an FFT of the same excerpt shows as one.

    A full-scale sine is 0 dBFS. The phase is that of a cosine at the excerpt's first sample.

    FILE may also be a table, such as a CSV, of times and values. The times are seconds or ISO dates, and need
    not be regular. A table without times needs --sample-rate, and one with several values a row --channel.
    """
    from sparsecodec.analysis.spectrum import FEWEST_SAMPLES
    from sparsecodec.analysis.tones import find_tones

    from .table_tones import table_tones
    from .tables.table import is_text

    if high is not None and high <= low:
        raise click.UsageError("--high must be above --low")
    with request.opened(source) as file:
        if request.raw is None and is_text(file):
            with blaming(source, ValueError):
                series = _read_table(request, source, file.read(), channel, decimal)
                findings = table_tones(source, series, low, high, max_tones)
            findings.show(request.as_json, request.plot)
            return
        excerpt = request.excerpt_of(source, file)
    signal = excerpt.mono(channel, FEWEST_SAMPLES)
    rate = excerpt.sample_rate
    rows = [
        {
            "frequency_hz": tone.frequency,
            "level_dbfs": decibels(tone.amplitude),
            "phase_degrees": math.degrees(tone.phase),
        }
        for tone in find_tones(signal, rate, low=low, high=high, max_tones=max_tones)
    ]
    decimals = max(3, 2 - math.floor(math.log10(rate / len(signal))))
    columns = {
        "frequency (Hz)": lambda row: f"{row['frequency_hz']:.{decimals}f}",
        "level (dBFS)": lambda row: f"{row['level_dbfs']:z.2f}",
        "phase (degrees)": lambda row: f"{row['phase_degrees']:z.1f}",
    }
    draw = partial(_draw, signal, rate, rows, low, min(high or math.inf, rate / 2))
    fields = {**excerpt.fields, "channel": channel}
    Findings(excerpt.title, fields, "tones", rows, columns, draw).show(request.as_json, request.plot)


def _read_table(
    request: Request, name: str, data: bytes, channel: int | None, decimal: str | None
) -> "Series":
    from .tables.series import read_series

    series = read_series(data, request.table_rate, channel, {"point": ".", "comma": ",", None: None}[decimal])
    if series.missing:
        complain(f"{name}: left out {counted(series.missing, 'row')} without a value")
    if lines := series.summary_lines:
        complain(f"{name}: left out {counted(len(lines), 'row')} of totals, from line {lines[0]} on")
    return series.between(request.skip, request.until)


def _draw(
    signal: "Array", rate: float, rows: Sequence[Row], low: float, high: float, figure: "Figure"
) -> None:
    import numpy as np

    axes = figure.subplots()
    window = np.hanning(len(signal))
    size = max(min(_PADDING * len(signal), _LONGEST_PADDED), len(signal))
    frequencies = np.fft.rfftfreq(size, 1 / rate)
    levels = 20 * np.log10(np.abs(np.fft.rfft(signal * window, size)) * 2 / window.sum() + _SILENCE)
    resolved = max(rate / len(signal), high / _WIDEST_AXIS)
    lowest = low or min([resolved, *(0.8 * row["frequency_hz"] for row in rows)])
    shown = np.flatnonzero((frequencies >= lowest) & (frequencies <= high))
    if len(shown) > 1:
        logarithmic = high > _WIDEST_LINEAR_AXIS * lowest
        # One peak for each sliver of the axis: a million points would only make a vector file huge.
        edges = (np.geomspace if logarithmic else np.linspace)(shown[0], shown[-1], _MOST_POINTS)
        starts = np.unique(edges.astype(int))
        peaks = np.maximum.reduceat(levels[: shown[-1] + 1], starts)
        axes.plot(frequencies[starts], peaks, color="0.6", linewidth=0.8, label="FFT, Hann window")
        axes.set(xscale="log" if logarithmic else "linear", xlim=(lowest, high))
        floor = min([np.percentile(peaks, 2), *(row["level_dbfs"] for row in rows)]) - 10
        axes.set_ylim(floor, max([peaks.max(), *(row["level_dbfs"] for row in rows)]) + 15)
    places = [row["frequency_hz"] for row in rows]
    heights = [row["level_dbfs"] for row in rows]
    axes.vlines(places, axes.get_ylim()[0], heights, linewidth=1)
    axes.plot(places, heights, "o", markersize=5, label="tones")
    axes.set(xlabel="frequency (Hz)", ylabel="level (dBFS)")
    axes.legend(loc="upper right")
