"""Which lags greedy sparse RLS predicts a signal from, over time."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sparsecodec.adaptive.greedy_rls import GreedyRLS
from sparsecodec.argument_checks import check_array, check_count
from sparsecodec.solvers.common.fitting import unit_scale

_NEGLIGIBLE = 1e-12  # In silence the filter keeps one tap, with a coefficient of all but zero.
_PEAK = 32768.0  # At this level the filter's regularisation is far below any recording's noise.


@dataclass(frozen=True)
class TapSnapshot:
    """The sparse predictor at one moment. It predicts y[t] as Σ ``coefficients[k] * y[t - lags[k]]``.

    Attributes
    ----------
    position : int
        The samples that it has seen.
    lags : tuple of int
        Those in use, the most useful first.
    coefficients : tuple of float
        One for each lag.
    gain_db : float or None
        The signal's energy over that of the prediction error, since the snapshot before. None where either is
        zero.
    """

    position: int
    lags: tuple[int, ...]
    coefficients: tuple[float, ...]
    gain_db: float | None

    @property
    def order(self) -> int:
        """The number of lags in use."""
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
    """Run `GreedyRLS` as a predictor over one channel, and note which lags it uses.

    Parameters
    ----------
    samples : array_like
        One channel.
    taps : int
        The lags 1 to `taps` are the candidates.
    active : int
        How many of them are kept ranked.
    forgetting : float
        The factor λ, above 0 and at most 1, by which old samples fade. The memory is about 1 ÷ (1 − λ)
        samples.
    order : {"pls", "bic"}
        How to select the number of active taps to trust: by past prediction errors, or by the Bayesian
        information criterion.
    steps : int
        The number of snapshots, evenly spaced.

    Returns
    -------
    list of TapSnapshot
        By time.

    Examples
    --------
    >>> y = np.tile(np.random.default_rng(0).standard_normal(30), 40)
    >>> track_taps(y, taps=40, active=4, steps=2)[-1].lags[0]
    30
    """
    signal = check_array("samples", samples, 1, real=True)
    steps = min(check_count("steps", steps), len(signal))
    if order not in ("pls", "bic"):
        raise ValueError(f"order must be 'pls' or 'bic', not {order!r}")
    predictor = GreedyRLS(taps, active, forgetting, order)
    signal = signal / unit_scale(signal) * _PEAK
    delayed = np.append(0.0, signal[:-1])
    snapshots = []
    for start, stop in pairwise(np.linspace(0, len(signal), steps + 1).round().astype(int).tolist()):
        piece = signal[start:stop]
        errors = predictor.run_signal(delayed[start:stop], piece)
        energy = piece @ piece
        left = errors @ errors
        coefficients, support = predictor.coefficients, predictor.support
        used = support[np.abs(coefficients[support]) > _NEGLIGIBLE]
        gain = 10 * math.log10(energy / left) if energy and left else None
        snapshots.append(
            TapSnapshot(stop, tuple((used + 1).tolist()), tuple(coefficients[used].tolist()), gain)
        )
    return snapshots
