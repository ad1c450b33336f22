"""Evens out a channel's spectrum with one fixed filter, so that equal passages stay equal.

The residuals of adaptive filters are whiter, but differ between two such passages as the filters' states do.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bitstream.array_types import Array, Floats
from bitstream.native.jit import encoder_kernel
from bitstream.native.lanes import SINGLE_LANES, item, load, splat, store, whole_vectors
from sparsecodec.codec.backward.block_nlms import Singles
from sparsecodec.codec.search.sampling import scattered

_OWN_TAPS = 16
_REFERENCE_REACH = 4
_RUN = 8  # neighbouring rows that are fitted together, and whose errors give their weight
_LEAST_LEVEL = 0.3  # that of rounding to integers


class Fitting(NamedTuple):
    """How carefully the filter is fitted."""

    rows: int
    rounds: int  # Each after the first weighs rows by the errors' local size, since bits follow that.


QUICK_FITTING = Fitting(rows=1024, rounds=2)
"""Enough to see whether anything repeats."""


def whiten(values: Array, reference: Array | None, fitting: Fitting) -> Singles:
    """The errors of a linear predictor. It also reads the first reference, because the chain's filters do."""
    own = _padded(values, _OWN_TAPS)
    runs = scattered(-(-len(values) // _RUN), fitting.rows // _RUN)
    places = (_RUN * runs[:, None] + np.arange(_RUN)).ravel()
    rows = sliding_window_view(own, _OWN_TAPS + 1)[places].astype(np.float64)
    taps = rows[:, :-1]
    if reference is not None:
        other = _padded(reference, _REFERENCE_REACH)
        taps = np.hstack([taps, sliding_window_view(other, 2 * _REFERENCE_REACH + 1)[places]])
    gains = -_fit_gains(taps, rows[:, -1], fitting.rounds).astype(np.float32)
    errors = own[_OWN_TAPS:][: whole_vectors(len(values), SINGLE_LANES)].copy()
    _add_filtered(errors, own, gains[:_OWN_TAPS])
    if reference is not None:
        _add_filtered(errors, other, gains[_OWN_TAPS:])
    return errors[: len(values)]


def _padded(values: Array, margin: int) -> Singles:
    padded = np.zeros(whole_vectors(len(values), SINGLE_LANES) + 2 * margin, np.float32)
    padded[margin : margin + len(values)] = values
    return padded


def _fit_gains(taps: Floats, target: Floats, rounds: int) -> Floats:
    gains = _least_squares(taps, target)
    for _ in range(rounds - 1):
        levels = np.abs(target - taps @ gains).reshape(-1, _RUN).mean(axis=1)
        weights = np.repeat(1 / (levels + _LEAST_LEVEL), _RUN)
        gains = _least_squares(taps * weights[:, None], target * weights)
    return gains


def _least_squares(taps: Floats, target: Floats) -> Floats:
    gram = taps.T @ taps
    # The ridge also keeps the gains so small that they do not magnify float32's rounding.
    gram += (1e-13 * gram.trace() + 1e-9) * np.eye(len(gram))
    return np.asarray(np.linalg.solve(gram, taps.T @ target))


@encoder_kernel
def _add_filtered(sums: Singles, source: Singles, gains: Singles) -> None:
    for at in range(0, len(sums), SINGLE_LANES):
        vector = load(sums, at)
        for tap in range(len(gains)):
            vector = vector + splat(item(gains, tap)) * load(source, at + tap)
        store(sums, at, vector)
