"""`spcodec analyze tones` on a table of times and values."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bitstream.array_types import Array
from sparsecodec.analysis.spectrum import FEWEST_SAMPLES, line_spectrum
from sparsecodec.analysis.tone_model import Tone
from sparsecodec.analysis.tones import FEWEST_CYCLES, find_tones, tones_to_fit
from sparsecodec.pipeline.user_text import printable

from ..console.units import counted
from .results import Findings, Row
from .tables.series import Series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDING = 0.025  # of a period: printed times that stray no further from a grid are on it


def table_tones(name: str, series: Series, low: float, high: float | None, most: int) -> Findings:
    is_present = ~np.isnan(series.values)
    times = series.times[is_present]
    if len(times) < FEWEST_SAMPLES:
        raise ValueError(f"the excerpt has {counted(len(times), 'value')}, and this needs {FEWEST_SAMPLES}")
    span = float(np.ptp(times))
    if not span:
        raise ValueError("its times are all the same")
    tones = _tones(times - times[0], series.values[is_present], low, high, most)
    lead = float(times[0] - series.times[0])  # Phases are at the first time, even if it has no value.
    rows = [
        {
            "frequency_hz": tone.frequency,
            "period_seconds": 1 / tone.frequency,
            "amplitude": tone.amplitude,
            "phase_degrees": math.remainder(math.degrees(tone.phase) - 360 * tone.frequency * lead, 360),
        }
        for tone in tones
    ]
    decimals = max(3, 2 + math.ceil(math.log10(span)))
    columns = {
        "frequency (Hz)": lambda row: f"{row['frequency_hz']:.{decimals}f}",
        "period (s)": lambda row: f"{row['period_seconds']:.6g}",
        "amplitude": lambda row: f"{row['amplitude']:.4g}",
        "phase (degrees)": lambda row: f"{row['phase_degrees']:z.1f}",
    }
    title = f"{name}, {counted(len(times), 'value')} over {span:g} s"
    fields = {"file": name, "start": series.start, "stop": series.start + len(series.values), "seconds": span}
    return Findings(title, fields, "tones", rows, columns, partial(_draw, series, rows))


def _tones(times: Array, values: Array, low: float, high: float | None, most: int) -> list[Tone]:
    """`times` rise from 0."""
    count = len(times)
    span = float(times[-1])
    if np.abs(times * (count - 1) / span - np.arange(count)).max() <= _ROUNDING:
        return find_tones(values, (count - 1) / span, low=low, high=high, max_tones=most)
    # Regular times with gaps reach half their own rate, and show only aliases above it.
    steps = np.diff(times)
    period = span / np.rint(steps / np.median(steps[steps > 0])).sum()
    if np.abs(times / period - np.rint(times / period)).max() <= _ROUNDING:
        high = min(high or math.inf, 0.5 / period)
    found = line_spectrum(
        values - values.mean(),
        times,
        max_tones=tones_to_fit(most),
        max_frequency=high,
        coloured_noise=True,
    )
    wanted = [tone for tone in found if tone.frequency >= max(low, FEWEST_CYCLES / span)]
    strongest = sorted(wanted, key=lambda tone: -tone.amplitude)[:most]
    return sorted(strongest, key=lambda tone: tone.frequency)


def _draw(series: Series, rows: Sequence[Row], figure: "Figure") -> None:
    above, below = figure.subplots(2)
    above.plot(series.times, series.values, ".", markersize=3, rasterized=True)
    above.set_xlabel("time (s)")
    above.set_ylabel(printable(series.heading) or "value", parse_math=False, usetex=False)
    places = [row["frequency_hz"] for row in rows]
    heights = [row["amplitude"] for row in rows]
    below.vlines(places, 0, heights, linewidth=1)
    below.plot(places, heights, "o", markersize=5)
    below.set(xlabel="frequency (Hz)", ylabel="amplitude", xlim=(0, None), ylim=(0, None))
