"""Matching pursuit from scratch at every sample, with cyclic refinement: AMP, CAMP, I-CAMP and I-CAMP-A.

Onose and Dumitrescu, "Cyclic adaptive matching pursuit" and "Low complexity approximate cyclic adaptive
matching pursuit" (both 2012). steps.py explains `ranking` and `solution`.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, aligned, item, load, put, splat, store
from sparsecodec.adaptive.interface.ranked import RankedFilter
from sparsecodec.adaptive.kernels.exchange import exchange
from sparsecodec.adaptive.kernels.order_selection import BIC
from sparsecodec.adaptive.kernels.order_state import (
    ACTIVE,
    Orders,
    Selection,
    best_order,
    follow_margin,
    new_selection,
    score_outputs,
    set_order,
    trusted_output,
)
from sparsecodec.adaptive.kernels.products import (
    TARGET_ENERGY,
    Products,
    add_sample,
    add_to_row,
    count_sample,
    mirror,
    row_at,
    shift_if_possible,
    take_regressors,
)
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.adaptive.kernels.pursuit.descent import Descent, new_descent
from sparsecodec.adaptive.kernels.pursuit.steps import (
    alignment,
    contest,
    merit,
    nested_energies,
    regularized_row,
)
from sparsecodec.adaptive.kernels.underflow import coarse


class Cycles(NamedTuple):
    sweeps: int
    iterated: bool  # sweep after each tap, and not only after the last
    buffer: int = 0  # I-CAMP-A's: only the active taps and this many more have rows of Φ
    solve_every: int = 1


class CyclicState(NamedTuple):
    cycles: Cycles
    products: Products
    selection: Selection
    descent: Descent
    clock: Integers  # one number: samples learnt
    block: Floats  # Φ by active place
    inverse: Floats  # of its diagonal
    alignments: Floats  # of each active place with the residual
    ladder: Floats  # row k: place k's coefficient in the solution of each order


def new_cyclic_state(products: Products, orders: Orders, cycles: Cycles) -> CyclicState:
    selection = new_selection(products.taps, orders)
    room = len(selection.scores)
    return CyclicState(
        cycles=cycles,
        products=products,
        selection=selection,
        descent=new_descent(products.taps),
        clock=np.zeros(1, np.int64),
        block=np.zeros(room * room),
        inverse=aligned(room),
        alignments=aligned(room),
        ladder=np.zeros(room * room),
    )


@implements(predict, CyclicState)
def _predict(state: CyclicState, signal: Floats, at: int) -> float:
    take_regressors(state.products, signal, at)
    active = item(state.selection.counts, ACTIVE)
    room = len(state.inverse)
    for order in range(0, active, LANES):
        outputs = splat(0.0)
        for k in range(min(order + LANES, active)):
            x = item(state.products.regressors, item(state.descent.ranking, k))
            outputs = outputs + splat(x) * load(state.ladder, k * room + order)
        store(state.selection.outputs, order, outputs)
    return trusted_output(state.selection)


@inlined
def _held(state: CyclicState) -> int:
    return int(min(item(state.selection.counts, ACTIVE) + state.cycles.buffer, state.products.taps))


@inlined
def _start_row(state: CyclicState) -> None:
    """The last tap of the buffer is new. Its products with taps that have no row are unknown: take zero."""
    products = state.products
    ranking = state.descent.ranking
    place = _held(state) - 1
    tap = item(ranking, place)
    row = row_at(products, tap)
    for j in range(0, len(products.cross), LANES):
        store(products.gram, row + j, splat(0.0))
    for k in range(place):
        other = item(ranking, k)
        put(products.gram, row + other, item(products.gram, row_at(products, other) + tap))


@inlined
def _choose_tap(state: CyclicState, place: int) -> None:
    """Neighbours compete for a place, and all taps for the last. A buffer lets a winner up by one only."""
    products, descent = state.products, state.descent
    ranking, solution, votes = descent.ranking, descent.solution, descent.votes
    if place + 1 < item(state.selection.counts, ACTIVE):
        tap, rival = item(ranking, place), item(ranking, place + 1)
        challenge = merit(products, votes, rival, alignment(products, ranking, solution, place, rival))
        if challenge > merit(products, votes, tap, alignment(products, ranking, solution, place, tap)):
            exchange(ranking, place, place + 1)
        return
    winner = contest(products, ranking, solution, place, votes, descent.merits)
    if not state.cycles.buffer:
        exchange(ranking, place, winner)
    elif winner >= _held(state):
        exchange(ranking, _held(state) - 1, winner)
        _start_row(state)
    elif winner > place:
        exchange(ranking, winner - 1, winner)


@inlined
def _descend(state: CyclicState, first: int, count: int, sweeps: int) -> float:
    """Improve the places from `first` to `count` in turn. Return the fall in residual energy."""
    alignments = state.alignments
    solution = state.descent.solution
    room = len(state.inverse)
    fall = 0.0
    for _ in range(sweeps):
        for k in range(first, count):
            step = coarse(item(alignments, k) * item(state.inverse, k))
            fall += step * item(alignments, k)
            put(solution, k, item(solution, k) + step)
            for j in range(0, count, LANES):
                store(alignments, j, load(alignments, j) - splat(step) * load(state.block, k * room + j))
    return fall


@inlined
def _admit(state: CyclicState, place: int) -> None:
    products = state.products
    ranking = state.descent.ranking
    room = len(state.inverse)
    tap = item(ranking, place)
    row = regularized_row(products, tap)
    for k in range(place + 1):
        product = item(products.gram, row + item(ranking, k))
        put(state.block, place * room + k, product)
        put(state.block, k * room + place, product)
    put(state.inverse, place, 1.0 / item(products.energy, tap))
    put(state.alignments, place, alignment(products, ranking, state.descent.solution, place, tap))
    put(state.descent.solution, place, 0.0)


@inlined
def _keep_solution(state: CyclicState, place: int) -> None:
    for k in range(place + 1):
        put(state.ladder, k * len(state.inverse) + place, item(state.descent.solution, k))


@inlined
def _refine_selected(state: CyclicState, order: int) -> None:
    """CAMP's orders are first parts of one solution, whose first `order` places are refined alone."""
    ranking, solution = state.descent.ranking, state.descent.solution
    active = item(state.selection.counts, ACTIVE)
    if order < active:
        for k in range(order):
            put(state.alignments, k, alignment(state.products, ranking, solution, order, item(ranking, k)))
        _descend(state, 0, order, state.cycles.sweeps)
    for place in range(active):
        _keep_solution(state, place)


