"""Recursive least squares, in Bierman's factored form, which stays positive definite under rounding."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.lanes import LANES, aligned, item, load, put, splat, store, whole_vectors
from sparsecodec.adaptive.interface.base import AdaptiveFilter, row_offsets
from sparsecodec.adaptive.interface.memory import Memory
from sparsecodec.adaptive.kernels.dot import dot
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.adaptive.kernels.underflow import coarse
from sparsecodec.argument_checks import check_count


class RLSState(NamedTuple):
    """A tap's *innovation* is its regressor less what the taps before it predict of it."""

    memory: Memory
    offsets: Integers
    filters: Floats  # one after another: filter j gives innovation j, and fills j // 8 + 1 vectors
    energy: Floats  # of each innovation, already decayed for the next sample
    weights: Floats
    regressors: Floats
    gain: Floats


def new_rls_state(offsets: Integers, memory: Memory) -> RLSState:
    taps = np.arange(len(offsets))
    lengths = (taps // LANES + 1) * LANES
    places = whole_vectors(len(offsets))
    filters = aligned(int(lengths.sum()))
    filters[lengths.cumsum() - lengths + taps] = 1.0
    energy = np.full(len(offsets), memory.regularization)
    return RLSState(memory, offsets, filters, energy, aligned(places), aligned(places), aligned(places))


@implements(predict, RLSState)
def _predict(state: RLSState, signal: Floats, at: int) -> float:
    for j in range(len(state.offsets)):
        put(state.regressors, j, item(signal, at + item(state.offsets, j)))
    return dot(state.weights, 0, state.regressors, len(state.offsets))


@implements(update, RLSState)
def _update(state: RLSState, target: float, variance: float) -> None:
    filters = state.filters
    gain = state.gain
    taps = len(state.offsets)
    for i in range(0, taps, LANES):
        store(gain, i, splat(0.0))
    spread = variance
    at = 0
    for j in range(taps):
        innovation = coarse(dot(filters, at, state.regressors, j + 1))
        energy = item(state.energy, j)
        scaled = innovation / energy
        step = innovation / spread
        spread += scaled * innovation
        put(state.energy, j, (energy + step * innovation) * state.memory.forgetting + state.memory.floor)
        for i in range(0, j + 1, LANES):
            column, before = load(filters, at), load(gain, i)
            store(filters, at, column - splat(step) * before)
            store(gain, i, before + splat(scaled) * column)
            at += LANES
    step = coarse(target - dot(state.weights, 0, state.regressors, taps)) / spread
    for i in range(0, taps, LANES):
        store(state.weights, i, load(state.weights, i) + splat(step) * load(gain, i))


class RLS(AdaptiveFilter):
    """Recursive least squares with exponential forgetting.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    forgetting : float
        The factor λ, above 0 and at most 1, by which old samples fade. The memory is about 1 ÷ (1 − λ)
        samples.
    support : sequence of int, optional
        Fit only these taps. By default all are fitted.
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = RLS(20, 0.99)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
    """

    def __init__(
        self,
        taps: int,
        forgetting: float,
        *,
        support: Sequence[int] | Integers | None = None,
        regularization: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        offsets = row_offsets(taps) if support is None else _check_support(support, taps)
        super().__init__(taps, new_rls_state(offsets, self._check_memory(forgetting, regularization)))

    @property
    def support(self) -> Integers:
        return np.array(self._state.offsets, np.int64)

    @property
    def coefficients(self) -> Floats:
        coefficients = np.zeros(self.taps)
        offsets = self._state.offsets
        coefficients[offsets] = self._state.weights[: len(offsets)]
        return coefficients


def _check_support(support: Sequence[int] | Integers, taps: int) -> Integers:
    if not np.iterable(support):
        raise TypeError(f"support must be a sequence of taps, not {support!r}")
    chosen = [check_count("each tap of support", tap, 0, taps - 1) for tap in support]
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"support must name at least one tap and none twice, not {chosen}")
    return np.array(chosen, np.int64)
