"""A sliding window: the oldest sample leaves the scalar products as the newest comes in."""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats
from bitstream.native.jit import inlined
from bitstream.native.lanes import LANES, item, load, put, store
from sparsecodec.adaptive.kernels.products import (
    add_sample,
    count_sample,
)
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.codec.backward.gram_grls.groups import CLOCK
from sparsecodec.codec.backward.gram_grls.per_sample import (
    GroupState,
    solve,
    tick,
)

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
def _add_slot(state: WindowState, decay: float, slot: int, factor: float) -> None:
    stride = len(state.fit.products.cross)
    regressors = state.rows[slot * stride : (slot + 1) * stride]
    weight = factor * item(state.weights, slot)
    products = state.fit.products
    add_sample(products, products.taps, decay, regressors, item(state.targets, slot), weight)


@implements(update, WindowState)
def _update(state: WindowState, target: float, variance: float) -> None:
    products = state.fit.products
    window = len(state.targets)
    clock = item(state.fit.groups.counts, CLOCK)
    slot = clock % window
    stride = len(products.cross)
    forgetting = products.memory.forgetting
    _add_slot(state, forgetting, slot, -state.last_decay)
    for j in range(0, stride, LANES):
        store(state.rows, slot * stride + j, load(products.regressors, j))
    put(state.targets, slot, target)
    put(state.weights, slot, 1.0 / variance)
    # Once round the ring, sum the window anew, so that the rounding errors of subtractions do not outlive it.
    is_round = slot + 1 == window
    if is_round:
        put(state.fit.factor.ridge, 0, 0.0)
    for added in range(0 if is_round else slot, slot + 1):
        decay = forgetting if added else 0.0  # A new sum drops the old one first.
        _add_slot(state, decay if is_round else 1.0, added, 1.0)
    if clock < window:
        count_sample(products)
    if tick(state.fit, target, 1.0 / variance):
        solve(state.fit)
