"""Greedy RLS: what happens at every sample.

Tables II and V of Dumitrescu, Onose, Helin and Tăbuş, "Greedy Sparse RLS" (2012), with Bierman's update of
the inverse factor in place of Givens rotations. state.py explains the arrays.
"""

from bitstream.array_types import Floats
from bitstream.native.jit import inlined
from bitstream.native.lanes import (
    LANES,
    Lanes,
    fold,
    gather,
    item,
    last,
    load,
    put,
    running_total,
    shift_in,
    splat,
    store,
    total,
    totals,
)
from sparsecodec.adaptive.kernels.greedy.pivoting import enqueue, reorder
from sparsecodec.adaptive.kernels.greedy.state import (
    ACTIVE,
    ORDER,
    POOL_DECAY,
    SAMPLES,
    TARGET_ENERGY,
    UNTIL_REORDER,
    UNTIL_SELECT,
    GreedyState,
)
from sparsecodec.adaptive.kernels.order_selection import (
    ALL,
    BIC,
    BLEND,
    EXACT_FIT,
    best_by_bic,
    best_by_pls,
    blend_by_pls,
)
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.adaptive.kernels.underflow import GRAIN, TINY


@inlined
def _four_filters(filters: Floats, regressors: Floats, first: int, rows: int) -> tuple[Lanes, ...]:
    """The `fold`ed outputs of the filters from column `first` on. Eight would not fit AVX2's registers."""
    x = load(regressors, 0)
    at = first * LANES
    s0, s1 = x * load(filters, at), x * load(filters, at + 8)
    s2, s3 = x * load(filters, at + 16), x * load(filters, at + 24)
    row = LANES
    while row < rows:
        x = load(regressors, row)
        at = at + LANES * len(regressors)
        s0, s1 = s0 + x * load(filters, at), s1 + x * load(filters, at + 8)
        s2, s3 = s2 + x * load(filters, at + 16), s3 + x * load(filters, at + 24)
        row += LANES
    return fold(s0, s1), fold(s2, s3)


@inlined
def _innovate(state: GreedyState, j: int, active: int) -> Lanes:
    """The innovations of the vector of places from `j` on, which are also kept."""
    rows = min(j + LANES, active)
    low = _four_filters(state.filters, state.regressors, j, rows)
    innovation = totals(low + _four_filters(state.filters, state.regressors, j + 4, rows))
    if j + LANES > active:  # An inactive column does not hold its own 1.
        innovation = innovation + load(state.regressors, j) * (splat(1.0) - load(state.is_active, j))
    innovation = innovation + splat(GRAIN) - splat(GRAIN)
    store(state.innovations, j, innovation)
    return innovation


@implements(predict, GreedyState)
def _predict(state: GreedyState, signal: Floats, at: int) -> float:
    """Vectors of inactive places are left to `_update`, which many samples never reach."""
    active = state.counts[ACTIVE]
    prediction = splat(0.0)
    j = 0
    while j < len(state.regressors):
        store(state.regressors, j, gather(signal, at, state.offsets, j))
        if j < active:
            coefficient = load(state.cross, j) * load(state.inverse, j)
            prediction = prediction + _innovate(state, j, active) * (coefficient * load(state.trust, j))
        j += LANES
    return float(total(prediction))


@inlined
def _learn_sums(state: GreedyState, j: int, step: Lanes, error: Lanes) -> None:
    forgetting = splat(state.settings.forgetting)
    energy = (load(state.energy, j) + step * load(state.innovations, j)) * forgetting
    store(state.energy, j, energy + splat(state.settings.floor))
    store(state.cross, j, (load(state.cross, j) + step * error) * forgetting + splat(TINY))


