"""`spcodec analyze repeats`."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import click

from ..console.units import clock_text, counted, size_text
from .audio_input import Excerpt, Request, shared_options
from .results import Findings, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLE_ROWS = 30


@click.command()
@click.argument("source", metavar="FILE")
@shared_options(default_seconds=60)
@click.option(
    "--all", "everything", is_flag=True, help=f"List all, not only the {_TABLE_ROWS} that save most."
)
def repeats(request: Request, source: str, everything: bool) -> None:
    """List the passages of FILE that repeat earlier ones, as the presets high and max look for them.

    The lag says how far back the earlier passage lies. The saving is an estimate.
    """
    from sparsecodec.analysis.repeats import find_repeats

    excerpt = request.read(source, dtype=None)
    rate = excerpt.sample_rate
    rows = [
        {
            "channel": repeat.channel + 1,
            "start_seconds": excerpt.seconds(repeat.start),
            "length_seconds": repeat.length / rate,
            "lag_seconds": repeat.lag / rate,
            "lag_samples": repeat.lag,
            "gain": repeat.gain,
            "bits_saved": repeat.bits_saved,
        }
        for repeat in find_repeats(excerpt.samples, rate)
    ]
    columns = {
        "channel": lambda row: str(row["channel"]),
        "start": lambda row: clock_text(row["start_seconds"], 3),
        "length (s)": lambda row: f"{row['length_seconds']:.3f}",
        "lag (s)": lambda row: f"{row['lag_seconds']:.4f}",
        "lag (samples)": lambda row: str(row["lag_samples"]),
        "gain": lambda row: f"{row['gain']:.3f}",
        "bits saved": lambda row: f"{row['bits_saved']:,.0f}",
    }
    best = sorted(rows, key=lambda row: -row["bits_saved"])[
        : None if everything or request.as_json else _TABLE_ROWS
    ]
    listed = sorted(best, key=lambda row: (row["channel"], row["start_seconds"]))
    saved = sum(row["bits_saved"] for row in rows)
    saving = f"{size_text(saved / 8)}, or {saved / excerpt.samples.size:.3f} bits per sample"
    remark = f"Saved by {counted(len(rows), 'repeat')}: {saving}."
    remark += " --all lists the rest." * (len(listed) < len(rows))
    fields = {**excerpt.fields, "bits_saved": saved}
    findings = Findings(
        excerpt.title, fields, "repeats", listed, columns, partial(_draw, excerpt, rows), remark * bool(rows)
    )
    findings.show(request.as_json, request.plot)


def _draw(excerpt: Excerpt, rows: Sequence[Row], figure: "Figure") -> None:
    from matplotlib.collections import LineCollection

    axes = figure.subplots()
    rows = sorted(rows, key=lambda row: abs(row["gain"]))  # the strongest on top
    lines = LineCollection(
        [
            [(row["start_seconds"] + end, row["lag_seconds"]) for end in (0, row["length_seconds"])]
            for row in rows
        ],
        array=[abs(row["gain"]) for row in rows],
        clim=(0, 1),
        cmap="viridis_r",
        linewidths=3,
    )
    axes.add_collection(lines)
    figure.colorbar(lines, ax=axes, label="size of the gain")
    start = excerpt.seconds(0)
    stop = excerpt.seconds(len(excerpt.samples))
    longest = max((row["lag_seconds"] for row in rows), default=stop - start)
    axes.set(xlabel="time (s)", ylabel="lag (s)", xlim=(start, stop), ylim=(0, 1.1 * longest))
