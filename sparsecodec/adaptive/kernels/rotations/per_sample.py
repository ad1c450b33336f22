"""What the group filter and the sliding window do at each sample. Single taps are groups of one."""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import aligned, item, put
from sparsecodec.adaptive.interface.memory import Memory
from sparsecodec.adaptive.interface.ranked import RankedFilter
from sparsecodec.adaptive.kernels.order_selection import ALL, BIC, FIXED, margin_step
from sparsecodec.adaptive.kernels.order_state import (
    Orders,
    Selection,
    best_order,
    new_selection,
    score_outputs,
    set_active,
    set_order,
    trusted_output,
)
from sparsecodec.adaptive.kernels.products import SAMPLES, TARGET_ENERGY
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.adaptive.kernels.rotations.criteria import (
    ATOMIC,
    Criterion,
    follow_groups,
    new_criterion,
    note_split,
    offer_orders,
    score_groups,
)
from sparsecodec.adaptive.kernels.rotations.groups import (
    GROUPS,
    SELECTED,
    Groups,
    Shape,
    choose_group,
    join_groups,
    new_groups,
    split_group,
)
from sparsecodec.adaptive.kernels.rotations.pool import Pool, new_pool, pool_row, pooled_products
from sparsecodec.adaptive.kernels.rotations.triangle import (
    Triangle,
    add_row,
    admit,
    clear,
    entry,
    nested_outputs,
    new_triangle,
    retire_last,
    solution,
    swap_places,
)
from sparsecodec.adaptive.kernels.rotations.window import (
    Window,
    new_window,
    slide,
    window_length,
    window_products,
)
from sparsecodec.argument_checks import check_positive


class Periods(NamedTuple):
    """In samples. A split or a join waits for the next reordering."""

    reorder: int
    split: int = 1
    join: int = 1


class RotationState(NamedTuple):
    """Of `window` and `pool`, one holds the remainder and the other is empty. All samples weigh the same."""

    periods: Periods
    clock: Integers  # one number: the samples so far
    sums: Floats  # for BIC
    sample: Floats  # the regressors, and then the target
    triangle: Triangle
    window: Window
    pool: Pool
    groups: Groups
    criterion: Criterion
    selection: Selection  # counts taps, but its margin counts groups


@implements(predict, RotationState)
def _predict(state: RotationState, signal: Floats, at: int) -> float:
    for j in range(state.triangle.taps):
        put(state.sample, j, item(signal, at + j))
    nested_outputs(state.triangle, state.sample, state.selection.outputs)
    return trusted_output(state.selection)


@kernel
def _place_tap(triangle: Triangle, window: Window, pool: Pool, clock: int, tap: int, place: int) -> None:
    if item(triangle.places, tap) == triangle.taps:
        if window_length(window):
            energy = window_products(window, triangle, tap, clock)
        else:
            energy = pooled_products(pool, triangle, tap)
        admit(triangle, tap, energy)
        if not window_length(window):
            pool_row(pool, triangle.spare, 1.0, -1.0)
    while item(triangle.places, tap) > place:
        swap_places(triangle, item(triangle.places, tap) - 1)


@kernel
def _reorder(state: RotationState) -> None:
    """Choose the group for each rank in turn, and rotate its taps into their places."""
    triangle = state.triangle
    groups = state.groups
    periods = state.periods
    scores = state.criterion.scores
    clock = item(state.clock, 0)
    old_count = item(groups.counts, GROUPS)
    count = old_count
    place = 0
    reshapes = groups.shape.smallest > 0
    if reshapes and clock % periods.join < periods.reorder:
        join_groups(groups)
    if state.selection.margin != FIXED:
        count += margin_step(count, item(groups.counts, SELECTED), state.selection.margin, triangle.taps)
        put(groups.counts, GROUPS, count)
    if count > old_count:  # The new group has no past errors of its own.
        put(groups.sizes, old_count, 0)
        put(scores, count, item(scores, old_count))
    for rank in range(count):
        choose_group(groups, triangle, place, rank)
        if (
            reshapes
            and clock % periods.split < periods.reorder
            and split_group(groups, triangle, place, rank)
        ):
            note_split(state.criterion, count, rank)
        first = item(groups.firsts, rank)
        for tap in range(first, first + item(groups.sizes, rank)):
            if item(triangle.places, tap) != place:
                _place_tap(triangle, state.window, state.pool, clock, tap, place)
            place += 1
    while item(triangle.active, 0) > place:
        retire_last(triangle)
        if not window_length(state.window):
            pool_row(state.pool, triangle.spare, 1.0, 1.0)
    set_active(state.selection, place)
    follow_groups(state.criterion, groups, old_count)


