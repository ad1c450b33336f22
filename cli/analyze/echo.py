"""`spcodec analyze echo`."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import click

from sparsecodec.analysis.echo_solvers import ECHO_SOLVERS

from ..console.messages import Failure
from .audio_input import AudioInput, Excerpt, FiniteRange, Request, channel_option, shared_options
from .choices import algorithm_option
from .results import Findings, Row, decibels, draw_bars

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bitstream.array_types import Array
    from sparsecodec.analysis import EchoPath, SolverTrial

_LARGEST_RATIO_TERM = 10_000
_NOTHING_FOUND = (
    "The reference comes first, both files must start together, and --max-delay limits the search."
)

_FILTER_PERIODS = 128  # the resampling filter's length, in samples of its output
_KAISER_BETA = 10.0

_LISTED_DELAYS = 6
_DELAYS_WIDTH = len("123.45 ") * _LISTED_DELAYS + len("...")
_LARGEST_MARK = 150  # square points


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
@algorithm_option("--solver", ECHO_SOLVERS, "ols", "What proposes the delays")
def echo(
    request: Request,
    reference: str,
    recording: str,
    channel: int | None,
    max_delay: float,
    max_echoes: int,
    algorithms: list[str],
) -> None:
    """List the delayed copies of REFERENCE in RECORDING, the direct sound among them.

    Both files start at the same instant; their lengths, sample rates and channels may differ.
    Sample numbers are those of RECORDING. A negative gain is an inverted copy.
    """
    from sparsecodec.analysis import compare_solvers

    if reference == recording == "-":
        raise click.UsageError("only one of the files can be standard input")
    excerpt = request.read(recording)
    played, heard, rate = _at_one_rate(request, reference, excerpt, channel)
    trials = compare_solvers(
        played, heard, rate, algorithms, max_delay=max_delay / 1000, max_echoes=max_echoes
    )
    title = f"{reference} in {excerpt.title}"
    fields = {**excerpt.fields, "reference": reference, "channel": channel}
    present = _comparison if len(trials) > 1 else _listing
    present(title, fields, trials, max_delay).show(request.as_json, request.plot)


def _echo_rows(path: "EchoPath", sample_rate: float) -> list[Row]:
    return [
        {
            "delay_ms": 1000 * found.delay,
            "delay_samples": found.delay * sample_rate,
            "gain": found.gain,
            "gain_db": decibels(found.gain),
        }
        for found in path.echoes
    ]


def _listing(title: str, fields: Row, trials: Sequence["SolverTrial"], max_delay: float) -> Findings:
    (trial,) = trials
    explained = trial.path.explained
    rows = _echo_rows(trial.path, fields["sample_rate"])
    columns = {
        "delay (ms)": lambda row: f"{row['delay_ms']:.3f}",
        "delay (samples)": lambda row: f"{row['delay_samples']:.2f}",
        "gain": lambda row: f"{row['gain']:#.4g}",
        "gain (dB)": lambda row: f"{row['gain_db']:z.1f}",
    }
    fields = {**fields, "solver": trial.solver, "explained": explained}
    remark = f"They explain {explained:.1%} of the recording's energy." if rows else _NOTHING_FOUND
    return Findings(title, fields, "echoes", rows, columns, partial(_draw, rows, max_delay), remark)


def _comparison(title: str, fields: Row, trials: Sequence["SolverTrial"], max_delay: float) -> Findings:
    rows = [
        {
            "solver": trial.solver,
            "explained": trial.path.explained,
            "cpu_seconds": trial.cpu_seconds,
            "echoes": _echo_rows(trial.path, fields["sample_rate"]),
        }
        for trial in trials
    ]
    columns = {
        "solver": lambda row: row["solver"],
        "echoes": lambda row: str(len(row["echoes"])),
        "explained": lambda row: f"{row['explained']:.2%}",
        "CPU (s)": lambda row: f"{row['cpu_seconds']:.2f}",
        "delays (ms), strongest first".ljust(_DELAYS_WIDTH): _delays_text,
    }
    remark = "" if any(row["echoes"] for row in rows) else _NOTHING_FOUND
    return Findings(
        title, fields, "solvers", rows, columns, partial(_draw_comparison, rows, max_delay), remark
    )


def _delays_text(row: Row) -> str:
    strongest = sorted(row["echoes"], key=lambda found: -abs(found["gain"]))
    words = [f"{found['delay_ms']:.2f}" for found in strongest[:_LISTED_DELAYS]]
    more = " ..." if len(strongest) > _LISTED_DELAYS else ""
    return (" ".join(words) + more).ljust(_DELAYS_WIDTH)


def _at_one_rate(
    request: Request, name: str, recording: Excerpt, channel: int | None
) -> tuple["Array", "Array", float]:
    """The same stretch of the reference `name` and of the recording, at the lower of their sample rates."""
    from sparsecodec.analysis.echoes import FEWEST_SAMPLES

    with request.opened(name) as opened:
        file = AudioInput(opened, request.raw)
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
    axes.set(xlabel="delay (ms)", ylabel="gain", xlim=_delay_limits(delays, max_delay))
    axes.margins(y=0.1)


def _draw_comparison(rows: Sequence[Row], max_delay: float, figure: "Figure") -> None:
    axes, shares, times = figure.subplots(1, 3, sharey=True, width_ratios=(3, 1, 1))
    names = [row["solver"] for row in rows]
    draw_bars(shares, names, [100 * row["explained"] for row in rows], "explained (%)", "%.1f")
    draw_bars(times, names, [row["cpu_seconds"] for row in rows], "CPU (s)", "%.1f")
    marks = [
        (found["delay_ms"], place, found["gain"]) for place, row in enumerate(rows) for found in row["echoes"]
    ]
    delays, places, gains = ([mark[field] for mark in marks] for field in range(3))
    strongest = max(map(abs, gains), default=1)
    areas = [_LARGEST_MARK * abs(gain) / strongest for gain in gains]
    colours = ["C0" if gain > 0 else "C3" for gain in gains]
    axes.scatter(delays, places, areas, colours, alpha=0.7)
    axes.set(
        xlabel="delay (ms); the area is the gain, and red is inverted", xlim=_delay_limits(delays, max_delay)
    )
    axes.grid(axis="y", color="0.9")
    axes.set_axisbelow(True)


def _delay_limits(delays: Sequence[float], max_delay: float) -> tuple[float, float]:
    span = max(1.15 * max(delays, default=max_delay), 1.0)
    return -0.03 * span, span
