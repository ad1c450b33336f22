"""Sliding-window GRLS: Onose, Dumitrescu and Tăbuş, "Sliding window greedy RLS for sparse filters" (2011).

The paper downdates a QR factorisation, at a cost that grows with the square of the window. Here the oldest
sample leaves the scalar products, and the same greedy choices are made from those.
"""

from typing import Literal, NamedTuple

import numpy as np

from bitstream.native.jit import inlined
from bitstream.native.lanes import LANES, item, load, put, store
from sparsecodec.adaptive.interface.base import row_offsets
from sparsecodec.adaptive.interface.memory import REGULARIZATION, check_memory
from sparsecodec.adaptive.interface.validation import check_count
from sparsecodec.adaptive.kernels.grouped.groups import CLOCK
from sparsecodec.adaptive.kernels.grouped.per_sample import (
    FactoredFilter,
    GroupState,
    Periods,
    new_group_state,
    solve,
    tick,
)
from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.products import (
    add_sample,
    count_sample,
    mirror,
    new_products,
    shift_if_possible,
)
from sparsecodec.adaptive.kernels.protocol import Floats, implements, predict, update

_NEGLIGIBLE = 1e-30  # a weight that is not worth subtracting


class WindowState(NamedTuple):
    """The window's samples stand in a ring."""

    fit: GroupState
    last_decay: float  # forgetting ** window
    rows: Floats
    targets: Floats
    weights: Floats


def new_window_state(fit: GroupState, window: int) -> WindowState:
    last_decay = 1.0
    for _ in range(window):  # `**` would call libm
        last_decay = last_decay * fit.products.memory.forgetting if last_decay > _NEGLIGIBLE else 0.0
    rows = np.zeros(window * len(fit.products.cross))
    return WindowState(fit, last_decay, rows, np.zeros(window), np.zeros(window))


@implements(predict, WindowState)
def _predict(state: WindowState, signal: Floats, at: int) -> float:
    return predict(state.fit, signal, at)


@inlined
def _add_slot(state: WindowState, rows: int, decay: float, slot: int, factor: float) -> None:
    stride = len(state.fit.products.cross)
    regressors, weight = state.rows[slot * stride : (slot + 1) * stride], factor * item(state.weights, slot)
    add_sample(state.fit.products, rows, decay, regressors, item(state.targets, slot), weight)


@implements(update, WindowState)
def _update(state: WindowState, target: float, variance: float) -> None:
    products, window, clock = state.fit.products, len(state.targets), item(state.fit.groups.counts, CLOCK)
    slot, stride, forgetting = clock % window, len(products.cross), products.memory.forgetting
    rows = shift_if_possible(products)
    _add_slot(state, rows, forgetting, slot, -state.last_decay)
    for j in range(0, stride, LANES):
        store(state.rows, slot * stride + j, load(products.regressors, j))
    put(state.targets, slot, target)
    put(state.weights, slot, 1.0 / variance)
    # Once round the ring, sum the window anew, so that the rounding errors of subtractions do not outlive it.
    is_round = slot + 1 == window
    if is_round:
        put(state.fit.factor.ridge, 0, 0.0)
    for added in range(0 if is_round else slot, slot + 1):
        _add_slot(state, rows, (forgetting if added else 0.0) if is_round else 1.0, added, 1.0)
    mirror(products, rows)
    if clock < window:
        count_sample(products)
    if tick(state.fit, target, 1.0 / variance):
        solve(state.fit)


class SlidingWindowGreedyRLS(FactoredFilter):
    """Greedy RLS on only the last `window` samples, which `forgetting` also weights."""

    def __init__(
        self,
        taps: int,
        active: int,
        forgetting: float,
        order: Literal["pls", "bic", "blend"] | None = "pls",
        margin: int | None = None,
        reorder_every: int = 2,
        *,
        window: int,
        regularization: float = REGULARIZATION,
    ) -> None:
        taps = check_count("taps", taps)
        orders = check_orders(taps, active, order, margin, blends=True)
        window = check_count("window", window, orders.active)
        products = new_products(row_offsets(taps), check_memory(forgetting, regularization), shifts=True)
        fit = new_group_state(products, orders, Periods(1, check_count("reorder_every", reorder_every)))
        super().__init__(new_window_state(fit, window), fit)
