"""The time-weighted lasso (TWL) and its norm-weighted form (TNWL), by online cyclic coordinate descent.

After Angelosante, Bazerque and Giannakis, "Online adaptive estimation of sparse signals: where RLS meets the
ℓ1-norm" (2010). The penalty is that of section VI of "Greedy Sparse RLS" (2012).
"""

import math
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats
from bitstream.native.lanes import aligned, item, put
from sparsecodec.adaptive.interface.base import AdaptiveFilter, row_offsets
from sparsecodec.adaptive.interface.memory import Memory
from sparsecodec.adaptive.kernels.dot import dot
from sparsecodec.adaptive.kernels.products import (
    SAMPLES,
    Products,
    learn_products,
    new_products,
    take_regressors,
)
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.adaptive.kernels.shrinkage import align, shrink, subtract_row
from sparsecodec.adaptive.rls import RLSState, new_rls_state
from sparsecodec.argument_checks import check_count, check_positive

_UNPENALISED_FROM = 3.7  # the paper's a: this many times μ


class TnwlState(NamedTuple):
    products: Products
    guide: RLSState
    noise_scale: float  # √(2σ² ln N)
    squared_decays: Floats  # one number: Σ λ²ᵏ
    weights: Floats
    alignments: Floats


@implements(predict, TnwlState)
def _predict(state: TnwlState, signal: Floats, at: int) -> float:
    predict(state.guide, signal, at)
    take_regressors(state.products, signal, at)
    return dot(state.weights, 0, state.products.regressors, state.products.taps)


@implements(update, TnwlState)
def _update(state: TnwlState, target: float, variance: float) -> None:
    products = state.products
    forgetting = state.products.memory.forgetting
    update(state.guide, target, variance)
    learn_products(products, target, 1.0 / variance)
    put(state.squared_decays, 0, item(state.squared_decays, 0) * forgetting * forgetting + 1.0)
    penalty = state.noise_scale * math.sqrt(item(state.squared_decays, 0))
    samples = item(products.sums, SAMPLES)
    align(products, state.weights, state.alignments)
    for tap in range(products.taps):
        # The full penalty while the guide's coefficient is below μ = penalty / samples, and none from aμ on.
        slack = _UNPENALISED_FROM * penalty - samples * abs(item(state.guide.weights, tap))
        threshold = min(max(slack / (_UNPENALISED_FROM - 1.0), 0.0), penalty)
        old, energy = item(state.weights, tap), item(products.energy, tap)
        new = shrink(item(state.alignments, tap) + old * energy, threshold) / energy
        put(state.weights, tap, new)
        subtract_row(products, state.alignments, tap, new - old)


class _LassoFilter(AdaptiveFilter):
    def __init__(self, taps: int, memory: Memory, noise_std: float, guide: RLSState) -> None:
        products = new_products(row_offsets(taps), memory, shifts=True)
        state = TnwlState(
            products=products,
            guide=guide,
            noise_scale=check_positive("noise_std", noise_std) * math.sqrt(2 * math.log(taps)),
            squared_decays=np.zeros(1),
            weights=aligned(len(products.cross)),
            alignments=aligned(len(products.cross)),
        )
        super().__init__(taps, state)

    @property
    def coefficients(self) -> Floats:
        return np.array(self._state.weights[: self.taps], np.float64)


class TWL(_LassoFilter):
    """The time-weighted lasso, by one round of coordinate descent a sample. Meant for input of variance 1.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    forgetting : float
        The factor λ, above 0 and at most 1, by which old samples fade. The memory is about 1 ÷ (1 − λ)
        samples.
    noise_std : float
        The standard deviation of the noise in the target, which sets the penalty.
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = TWL(20, 0.99, noise_std=0.01)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
    """

    def __init__(
        self, taps: int, forgetting: float, noise_std: float, *, regularization: float | None = None
    ) -> None:
        taps = check_count("taps", taps)
        memory = self._check_memory(forgetting, regularization)
        # A guide without taps finds none large, so each gets the full penalty.
        guide = new_rls_state(row_offsets(0), memory)._replace(weights=aligned(taps))
        super().__init__(taps, memory, noise_std, guide)


class TNWL(_LassoFilter):
    """A lasso that spares the taps which a dense RLS beside it finds large. Meant for input of variance 1.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    forgetting : float
        The factor λ, above 0 and at most 1, by which old samples fade. The memory is about 1 ÷ (1 − λ)
        samples.
    noise_std : float
        The standard deviation of the noise in the target, which sets the penalty.
    rls_forgetting : float, optional
        The forgetting factor of that RLS, by default `forgetting`.
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = TNWL(20, 0.99, noise_std=0.01)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
    """

    def __init__(
        self,
        taps: int,
        forgetting: float,
        noise_std: float,
        *,
        rls_forgetting: float | None = None,
        regularization: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        memory = self._check_memory(forgetting, regularization)
        guide_memory = memory
        if rls_forgetting is not None:
            guide_memory = memory._replace(forgetting=check_positive("rls_forgetting", rls_forgetting, 1.0))
        super().__init__(taps, memory, noise_std, new_rls_state(row_offsets(taps), guide_memory))