@inlined
def _select(state: RotationState) -> None:
    triangle, selection = state.triangle, state.selection
    if selection.criterion == BIC:
        left = item(triangle.cross, triangle.taps)
        for place in range(item(triangle.active, 0) - 1, -1, -1):
            put(selection.energies, place, left)
            left += entry(triangle, place, triangle.taps) ** 2
        put(state.sums, TARGET_ENERGY, left)
    if selection.criterion != ALL:
        offer_orders(state.criterion, state.groups, selection)
    order = best_order(selection, state.sums)
    selected = 1
    while item(state.criterion.ends, selected) < order:
        selected += 1
    put(state.groups.counts, SELECTED, selected)
    set_order(selection, item(state.criterion.ends, selected))


@implements(update, RotationState)
def _update(state: RotationState, target: float, variance: float) -> None:
    triangle = state.triangle
    clock = item(state.clock, 0) + 1
    length = window_length(state.window)
    put(state.clock, 0, clock)
    put(state.sample, triangle.taps, target)
    if state.criterion.form >= ATOMIC:
        score_groups(state.criterion, state.groups, state.selection.outputs, target)
    else:
        score_outputs(state.selection, target, 1.0, state.criterion.forgetting)
    if length:
        slide(state.window, triangle, state.sample, clock)
    else:
        add_row(triangle, state.sample)
        pool_row(state.pool, triangle.spare, triangle.memory.forgetting, 1.0)
    if not 0 < length < clock:
        put(state.sums, SAMPLES, item(state.sums, SAMPLES) * triangle.memory.forgetting + 1.0)
    if clock % state.periods.reorder == 0:
        _reorder(state)
    _select(state)


class Scoring(NamedTuple):
    """How the orders are judged."""

    criterion: str
    forgetting: float | None  # of past errors; None for that of the filter


class RotatingFilter(RankedFilter):
    def __init__(
        self,
        taps: int,
        orders: Orders,
        memory: Memory,
        periods: Periods,
        shape: Shape,
        scoring: Scoring,
        window: int = 0,
    ) -> None:
        """`orders` counts groups. A `window` of 0 keeps every sample."""
        active = min(orders.active * shape.size, taps)
        # While groups are reordered, those that come in stand beside those that have yet to leave.
        room = min(2 * active, taps) if orders.margin == FIXED else taps
        triangle = new_triangle(taps, active, room, shape.size, memory)
        clear(triangle, memory.regularization)
        groups = new_groups(triangle, orders.active, shape)
        pitch = len(triangle.spare)
        fading = memory.forgetting if scoring.forgetting is None else scoring.forgetting
        state = RotationState(
            periods=periods,
            clock=np.zeros(1, np.int64),
            sums=np.zeros(2),
            sample=aligned(pitch),
            triangle=triangle,
            window=new_window(window, pitch, memory.forgetting),
            pool=new_pool(0 if window else taps, pitch),
            groups=groups,
            criterion=new_criterion(scoring.criterion, check_positive("pls_forgetting", fading, 1.0), groups),
            selection=new_selection(taps, orders._replace(active=active)),
        )
        super().__init__(taps, state)

    def _ranking(self) -> Integers:
        return np.asarray(self._state.triangle.ranking, np.int64)

    def _solution(self) -> Floats:
        return solution(self._state.triangle, self._trust())
