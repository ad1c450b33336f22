"""Which lags an adaptive filter predicts a signal from, over time."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bitstream.array_types import Floats
from sparsecodec.adaptive.interface.base import AdaptiveFilter
from sparsecodec.analysis.tap_filters import TAP_FILTERS, FilterRequest
from sparsecodec.argument_checks import check_array, check_choice, check_count, check_positive
from sparsecodec.solvers.common.fitting import unit_scale

_NEGLIGIBLE = 1e-12  # In silence the filter keeps one tap, with a coefficient of all but zero.
_PEAK = 32768.0  # At this level the filter's regularisation is far below any recording's noise.
_NOISE_LAGS = 32
_NOISE_ROWS = 4096


@dataclass(frozen=True)
class TapSnapshot:
    """The sparse predictor at one moment. It predicts y[t] as Σ ``coefficients[k] * y[t - lags[k]]``.

    Attributes
    ----------
    position : int
        The samples that it has seen.
    lags : tuple of int
        Those in use, the most useful first. From a filter that does not rank them, by the size of their
        coefficients.
    coefficients : tuple of float
        One for each lag.
    gain_db : float or None
        The signal's energy over that of the prediction error, since the snapshot before. None where either is
        zero, or the filter diverged.
    diverged : bool
        Whether an error since the snapshot before was infinite or NaN.
    """

    position: int
    lags: tuple[int, ...]
    coefficients: tuple[float, ...]
    gain_db: float | None
    diverged: bool = False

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
    filter: str = "grls",
) -> list[TapSnapshot]:
    """Run an adaptive filter as a predictor over one channel, and note which lags it uses.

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
    filter : str
        A name in `TAP_FILTERS`. The default is `GreedyRLS`. Only the filters with "grls" or "amp" in their
        names use `active` and `order`, and those with "lms" do not use `forgetting`.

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
    check_choice("order", order, ("pls", "bic"))
    chosen = TAP_FILTERS[check_choice("filter", filter, TAP_FILTERS)]
    taps = check_count("taps", taps)
    active = check_count("active", active, 1, taps) if chosen.ranks else taps
    signal = signal / unit_scale(signal) * _PEAK
    if chosen.unit_power and signal.any():
        signal /= math.sqrt(np.mean(signal**2))
    task = FilterRequest(
        taps,
        active,
        check_positive("forgetting", forgetting, 1.0),
        order,
        length=max(len(signal), 1),
        noise_std=_noise_std(signal, taps),
        peak_energy=_peak_energy(signal, taps),
    )
    predictor = chosen.build(task)
    delayed = np.append(0.0, signal[:-1])
    snapshots = []
    for start, stop in pairwise(np.linspace(0, len(signal), steps + 1).round().astype(int).tolist()):
        piece = signal[start:stop]
        errors = predictor.run_signal(delayed[start:stop], piece)
        with np.errstate(over="ignore", invalid="ignore"):  # The snapshot says if the filter diverged.
            lags, coefficients = _lags_in_use(predictor, chosen.ranks)
            left = errors @ errors
        energy = piece @ piece
        diverged = not math.isfinite(left)
        gain = 10 * math.log10(energy / left) if energy and left and not diverged else None
        snapshots.append(TapSnapshot(stop, lags, coefficients, gain, diverged))
    return snapshots


def _lags_in_use(predictor: AdaptiveFilter, ranks: bool) -> tuple[tuple[int, ...], tuple[float, ...]]:
    coefficients, support = predictor.coefficients, predictor.support
    sizes = np.abs(coefficients)
    used = support[(sizes[support] > _NEGLIGIBLE) & np.isfinite(sizes[support])]
    if not ranks:
        used = used[np.argsort(-sizes[used])]
    return tuple((used + 1).tolist()), tuple(coefficients[used].tolist())


def _noise_std(signal: Floats, taps: int) -> float:
    """The error of one fixed predictor from the nearest lags, on rows from all over the signal."""
    lags = min(taps, _NOISE_LAGS)
    padded = np.pad(signal, (lags + 1, 0))
    rows = sliding_window_view(padded, lags + 1)[:: len(signal) // _NOISE_ROWS + 1]
    past, present = rows[:, :-1], rows[:, -1]
    errors = present - past @ np.linalg.lstsq(past, present)[0]
    return max(math.sqrt(np.mean(errors**2)), _NEGLIGIBLE)


def _peak_energy(signal: Floats, taps: int) -> float:
    """1 for silence, since it divides."""
    sums = np.cumsum(np.pad(signal**2, (taps, 0)))
    return float((sums[taps:] - sums[:-taps]).max(initial=1.0))
