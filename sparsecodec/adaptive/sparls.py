"""SPARLS, after Babadi, Kalouptsidis and Tarokh, "SPARLS: the sparse RLS algorithm" (2010).

Its expectation-maximisation step is one of iterative soft thresholding. `step` is their α²/σ², and `penalty`
their γσ².
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats
from bitstream.native.lanes import aligned, item, put
from sparsecodec.adaptive.interface.base import AdaptiveFilter, row_offsets
from sparsecodec.adaptive.kernels.dot import dot
from sparsecodec.adaptive.kernels.products import Products, learn_products, new_products, take_regressors
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.adaptive.kernels.shrinkage import align, shrink
from sparsecodec.argument_checks import check_count, check_nonnegative, check_positive


class SparlsState(NamedTuple):
    products: Products
    penalty: float
    step: float
    iterations: int
    weights: Floats
    alignments: Floats


@implements(predict, SparlsState)
def _predict(state: SparlsState, signal: Floats, at: int) -> float:
    take_regressors(state.products, signal, at)
    return dot(state.weights, 0, state.products.regressors, state.products.taps)


@implements(update, SparlsState)
def _update(state: SparlsState, target: float, variance: float) -> None:
    learn_products(state.products, target, 1.0 / variance)
    for _ in range(state.iterations):
        align(state.products, state.weights, state.alignments)
        for tap in range(state.products.taps):
            moved = item(state.weights, tap) + state.step * item(state.alignments, tap)
            put(state.weights, tap, shrink(moved, state.step * state.penalty))


class SPARLS(AdaptiveFilter):
    """Tracks the minimum of ½ Σ λᵏ e² + `penalty` ‖w‖₁ by soft thresholding.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    forgetting : float
        The factor λ, above 0 and at most 1, by which old samples fade. The memory is about 1 ÷ (1 − λ)
        samples.
    penalty : float
        The weight of the ℓ1 norm. A larger one leaves fewer taps.
    step : float, optional
        It must be below 2 over the largest eigenvalue of Σ λᵏ x xᵀ, or the filter diverges. The default, 1 ÷
        (4 `taps`), suits white input of variance 1 and a memory of up to about `taps` samples.
    iterations : int
        Thresholded steps for each sample.
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = SPARLS(20, 0.95, 0.1)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
    """

    def __init__(
        self,
        taps: int,
        forgetting: float,
        penalty: float,
        *,
        step: float | None = None,
        iterations: int = 1,
        regularization: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        products = new_products(
            row_offsets(taps), self._check_memory(forgetting, regularization), shifts=True
        )
        state = SparlsState(
            products=products,
            penalty=check_nonnegative("penalty", penalty),
            step=0.25 / taps if step is None else check_positive("step", step),
            iterations=check_count("iterations", iterations),
            weights=aligned(len(products.cross)),
            alignments=aligned(len(products.cross)),
        )
        super().__init__(taps, state)

    @property
    def coefficients(self) -> Floats:
        return np.array(self._state.weights[: self.taps], np.float64)
