"""Greedy least squares on groups of taps, from the scalar products. Single taps are groups of one."""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, put
from sparsecodec.adaptive.kernels.order_state import (
    ACTIVE,
    Orders,
    Selection,
    best_order,
    new_selection,
    score_outputs,
    set_active,
    set_order,
    trusted_output,
)
from sparsecodec.adaptive.kernels.products import TARGET_ENERGY, Products, learn_products, take_regressors
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.codec.backward.gram_grls.factor import (
    Factor,
    eliminate,
    factor_outputs,
    new_factor,
    start_factor,
)
from sparsecodec.codec.backward.gram_grls.groups import (
    CLOCK,
    GROUPS,
    Groups,
    choose_group,
)

_RULED_OUT = 1e30  # the handicap of an order that ends inside a group


class Periods(NamedTuple):
    """In samples. `reorder` is a multiple of `solve`."""

    solve: int
    reorder: int


class GroupState(NamedTuple):
    periods: Periods
    products: Products
    selection: Selection  # counts taps
    groups: Groups
    factor: Factor


def new_group_state(products: Products, orders: Orders, periods: Periods, size: int) -> GroupState:
    """`orders` counts groups. They start as the first ones of the grid."""
    taps = products.taps
    active = min(orders.active * size, products.taps)
    sizes = np.clip(active - size * np.arange(taps, dtype=np.int64), 0, size)
    counts = np.array([orders.active, 0], np.int64)
    groups = Groups(size, counts, size * np.arange(taps, dtype=np.int64), sizes)
    factor = new_factor(products, active, size)
    return GroupState(periods, products, new_selection(taps, orders._replace(active=active)), groups, factor)


@implements(predict, GroupState)
def _predict(state: GroupState, signal: Floats, at: int) -> float:
    take_regressors(state.products, signal, at)
    active = item(state.selection.counts, ACTIVE)
    factor_outputs(state.factor, state.products.regressors, active, state.selection.outputs)
    return trusted_output(state.selection)


@kernel
def solve(state: GroupState) -> None:
    clock = item(state.groups.counts, CLOCK)
    products, selection, groups, factor = state.products, state.selection, state.groups, state.factor
    reorders = clock % state.periods.reorder == 0
    width = groups.size if reorders else 1
    place = 0
    left = item(products.sums, TARGET_ENERGY)
    start_factor(factor, products, width)
    for rank in range(item(groups.counts, GROUPS)):
        if reorders:
            choose_group(groups, factor, products, rank)
        end = item(groups.firsts, rank) + item(groups.sizes, rank)
        for tap in range(item(groups.firsts, rank), end):
            left -= eliminate(factor, products, place, tap, width)
            put(selection.energies, place, left)
            put(selection.handicaps, place, 1.0 if tap + 1 == end else _RULED_OUT)
            place += 1
    set_active(selection, place)
    set_order(selection, best_order(selection, products.sums))


@inlined
def tick(state: GroupState, target: float, weight: float) -> bool:
    """Follow up a sample that the products have taken in. Return whether it is time to `solve`."""
    memory = state.products.memory
    ridge = state.factor.ridge
    clock = item(state.groups.counts, CLOCK) + 1
    score_outputs(state.selection, target, weight, memory.forgetting)
    put(ridge, 0, item(ridge, 0) * memory.forgetting + memory.floor)
    put(state.groups.counts, CLOCK, clock)
    return bool(clock % state.periods.solve == 0)


@implements(update, GroupState)
def _update(state: GroupState, target: float, variance: float) -> None:
    learn_products(state.products, target, 1.0 / variance)
    if tick(state, target, 1.0 / variance):
        solve(state)
