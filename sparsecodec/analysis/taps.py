"""Which lags greedy sparse RLS predicts a signal from, over time."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sparsecodec.adaptive.greedy_rls import GreedyRLS
from sparsecodec.solvers.common.checks import finite_array, unit_scale, whole_number

_NEGLIGIBLE = 1e-12  # In silence the filter keeps one tap, with a coefficient of all but zero.
_PEAK = 32768.0  # At this level the filter's regularisation is far below any recording's noise.


@dataclass(frozen=True)
class TapSnapshot:
    """The filter after `position` samples. It predicts y[t] as Σ `coefficients`[k] × y[t − `lags`[k]].

    The most useful lag is first, and their number is the order picked. `gain_db` is the signal's energy
    over that of the prediction error since the snapshot before; None where either is zero.
    """

    position: int
    lags: tuple[int, ...]
    coefficients: tuple[float, ...]
    gain_db: float | None

    @property
    def order(self) -> int:
        return len(self.lags)


def track_taps(
    samples: ArrayLike,
    *,
    taps: int = 128,
    active: int = 48,
    forgetting: float = 0.998,
    order: Literal["pls", "bic"] = "pls",
    steps: int = 100,
) -> list[TapSnapshot]:
    """Run `GreedyRLS` over one channel, on the lags 1 to `taps`, and look at it `steps` times."""
    signal = finite_array("samples", samples, 1, real=True)
    steps = min(whole_number("steps", steps, 1), len(signal))
    if order not in ("pls", "bic"):
        raise ValueError(f"order must be 'pls' or 'bic', not {order!r}")
    predictor = GreedyRLS(taps, active, forgetting, order)
    signal = signal / unit_scale(signal) * _PEAK
    delayed = np.append(0.0, signal[:-1])
    snapshots = []
    for start, stop in pairwise(np.linspace(0, len(signal), steps + 1).round().astype(int).tolist()):
        piece = signal[start:stop]
        errors = predictor.run_signal(delayed[start:stop], piece)
        energy, left = piece @ piece, errors @ errors
        coefficients, support = predictor.coefficients, predictor.support
        used = support[np.abs(coefficients[support]) > _NEGLIGIBLE]
        gain = 10 * math.log10(energy / left) if energy and left else None
        snapshots.append(
            TapSnapshot(stop, tuple((used + 1).tolist()), tuple(coefficients[used].tolist()), gain)
        )
    return snapshots
