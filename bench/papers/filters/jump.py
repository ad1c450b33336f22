"""Recovery from a support that jumps: figure 2 of the GRLS paper and figure 1 of the I-CAMP-A paper."""

import numpy as np

from bench.papers.filters.algorithms import Tuning, errors_of
from bench.papers.filters.channels import Channel, simulate
from bench.papers.filters.curves import Panel, draw
from bench.papers.filters.tables import RUNS
from bench.papers.report import Estimate, Settings, print_table

_CHANNEL = Channel("sinusoidal", 0.001, nonzeros=5, jumping=3)
_TUNING = Tuning(0.92, gamma=110, rls_forgetting=0.9825, window=40, window_forgetting=0.92)
_TIMES = range(10, _CHANNEL.samples, 10)
_NAMES = (
    "GRLS",
    "GRLS-PLS-V Δ=5",
    "SW-GRLS",
    "DCD-AMP-V Δ=5",
    "I-CAMP-PLS-V Δ=5",
    "I-CAMP-A-PLS-V Δ=5",
    "TNWL-OPT",
    "TWL",
    "SPARLS",
    "PNLMS",
    "NLMS",
    "RLS-OPT",
)
_DELAYS = (20, 50, 100, 200, 400)


def follow_a_jump(settings: Settings) -> None:
    runs = settings.runs or RUNS
    title = "3 of 5 taps jump at sample 500; fTs=0.001, λ=0.92"
    trials = [simulate(_CHANNEL, settings.seed, run) for run in range(runs)]
    errors = {
        name: np.array([errors_of(name, _TUNING, trial, _TIMES) for trial in trials]) for name in _NAMES
    }
    columns = [_TIMES.index(_CHANNEL.samples // 2 + delay) for delay in _DELAYS]
    rows = [[name, *(str(Estimate.of(errors[name][:, column])) for column in columns)] for name in _NAMES]
    print_table(f"{title}, {runs} runs", ["samples after the jump", *map(str, _DELAYS)], rows)
    if settings.plots:
        means = {name: curves.mean(axis=0) for name, curves in errors.items()}
        draw(settings.plots / "filters-jump.png", [Panel(title, "sample", _TIMES, means)])
