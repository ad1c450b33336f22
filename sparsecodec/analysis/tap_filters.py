"""The adaptive filters that can predict a signal from its past, by name.

`--help` reads this table, so it imports no numpy: `adaptive` loads a class when it is first used.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from sparsecodec import adaptive

_REGULARIZATION = 0.01
_GROUP_SIZE = 4
_BUFFER = 16  # Shorter ones diverge more often on music.
_LONGEST_WINDOW = 1 << 14


@dataclass(frozen=True)
class FilterRequest:
    """What the user asks of a filter, and what some filters must know of the signal to set their steps."""

    taps: int
    active: int
    forgetting: float
    order: Literal["pls", "bic"]
    length: int
    noise_std: float  # of what no predictor can foresee
    peak_energy: float  # the most that `taps` samples in a row hold

    @property
    def memory(self) -> float:
        """The number of samples that count at one time."""
        return min(1 / (1 - self.forgetting), self.length) if self.forgetting < 1 else self.length

    @property
    def dense(self) -> dict[str, Any]:
        """The arguments of every filter that solves least squares."""
        return {"taps": self.taps, "forgetting": self.forgetting, "regularization": _REGULARIZATION}

    @property
    def greedy(self) -> dict[str, Any]:
        """The arguments of every filter that ranks its taps."""
        return {**self.dense, "active": self.active, "order": self.order}


@dataclass(frozen=True)
class TapFilter:
    """A filter that `ranks` lists its support by usefulness. `unit_power` is the input that it assumes."""

    build: Callable[[FilterRequest], "adaptive.AdaptiveFilter"]
    ranks: bool = False
    unit_power: bool = False


def _sliding(task: FilterRequest) -> "adaptive.AdaptiveFilter":
    """A flat window of twice the memory averages as much noise away as the fading one."""
    window = max(min(round(2 * task.memory), _LONGEST_WINDOW), 2 * task.active)
    arguments: dict[str, Any] = task.greedy | {"forgetting": 1.0}
    return adaptive.SlidingWindowGreedyRLS(**arguments, window=window, pls_forgetting=task.forgetting)


def _grouped(task: FilterRequest) -> "adaptive.AdaptiveFilter":
    size = min(_GROUP_SIZE, task.active)
    arguments: dict[str, Any] = task.greedy | {"active": task.active // size}
    return adaptive.GroupGreedyRLS(**arguments, group_size=size, smallest_group=(size + 1) // 2)


def _sparls(task: FilterRequest) -> "adaptive.AdaptiveFilter":
    """It has TWL's penalty. Its step is below 1 ÷ the trace of its matrix, and so cannot diverge."""
    penalty = task.noise_std * math.sqrt(task.memory * math.log(task.taps))
    return adaptive.SPARLS(**task.dense, penalty=penalty, step=1 / (task.memory * task.peak_energy))


TAP_FILTERS = {
    "grls": TapFilter(lambda task: adaptive.GreedyRLS(**task.greedy), ranks=True),
    "sliding-grls": TapFilter(_sliding, ranks=True),
    "group-grls": TapFilter(_grouped, ranks=True),
    "amp": TapFilter(lambda task: adaptive.AdaptiveMP(**task.greedy), ranks=True),
    "camp": TapFilter(lambda task: adaptive.CyclicAMP(**task.greedy), ranks=True),
    "icamp": TapFilter(lambda task: adaptive.IteratedCyclicAMP(**task.greedy), ranks=True),
    "icamp-a": TapFilter(lambda task: adaptive.IteratedCyclicAMP(**task.greedy, buffer=_BUFFER), ranks=True),
    "cd-amp": TapFilter(lambda task: adaptive.CoordinateDescentAMP(**task.greedy), ranks=True),
    "mcd-amp": TapFilter(
        lambda task: adaptive.CoordinateDescentAMP(**task.greedy, per_order=True), ranks=True
    ),
    "dcd-amp": TapFilter(lambda task: adaptive.DoubleResidualAMP(**task.greedy), ranks=True),
    "rls": TapFilter(lambda task: adaptive.RLS(**task.dense)),
    "sparls": TapFilter(_sparls, unit_power=True),
    "twl": TapFilter(lambda task: adaptive.TWL(**task.dense, noise_std=task.noise_std), unit_power=True),
    "tnwl": TapFilter(lambda task: adaptive.TNWL(**task.dense, noise_std=task.noise_std), unit_power=True),
    "lms": TapFilter(lambda task: adaptive.LMS(task.taps, step=1 / task.peak_energy)),
    "nlms": TapFilter(lambda task: adaptive.NLMS(task.taps)),
    "ipnlms": TapFilter(lambda task: adaptive.ProportionateNLMS(task.taps)),
}