@inlined
def _learn_active(state: GreedyState, active: int, target: float, variance: float) -> tuple[float, float]:
    """Update the active places' sums; return the last order's error and its expected variance.

    Leaves `steps` and `scaled` for `_learn_filters`.
    """
    weight = splat(1.0 / variance)
    error = splat(target)
    spread = splat(variance)
    j = 0
    while j < active:
        innovation = load(state.innovations, j)
        scaled = innovation * load(state.inverse, j)
        spreads = spread + running_total(scaled * innovation)
        errors = error - running_total(scaled * load(state.cross, j))
        step = innovation / shift_in(spread, spreads)
        store(state.scaled, j, scaled)
        store(state.steps, j, step)
        _learn_sums(state, j, step, shift_in(error, errors))
        store(state.inverse, j, load(state.is_active, j) / load(state.energy, j))
        score = load(state.scores, j) * splat(state.settings.forgetting) + splat(TINY)
        store(state.scores, j, score + errors * errors * weight)
        spread = splat(last(spreads))
        error = splat(last(errors))
        j += LANES
    return last(error), last(spread)


@inlined
def _learn_filters(state: GreedyState, active: int) -> None:
    """Bierman's sweep: each column moves against the gain that the columns before it add up to."""
    filters = state.filters
    scaled = state.scaled
    steps = state.steps
    places = len(state.steps)
    row = 0
    while row < active:
        gain = splat(0.0)
        j = row
        while j < active:
            for lane in range(LANES):
                at = row * places + (j + lane) * LANES
                column = load(filters, at)
                store(filters, at, column - splat(item(steps, j + lane)) * gain)
                gain = gain + splat(item(scaled, j + lane)) * column
            j += LANES
        while j < places:
            for lane in range(LANES):
                at = row * places + (j + lane) * LANES
                store(filters, at, load(filters, at) - splat(item(steps, j + lane)) * gain)
            j += LANES
        row += LANES


@inlined
def _select_order(state: GreedyState) -> None:
    settings = state.settings
    active = state.counts[ACTIVE]
    if settings.criterion == BLEND:
        state.counts[ORDER] = blend_by_pls(state.scores, state.is_active, active, state.trust)
        return
    lowest = max(settings.pinned, 1)
    if settings.criterion == BIC:
        left = state.sums[TARGET_ENERGY]
        least = left * EXACT_FIT
        for k in range(active):  # equation 25
            left -= item(state.cross, k) * item(state.inverse, k) * item(state.cross, k)
            put(state.scratch, k, left if left > least else least)
        order = best_by_bic(state.scratch, lowest, active, settings.bic_scale * state.sums[SAMPLES])
    else:
        order = best_by_pls(state.scores, lowest, active)
    state.counts[ORDER] = order
    for k in range(active):
        put(state.trust, k, 1.0 if k < order else 0.0)


@implements(update, GreedyState)
def _update(state: GreedyState, target: float, variance: float) -> None:
    settings, counts, sums = state.settings, state.counts, state.sums
    active = counts[ACTIVE]
    forgetting = settings.forgetting
    error, spread = _learn_active(state, active, target, variance)
    if active < settings.taps:
        weight = 1.0 / spread
        j = (active + LANES - 1) & -LANES
        while j < len(state.steps):
            step = _innovate(state, j, active) * splat(weight)
            store(state.steps, j, step)
            _learn_sums(state, j, step, splat(error))
            j += LANES
        store(state.queue_weights, 0, load(state.queue_weights, 0) * splat(forgetting))
        sums[POOL_DECAY] *= forgetting
        enqueue(state, state.innovations, weight * forgetting, active)
    _learn_filters(state, active)
    if settings.criterion == BIC:
        sums[TARGET_ENERGY] = (sums[TARGET_ENERGY] + target * target / variance) * forgetting + TINY
        sums[SAMPLES] = sums[SAMPLES] * forgetting + 1.0
    counts[UNTIL_REORDER] -= 1
    if counts[UNTIL_REORDER] == 0:
        counts[UNTIL_REORDER] = settings.reorder_every
        reorder(state)
    counts[UNTIL_SELECT] -= 1
    if counts[UNTIL_SELECT] == 0 and settings.criterion != ALL:
        counts[UNTIL_SELECT] = settings.select_every
        _select_order(state)