@kernel
def _solve(state: CyclicState) -> None:
    products = state.products
    selection = state.selection
    cycles = state.cycles
    descent = state.descent
    held = _held(state)
    follow_margin(selection, products.taps)
    if cycles.buffer and _held(state) > held:
        _start_row(state)
    active = item(selection.counts, ACTIVE)
    left = item(products.sums, TARGET_ENERGY)
    for k in range(0, active, LANES):
        store(state.alignments, k, splat(0.0))
    for place in range(active):
        _choose_tap(state, place)
        _admit(state, place)
        left -= _descend(state, place, place + 1, 1)
        if cycles.iterated or place == active - 1:
            left -= _descend(state, 0, place + 1, cycles.sweeps)
            put(selection.energies, place, left)
            _keep_solution(state, place)
    if selection.criterion == BIC and not cycles.iterated:
        nested_energies(products, descent.ranking, descent.solution, active, selection.energies)
    order = best_order(selection, products.sums)
    set_order(selection, order)
    if not cycles.iterated:
        _refine_selected(state, order)


@implements(update, CyclicState)
def _update(state: CyclicState, target: float, variance: float) -> None:
    products = state.products
    weight = 1.0 / variance
    forgetting = state.products.memory.forgetting
    score_outputs(state.selection, target, weight, forgetting)
    rows = shift_if_possible(products)
    add_sample(products, 0 if state.cycles.buffer else rows, forgetting, products.regressors, target, weight)
    mirror(products, rows)
    count_sample(products)
    if state.cycles.buffer:
        for k in range(_held(state)):
            add_to_row(products, item(state.descent.ranking, k), forgetting, products.regressors, weight)
    put(state.clock, 0, item(state.clock, 0) + 1)
    if item(state.clock, 0) % state.cycles.solve_every == 0:
        _solve(state)


class CyclicFilter(RankedFilter):
    def __init__(self, products: Products, orders: Orders, cycles: Cycles) -> None:
        super().__init__(products.taps, new_cyclic_state(products, orders, cycles))

    def _solution(self) -> Floats:
        ladder: Floats = self._state.ladder.reshape(len(self._state.inverse), -1)
        return ladder[: self.active, : self.active] @ -np.diff(self._trust(), append=0.0)
