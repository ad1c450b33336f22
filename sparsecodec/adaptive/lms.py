"""Least mean squares: plain, normalised and proportionate.

The last is in the improved form of Benesty and Gay, "An improved PNLMS algorithm" (2002).
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats
from bitstream.native.lanes import LANES, aligned, item, larger, load, put, splat, store, whole_vectors
from sparsecodec.adaptive.interface.base import AdaptiveFilter
from sparsecodec.adaptive.kernels.dot import dot
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.adaptive.kernels.underflow import coarse
from sparsecodec.argument_checks import check_count, check_nonnegative, check_positive


class LMSState(NamedTuple):
    taps: int
    step: float
    normalises: bool
    regularization: float
    proportion: float  # the share of the step that goes to taps by their size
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
    size = 0.0
    if state.proportion:
        for j in range(state.taps):
            size += abs(item(weights, j))
    # Each tap's gain is even + slope × |weight|, and the gains have a mean of 1.
    even, slope = (1.0 - state.proportion, state.proportion * state.taps / size) if size else (1.0, 0.0)
    if state.normalises:
        energy = even * dot(regressors, 0, regressors, state.taps)
        if size:
            for j in range(state.taps):
                energy += slope * abs(item(weights, j)) * item(regressors, j) * item(regressors, j)
        step /= state.regularization + energy
    for j in range(0, state.taps, LANES):
        old = load(weights, j)
        gain = splat(step * even) + splat(step * slope) * larger(old, splat(0.0) - old)
        store(weights, j, old + gain * load(regressors, j))


class _GradientFilter(AdaptiveFilter):
    def __init__(self, taps: int, step: float, regularization: float | None, proportion: float = 0.0) -> None:
        taps = check_count("taps", taps)
        weights, regressors = aligned(whole_vectors(taps)), aligned(whole_vectors(taps))
        normalises = regularization is not None
        state = LMSState(taps, step, normalises, regularization or 0.0, proportion, weights, regressors)
        super().__init__(taps, state)

    @property
    def coefficients(self) -> Floats:
        return np.array(self._state.weights[: self.taps], np.float64)


class LMS(_GradientFilter):
    """Least mean squares: gradient descent on each squared error.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    step : float
        The step size. The filter diverges unless it is below about 2 ÷ ‖x‖².

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = LMS(20, 0.01)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
    """

    def __init__(self, taps: int, step: float) -> None:
        super().__init__(taps, check_positive("step", step), None)


class NLMS(_GradientFilter):
    """Normalised LMS, whose step is divided by the energy of the regressors.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    step : float
        Above 0 and at most 2.
    regularization : float
        Added to the energy of the regressors, so that silence does not make the step huge.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = NLMS(20)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
    """

    def __init__(self, taps: int, step: float = 0.5, *, regularization: float = 1e-6) -> None:
        super().__init__(
            taps, check_positive("step", step, 2.0), check_positive("regularization", regularization)
        )


class ProportionateNLMS(_GradientFilter):
    """NLMS in which large taps take larger steps, so that it finds a sparse filter sooner.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    step : float
        Above 0 and at most 2.
    proportion : float
        The share of the step, below 1, that goes to the taps by their size. 0 gives NLMS. Benesty and Gay's α
        is 2 × `proportion` − 1.
    regularization : float
        Added to the energy of the regressors, so that silence does not make the step huge.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = ProportionateNLMS(20)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
    """

    def __init__(
        self, taps: int, step: float = 0.5, *, proportion: float = 0.5, regularization: float = 1e-6
    ) -> None:
        step = check_positive("step", step, 2.0)
        regularization = check_positive("regularization", regularization)
        if check_nonnegative("proportion", proportion, 1.0) == 1:
            raise ValueError("proportion must be below 1, or a tap at zero would never move")
        super().__init__(taps, step, regularization, float(proportion))
