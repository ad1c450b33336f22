"""The error against the filter's length, its sparsity, its forgetting and I-CAMP-A's buffer.

Figures 5.2 to 5.4 of the thesis, which are figures 3 to 5 of the GRLS paper,
and figure 2 of the I-CAMP-A paper.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bench.papers.filters.algorithms import Tuning, errors_of
from bench.papers.filters.channels import Channel, simulate, steady_times, track
from bench.papers.filters.curves import Panel, draw, print_panel
from bench.papers.report import Estimate, Settings, print_table
from sparsecodec.adaptive import IteratedCyclicAMP

_RUNS = 12
_CHANNEL = Channel("sinusoidal", 0.001, nonzeros=5)
_TUNING = Tuning(0.92, gamma=110, rls_forgetting=0.9825)
_NAMES = (
    "RLS-SP",
    "GRLS",
    "GRLS-BIC-V Δ=5",
    "GRLS-PLS-V Δ=5",
    "CD-AMP",
    "DCD-AMP-V Δ=5",
    "TNWL",
    "TWL",
    "SPARLS",
)
_BUFFERS = 2, 3, 5, 10, 20


def _sweep(label: str, cases: Mapping[float, tuple[Channel, Tuning]], settings: Settings) -> Panel:
    runs = settings.runs or _RUNS
    errors = dict[str, list[Estimate]]()
    for channel, tuning in cases.values():
        trials = [simulate(channel, settings.seed, run) for run in range(runs)]
        for name in _NAMES:
            outcomes = [errors_of(name, tuning, trial, steady_times(channel)).mean() for trial in trials]
            errors.setdefault(name, []).append(Estimate.of(outcomes))
    return print_panel(f"Error against the {label}", label, list(cases), errors, runs)


def sweep_parameters(settings: Settings) -> None:
    panels = [
        _sweep("length", {n: (replace(_CHANNEL, taps=n), _TUNING) for n in (50, 100, 200, 400)}, settings),
        _sweep("true taps", {n: (replace(_CHANNEL, nonzeros=n), _TUNING) for n in (2, 5, 10, 20)}, settings),
        _sweep(
            "forgetting",
            {x: (_CHANNEL, replace(_TUNING, forgetting=x)) for x in (0.86, 0.9, 0.94, 0.98)},
            settings,
        ),
    ]
    if settings.plots:
        draw(settings.plots / "filters-sweeps.png", panels)


def sweep_buffer(settings: Settings) -> None:
    runs = settings.runs or 5 * _RUNS
    times = range(10, _CHANNEL.samples, 10)
    rows = []
    trials = [simulate(_CHANNEL, settings.seed, run) for run in range(runs)]
    for buffer in _BUFFERS:
        curves = np.array(
            [
                track(IteratedCyclicAMP(_CHANNEL.taps, 6, 0.92, "pls", 5, buffer=buffer), t, times)
                for t in trials
            ]
        )
        steady = curves[:, -40:]
        typical = np.median(curves, axis=0)
        settled = times[int((typical < 1.2 * typical[-40:].mean()).argmax())]
        rows.append([str(buffer), str(Estimate.of(steady.mean(axis=1))), str(settled)])
    header = ["buffer", "MSE", "samples until the median run is within 20 % of its end"]
    print_table(f"The I-CAMP-A paper: the buffer, {runs} runs", header, rows)
