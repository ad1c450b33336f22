"""`spcodec analyze taps`."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal

import click

from ..console.units import clock_text
from .audio_input import FiniteRange, Request, channel_option, shared_options
from .results import Findings, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TAPS = 4096
_ACTIVE = 48
_STEPS = 200
_STRIDE = 10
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
    "lags",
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
def taps(
    request: Request,
    source: str,
    channel: int | None,
    order: Literal["pls", "bic"],
    lags: int,
    active: int | None,
    forgetting: float,
    steps: int | None,
) -> None:
    """Show which earlier samples greedy sparse RLS predicts FILE from, and how many it trusts.

    The gain is the signal's energy over the prediction error's; 6 dB saves one bit a sample.
    """
    from sparsecodec.analysis.taps import track_taps

    if active is not None and active > lags:
        raise click.UsageError("--active must not exceed --taps")
    active = active or min(_ACTIVE, lags)
    excerpt = request.read(source)
    snapshots = track_taps(
        excerpt.mono(channel),
        taps=lags,
        active=active,
        forgetting=forgetting,
        order=order,
        steps=steps or _STEPS,
    )
    rows = [
        {
            "seconds": excerpt.seconds(snapshot.position),
            "order": snapshot.order,
            "gain_db": snapshot.gain_db,
            "lags": snapshot.lags,
            "coefficients": snapshot.coefficients,
        }
        for snapshot in snapshots
    ]
    columns = {
        "time": lambda row: clock_text(row["seconds"], 3),
        f"order ({order.upper()})": lambda row: str(row["order"]),
        "gain (dB)": lambda row: "-" if row["gain_db"] is None else f"{row['gain_db']:z.1f}",
        "lags, most useful first".ljust(_LAGS_WIDTH): _lags_text,
    }
    fields = {**excerpt.fields, "channel": channel, "criterion": order, "taps": lags, "active": active}
    listed = rows if steps or request.as_json else rows[::-_STRIDE][::-1]
    draw = partial(_draw, rows, order.upper(), lags, active)
    Findings(excerpt.title, fields, "snapshots", listed, columns, draw).show(request.as_json, request.plot)


def _lags_text(row: Row) -> str:
    more = " ..." if row["order"] > _LISTED_LAGS else ""
    return (" ".join(map(str, row["lags"][:_LISTED_LAGS])) + more).ljust(_LAGS_WIDTH)


def _draw(rows: Sequence[Row], criterion: str, lags: int, active: int, figure: "Figure") -> None:
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    used = [(row["seconds"], lag, rank) for row in rows for rank, lag in enumerate(row["lags"], 1)]
    times, heights, ranks = ([entry[field] for entry in used] for field in range(3))
    points = top.scatter(times, heights, c=ranks, s=7, marker="s", linewidths=0, vmin=1, vmax=max(active, 2))
    figure.colorbar(points, ax=top, label="rank (1 is the most useful)")
    top.set(ylabel="lag (samples)", ylim=(0, lags + 1))
    bottom.step([row["seconds"] for row in rows], [row["order"] for row in rows], linewidth=1)
    bottom.set(xlabel="time (s)", ylabel=f"order ({criterion})", ylim=(0, active + 1))
