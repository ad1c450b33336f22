"""The algorithms of the published tables, by the names that they have there."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.papers.filters.channels import NOISE_STD, Trial, squared_error, track
from bitstream.array_types import Floats
from sparsecodec import adaptive
from sparsecodec.solvers import orthogonal_least_squares

_BUFFER = 5  # I-CAMP-A's, whose paper does not state that of its table

_GREEDY: dict[str, Callable[..., adaptive.AdaptiveFilter]] = {
    "GRLS": adaptive.GreedyRLS,
    "CAMP": adaptive.CyclicAMP,
    "I-CAMP": adaptive.IteratedCyclicAMP,
    "I-CAMP-A": partial(adaptive.IteratedCyclicAMP, buffer=_BUFFER),
    "CD-AMP": adaptive.CoordinateDescentAMP,
    "1CD-AMP": adaptive.CoordinateDescentAMP,
    "MCD-AMP": partial(adaptive.CoordinateDescentAMP, per_order=True),
    "DCD-AMP": adaptive.DoubleResidualAMP,
}
_SELECTING = re.compile(r"(?P<family>.+?)(-(?P<order>PLS|BIC))?-[FV] (M=(?P<active>\d+)|Δ=(?P<margin>\d+))")


@dataclass(frozen=True)
class Tuning:
    """The parameters of a table's column."""

    forgetting: float
    gamma: float = 0.0
    rls_forgetting: float = 1.0
    window: float = 0.0
    window_forgetting: float = 1.0


def _new_filter(name: str, tuning: Tuning, trial: Trial) -> adaptive.AdaptiveFilter:
    taps = trial.channel.taps
    nonzeros = trial.channel.nonzeros
    forgetting = tuning.forgetting
    if name in _GREEDY:
        return _GREEDY[name](taps, nonzeros, forgetting, None)
    if parts := _SELECTING.fullmatch(name):
        margin = int(parts["margin"]) if parts["margin"] else None
        active = int(parts["active"]) if margin is None else margin + 1
        return _GREEDY[parts["family"]](taps, active, forgetting, (parts["order"] or "pls").lower(), margin)
    others: dict[str, Callable[[], adaptive.AdaptiveFilter]] = {
        "RLS": lambda: adaptive.RLS(taps, forgetting),
        "RLS-OPT": lambda: adaptive.RLS(taps, tuning.rls_forgetting),
        "RLS-SP": lambda: adaptive.RLS(taps, forgetting, support=np.unique(trial.positions[-1])),
        "SPARLS": lambda: adaptive.SPARLS(taps, forgetting, tuning.gamma * NOISE_STD**2, iterations=2),
        "TWL": lambda: adaptive.TWL(taps, forgetting, NOISE_STD),
        "NLMS": lambda: adaptive.NLMS(taps, 1.0),
        "PNLMS": lambda: adaptive.ProportionateNLMS(taps, 1.0),
        "TNWL": lambda: adaptive.TNWL(taps, forgetting, NOISE_STD),
        "TNWL-OPT": lambda: adaptive.TNWL(taps, forgetting, NOISE_STD, rls_forgetting=tuning.rls_forgetting),
        "SW-GRLS": lambda: adaptive.SlidingWindowGreedyRLS(
            taps, nonzeros, tuning.window_forgetting, None, window=int(tuning.window)
        ),
    }
    return others[name]()


def _weighted_past(trial: Trial, time: int, window: int, forgetting: float) -> tuple[Floats, Floats]:
    taps = trial.channel.taps
    start = max(time - window, 0)
    rows = sliding_window_view(np.pad(trial.inputs, (taps - 1, 0)), taps)[start:time, ::-1]
    roots = np.sqrt(forgetting) ** np.arange(time - start)[::-1]
    return rows * roots[:, None], trial.outputs[start:time] * roots


def _batch_solution(name: str, tuning: Tuning, trial: Trial, time: int) -> Floats:
    if name == "OLS":
        memory = round(15 / (1 - tuning.forgetting))  # Older samples weigh less than 1e-6.
        rows, targets = _weighted_past(trial, time, memory, tuning.forgetting)
        return np.asarray(
            orthogonal_least_squares(rows, targets, sparsity=trial.channel.nonzeros).coefficients
        )
    rows, targets = _weighted_past(trial, time, int(tuning.window), tuning.window_forgetting)
    support = trial.positions[time]
    coefficients = np.zeros(trial.channel.taps)
    coefficients[support] = np.linalg.lstsq(rows[:, support], targets)[0]
    return coefficients


def errors_of(name: str, tuning: Tuning, trial: Trial, times: range) -> Floats:
    """The squared error of the named algorithm's coefficients at each of `times`."""
    if name in ("OLS", "SW-RLS-SP"):
        solved_at = times[::4] if name == "OLS" else times
        return np.array([squared_error(trial, t, _batch_solution(name, tuning, trial, t)) for t in solved_at])
    return track(_new_filter(name, tuning, trial), trial, times)
