"""The published tables of mean squared error, rerun. published/ holds their figures and parameters."""

import csv
import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path

import click
import numpy as np

from bench.papers.filters.algorithms import Tuning, errors_of
from bench.papers.filters.channels import Channel, expected_window_error, simulate, steady_times
from bench.papers.report import Estimate, Settings, print_table
from bitstream.array_types import Floats

RUNS = 30
_TOLERANCE = 0.15

_TUNED = ("SPARLS", "TNWL-OPT", "RLS-OPT", "SW-GRLS", "SW-RLS-SP")  # They read more than `forgetting`.
_CONTROLS_PER_RUN = 15
_FEWEST_FOR_CONTROL = 10  # With fewer runs, the slope is noise.


@dataclass(frozen=True)
class Column:
    channel: Channel
    tuning: Tuning
    published: dict[str, float]

    @property
    def heading(self) -> str:
        model = self.channel.model
        speed = f"{self.channel.speed:g}"
        if model == "gauss-markov":
            return f"β={speed}, L={self.channel.nonzeros}"
        if model == "jakes":
            return f"Jakes {speed}, L={self.channel.nonzeros}"
        return f"fTs={speed}, λ={self.tuning.forgetting:g}"


def read_columns(name: str) -> Iterator[Column]:
    with (Path(__file__).parent / "published" / f"{name}.csv").open(encoding="utf-8") as file:
        labels, *columns = zip(*csv.reader(file), strict=True)
    for model, *numbers in columns:
        cells = dict(zip(labels[1:], map(float, numbers), strict=True))
        tuning = Tuning(
            **{field.name: cells.pop(field.name) for field in fields(Tuning) if field.name in cells}
        )
        samples = 2000 if tuning.forgetting >= 0.99 else 1000
        yield Column(
            Channel(model, cells.pop("speed"), int(cells.pop("nonzeros")), samples=samples), tuning, cells
        )


@functools.cache  # The tables share many cells.
def _outcomes(name: str, channel: Channel, tuning: Tuning, runs: int, seed: int) -> Floats:
    trials = (simulate(channel, seed, run) for run in range(runs))
    return np.array([errors_of(name, tuning, trial, steady_times(channel)).mean() for trial in trials])


def with_control(outcomes: Floats, controls: Floats) -> Estimate:
    """The regression estimate of a mean, from a cheap control that was also measured on further runs."""
    paired = controls[: len(outcomes)]
    if len(outcomes) < _FEWEST_FOR_CONTROL or len(outcomes) == len(controls):
        return Estimate.of(outcomes)
    slope = np.cov(outcomes, paired)[0, 1] / paired.var(ddof=1)
    rest = Estimate.of(outcomes - slope * paired)
    explained = Estimate.of(slope * controls)
    return Estimate(rest.mean + explained.mean, math.hypot(rest.error, explained.error))


def steady_error(name: str, column: Column, runs: int, seed: int) -> Estimate:
    """Most of the spread between runs is that between channels, which RLS on the true support also shows."""
    plain = Tuning(column.tuning.forgetting)
    controls = _outcomes("RLS-SP", column.channel, plain, _CONTROLS_PER_RUN * runs, seed)
    if name == "RLS-SP":
        return Estimate.of(controls)
    tuning = column.tuning if name in _TUNED else plain
    return with_control(_outcomes(name, column.channel, tuning, runs, seed), controls)


def _rerun(title: str, table: Iterable[Column], settings: Settings) -> None:
    columns = list(table)
    runs = settings.runs or RUNS
    ours = [{name: steady_error(name, c, runs, settings.seed) for name in c.published} for c in columns]
    rows = [
        [name, *(found[name].beside(c.published[name]) for c, found in zip(columns, ours, strict=True))]
        for name in columns[0].published
    ]
    print_table(f"{title}, {runs} runs", ["", *(column.heading for column in columns)], rows)
    ratios = np.array(
        [o[name].mean / c.published[name] for c, o in zip(columns, ours, strict=True) for name in o]
    )
    above = (ratios > 1 + _TOLERANCE).sum()
    below = (ratios < 1 - _TOLERANCE).sum()
    click.echo(
        f"Of {len(ratios)} cells, {above} are over 15 % above the published figure and {below} below.\n"
    )


def greedy_rls(settings: Settings) -> None:
    _rerun("The GRLS paper, Table VI: 5 taps, sinusoidal", read_columns("p5-table6"), settings)
    _rerun("The GRLS paper, Table VII: 10 taps, sinusoidal", read_columns("p5-table7"), settings)
    _rerun("The GRLS paper, Table VIII: Gauss-Markov and Jakes", read_columns("p5-table8"), settings)


def coordinate_descent(settings: Settings) -> None:
    _rerun("The DCD-AMP paper, Table 1: coordinate descent", read_columns("p1-table1"), settings)


def cyclic(settings: Settings) -> None:
    _rerun("The CAMP paper, Table 1: cyclic matching pursuit", read_columns("p3-table1"), settings)
    _rerun("The I-CAMP-A paper, Table 1: approximate I-CAMP", read_columns("p4-table1"), settings)


def sliding_window(settings: Settings) -> None:
    stated = list(read_columns("p6-table1"))
    _rerun("The window paper, Table 1: the channel as stated", stated, settings)
    rows = [
        [
            c.heading,
            f"{c.published['SW-RLS-SP']:g}",
            *(
                f"{expected_window_error(channel, int(c.tuning.window), c.tuning.window_forgetting):.3g}"
                for channel in (c.channel, replace(c.channel, speed=c.channel.speed / math.sqrt(2)))
            ),
        ]
        for c in stated
    ]
    print_table(
        "The window paper: SW-RLS-SP in closed form", ["", "published", "at fTs", "at fTs ÷ √2"], rows
    )
    slowed = [replace(column, channel=replace(column.channel, model="doppler")) for column in stated]
    _rerun("The window paper, Table 1: each tap at fTs · cos θ", slowed, settings)
