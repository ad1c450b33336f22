"""Least mean squares, plain and normalised."""

from typing import NamedTuple

import numpy as np

from bitstream.native.lanes import LANES, aligned, item, load, put, splat, store, whole_vectors
from sparsecodec.adaptive.interface.base import AdaptiveFilter
from sparsecodec.adaptive.interface.validation import check_count, check_positive
from sparsecodec.adaptive.kernels.dot import dot
from sparsecodec.adaptive.kernels.protocol import Floats, implements, predict, update
from sparsecodec.adaptive.kernels.underflow import coarse


class LMSState(NamedTuple):
    taps: int
    step: float
    normalises: bool
    regularization: float
    weights: Floats
    regressors: Floats


@implements(predict, LMSState)
def _predict(state: LMSState, signal: Floats, at: int) -> float:
    for j in range(state.taps):
        put(state.regressors, j, item(signal, at + j))
    return dot(state.weights, 0, state.regressors, state.taps)


@implements(update, LMSState)
def _update(state: LMSState, target: float, variance: float) -> None:
    weights, regressors = state.weights, state.regressors
    step = state.step * coarse(target - dot(weights, 0, regressors, state.taps)) / variance
    if state.normalises:
        step /= state.regularization + dot(regressors, 0, regressors, state.taps)
    for j in range(0, state.taps, LANES):
        store(weights, j, load(weights, j) + splat(step) * load(regressors, j))


class _GradientFilter(AdaptiveFilter):
    def __init__(self, taps: int, step: float, regularization: float | None) -> None:
        taps = check_count("taps", taps)
        weights, regressors = aligned(whole_vectors(taps)), aligned(whole_vectors(taps))
        state = LMSState(taps, step, regularization is not None, regularization or 0.0, weights, regressors)
        super().__init__(taps, state)

    @property
    def coefficients(self) -> Floats:
        return np.array(self._state.weights[: self.taps], np.float64)


class LMS(_GradientFilter):
    """Gradient descent on each squared error. It diverges unless `step` is below about 2 / ‖x‖²."""

    def __init__(self, taps: int, step: float) -> None:
        super().__init__(taps, check_positive("step", step), None)


class NLMS(_GradientFilter):
    """LMS whose `step`, at most 2, is divided by `regularization` + ‖x‖²."""

    def __init__(self, taps: int, step: float = 0.5, *, regularization: float = 1e-6) -> None:
        super().__init__(
            taps, check_positive("step", step, 2.0), check_positive("regularization", regularization)
        )
