"""CPU time for each sample at N=200 and M=5, beside padasip's RLS."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import padasip

from bench.papers.filters.channels import Channel, simulate
from bench.papers.report import Settings, print_table
from sparsecodec import adaptive

_TAPS = 200
_ACTIVE = 5
_FORGETTING = 0.99
_SAMPLES = 10_000
_PADASIP_SAMPLES = 300
_REPEATS = 5
_TARGETS = (
    ("RLS", "padasip's RLS", 10),
    ("GRLS", "RLS", 1),
    ("DCD-AMP", "RLS", 5),
    ("SW-GRLS", "GRLS", 1 / 1.1),
)

_FILTERS: dict[str, Callable[[], adaptive.AdaptiveFilter]] = {
    "RLS": partial(adaptive.RLS, _TAPS, _FORGETTING),
    "GRLS": partial(adaptive.GreedyRLS, _TAPS, _ACTIVE, _FORGETTING, None),
    "SW-GRLS": partial(adaptive.SlidingWindowGreedyRLS, _TAPS, _ACTIVE, _FORGETTING, None, window=50),
    "CAMP": partial(adaptive.CyclicAMP, _TAPS, _ACTIVE, _FORGETTING, None),
    "I-CAMP": partial(adaptive.IteratedCyclicAMP, _TAPS, _ACTIVE, _FORGETTING, None),
    "I-CAMP-A": partial(adaptive.IteratedCyclicAMP, _TAPS, _ACTIVE, _FORGETTING, None, buffer=5),
    "CD-AMP": partial(adaptive.CoordinateDescentAMP, _TAPS, _ACTIVE, _FORGETTING),
    "DCD-AMP": partial(adaptive.DoubleResidualAMP, _TAPS, _ACTIVE, _FORGETTING),
    "NLMS": partial(adaptive.NLMS, _TAPS),
}


def _microseconds(run: Callable[[], object], samples: int) -> float:
    start = time.process_time()
    run()
    return 1e6 * (time.process_time() - start) / samples


def compare_speed(settings: Settings) -> None:
    trial = simulate(Channel("sinusoidal", 0.0001, _ACTIVE, _TAPS, _SAMPLES), settings.seed, 0)
    rows = np.lib.stride_tricks.sliding_window_view(trial.inputs, _TAPS)[:_PADASIP_SAMPLES, ::-1].copy()
    targets = trial.outputs[_TAPS - 1 :][:_PADASIP_SAMPLES]
    best: dict[str, float] = {}
    for _ in range(1 + _REPEATS):  # The first round also compiles. Taking turns shares out any disturbance.
        theirs = padasip.filters.FilterRLS(_TAPS, mu=_FORGETTING, w="zeros")
        times = {"padasip's RLS": _microseconds(partial(theirs.run, targets, rows), len(rows))}
        for name, new_filter in _FILTERS.items():
            times[name] = _microseconds(
                partial(new_filter().run_signal, trial.inputs, trial.outputs), _SAMPLES
            )
        best = {name: min(taken, best.get(name, taken)) for name, taken in times.items()}
    print_table(
        f"Speed on time-shifted input, N={_TAPS}, M={_ACTIVE}",
        ["", "µs per sample", "times as fast as RLS"],
        [[name, f"{taken:.2f}", f"{best['RLS'] / taken:.3g}"] for name, taken in best.items()],
    )
    verdicts = []
    for name, rival, least in _TARGETS:
        ratio = best[rival] / best[name]
        verdicts.append(
            [f"{name} against {rival}", f"{ratio:.2f}", f"{least:.3g}", "met" if ratio > least else "missed"]
        )
    print_table("Speed targets", ["", "times as fast", "target", ""], verdicts)
