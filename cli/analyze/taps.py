"""`spcodec analyze taps`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from sparsecodec.analysis.tap_filters import TAP_FILTERS

from ..console.units import clock_text
from .audio_input import Excerpt, FiniteRange, Request, channel_option, shared_options
from .choices import algorithm_option
from .results import Findings, Row, draw_bars

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sparsecodec.analysis import FilterTrial

_MOST_TAPS = 4096
_ACTIVE = 48
_STEPS = 200
_STRIDE = 10
_COMPARED_SECONDS = 3  # The slowest filters take tens of times as long as the default.
_SHORTFALL_DB = 12  # the range of the comparison's colours
_LISTED_LAGS = 12
_LAGS_WIDTH = len("1234 ") * _LISTED_LAGS + len("...")


@click.command()
@click.argument("source", metavar="FILE")
@shared_options(default_seconds=30)
@channel_option
@click.option(
    "--order",
    type=click.Choice(["pls", "bic"]),
    default="pls",
    show_default=True,
    help="What picks the order.",
)
@click.option(
    "--taps",
    type=click.IntRange(1, _MOST_TAPS),
    default=128,
    show_default=True,
    metavar="N",
    help="Offer the lags 1 to N.",
)
@click.option(
    "--active", type=click.IntRange(min=1), metavar="M", help=f"Use at most M lags.  [default: {_ACTIVE}]"
)
@click.option(
    "--forgetting",
    type=FiniteRange(0.5, 1),
    default=0.998,
    show_default=True,
    metavar="F",
    help="The weight of the past.",
)
@click.option(
    "--steps",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"Look at the filter N times.  [default: {_STEPS}, of which the table lists every {_STRIDE}th]",
)
@algorithm_option("--filter", TAP_FILTERS, "grls", "The adaptive filter")
def taps(request: Request, source: str, channel: int | None, algorithms: list[str], **options: Any) -> None:
    """Show which earlier samples an adaptive filter predicts FILE from, and how many it trusts.

    The gain is the signal's energy over the prediction error's; 6 dB saves one bit a sample.
    A comparison of filters reads 3 s, unless --until is given.
    """
    from sparsecodec.analysis import compare_filters

    options["active"] = options["active"] or min(_ACTIVE, options["taps"])
    if options["active"] > options["taps"]:
        raise click.UsageError("--active must not exceed --taps")
    lists_all = request.as_json or options["steps"] is not None
    options["steps"] = options["steps"] or _STEPS
    compares = len(algorithms) > 1
    if compares:
        request = replace(request, default_seconds=_COMPARED_SECONDS)
    excerpt = request.read(source)
    trials = compare_filters(excerpt.mono(channel), algorithms, **options)
    fields = {
        **excerpt.fields,
        "channel": channel,
        "criterion": options["order"],
        "taps": options["taps"],
        "active": options["active"],
    }
    findings = (
        _comparison(excerpt, fields, trials) if compares else _listing(excerpt, fields, trials[0], lists_all)
    )
    findings.show(request.as_json, request.plot)


def _snapshot_rows(excerpt: Excerpt, trial: "FilterTrial") -> list[Row]:
    return [
        {
            "seconds": excerpt.seconds(snapshot.position),
            "order": snapshot.order,
            "gain_db": snapshot.gain_db,
            "diverged": snapshot.diverged,
            "lags": snapshot.lags,
            "coefficients": snapshot.coefficients,
        }
        for snapshot in trial.snapshots
    ]


def _listing(excerpt: Excerpt, fields: Row, trial: "FilterTrial", lists_all: bool) -> Findings:
    rows = _snapshot_rows(excerpt, trial)
    if TAP_FILTERS[trial.filter].ranks:
        order_heading = f"order ({fields['criterion'].upper()})"
        best = "most useful"
    else:
        fields = {**fields, "criterion": None, "active": fields["taps"]}
        order_heading = "order"
        best = "largest coefficient"
    columns = {
        "time": lambda row: clock_text(row["seconds"], 3),
        order_heading: lambda row: str(row["order"]),
        "gain (dB)": lambda row: "diverged" if row["diverged"] else _gain_text(row),
        f"lags, {best} first".ljust(_LAGS_WIDTH): _lags_text,
    }
    listed = rows if lists_all else rows[::-_STRIDE][::-1]
    draw = partial(_draw, rows, fields, order_heading, best)
    return Findings(excerpt.title, {**fields, "filter": trial.filter}, "snapshots", listed, columns, draw)


def _comparison(excerpt: Excerpt, fields: Row, trials: Sequence["FilterTrial"]) -> Findings:
    rows = [
        {
            "filter": trial.filter,
            "gain_db": trial.gain_db,
            "mean_order": trial.mean_order,
            "cpu_seconds": trial.cpu_seconds,
            "snapshots": _snapshot_rows(excerpt, trial),
        }
        for trial in trials
    ]
    columns = {
        "filter": lambda row: row["filter"],
        "mean gain (dB)": _gain_text,
        "mean order": lambda row: f"{row['mean_order']:.1f}",
        "CPU (s)": lambda row: f"{row['cpu_seconds']:.2f}",
        "its first lags at the end".ljust(_LAGS_WIDTH): lambda row: _lags_text(row["snapshots"][-1]),
    }
    diverged = [trial.filter for trial in trials if any(look.diverged for look in trial.snapshots)]
    remark = f"The mean gain leaves out the times when {', '.join(diverged)} diverged." if diverged else ""
    return Findings(excerpt.title, fields, "filters", rows, columns, partial(_draw_comparison, rows), remark)


def _gain_text(row: Row) -> str:
    return "-" if row["gain_db"] is None else f"{row['gain_db']:z.1f}"


def _lags_text(row: Row) -> str:
    more = " ..." if row["order"] > _LISTED_LAGS else ""
    return (" ".join(map(str, row["lags"][:_LISTED_LAGS])) + more).ljust(_LAGS_WIDTH)


def _draw(rows: Sequence[Row], fields: Row, order_heading: str, best: str, figure: "Figure") -> None:
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    active = fields["active"]
    used = [(row["seconds"], lag, rank) for row in rows for rank, lag in enumerate(row["lags"], 1)]
    times, heights, ranks = ([entry[field] for entry in used] for field in range(3))
    points = top.scatter(times, heights, c=ranks, s=7, marker="s", linewidths=0, vmin=1, vmax=max(active, 2))
    figure.colorbar(points, ax=top, label=f"rank (1 is the {best})")
    top.set(ylabel="lag (samples)", ylim=(0, fields["taps"] + 1))
    bottom.step([row["seconds"] for row in rows], [row["order"] for row in rows], linewidth=1)
    bottom.set(xlabel="time (s)", ylabel=order_heading, ylim=(0, active + 1))


def _draw_comparison(rows: Sequence[Row], figure: "Figure") -> None:
    import numpy as np

    course, gains, orders, times = figure.subplots(1, 4, sharey=True, width_ratios=(3, 1, 1, 1))
    names = [row["filter"] for row in rows]
    draw_bars(gains, names, [row["gain_db"] or 0 for row in rows], "mean gain (dB)", "%.1f")
    draw_bars(orders, names, [row["mean_order"] for row in rows], "mean order", "%.0f")
    draw_bars(times, names, [row["cpu_seconds"] for row in rows], "CPU (s)", "%.2f")
    each_gain = np.array([[look["gain_db"] for look in row["snapshots"]] for row in rows], float)
    shortfalls = np.fmax.reduce(each_gain) - each_gain
    seconds = [look["seconds"] for look in rows[0]["snapshots"]]
    mesh = course.pcolormesh(
        seconds, range(len(rows)), shortfalls, cmap="viridis_r", vmin=0, vmax=_SHORTFALL_DB
    )
    figure.colorbar(mesh, ax=course, location="top", extend="max", label="dB below the best filter")
    course.set(xlabel="time (s)", ylim=(len(rows) - 0.5, -0.5))
