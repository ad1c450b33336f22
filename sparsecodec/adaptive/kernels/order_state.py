"""The state that order selection needs, for any filter that can give the output of each order."""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined
from bitstream.native.lanes import LANES, aligned, item, load, put, splat, store, whole_vectors
from sparsecodec.adaptive.kernels.order_selection import (
    ALL,
    BIC,
    BLEND,
    EXACT_FIT,
    FIXED,
    ORDER_CODES,
    best_by_bic,
    best_by_pls,
    blend_by_pls,
    margin_step,
)
from sparsecodec.adaptive.kernels.products import SAMPLES, TARGET_ENERGY
from sparsecodec.adaptive.kernels.underflow import TINY
from sparsecodec.argument_checks import check_choice, check_count

ACTIVE, ORDER = range(2)  # of `counts`


class Selection(NamedTuple):
    """Entry k of each array of floats belongs to order k + 1."""

    criterion: int
    margin: int
    counts: Integers
    outputs: Floats
    scores: Floats  # PLS
    energies: Floats  # of the residuals, for BIC
    handicaps: Floats  # factors on both criteria, which can rule an order out
    trust: Floats  # the factor on what an order adds to the one below
    is_active: Floats
    scratch: Floats


class Orders(NamedTuple):
    """A filter's checked arguments."""

    active: int
    order: str | None
    margin: int = FIXED


def check_orders(most: int, active: object, order: str | None, margin: object, *, blends: bool) -> Orders:
    check_choice("order", order, [name for name in ORDER_CODES if blends or name != "blend"])
    if margin is not None and order is None:
        raise ValueError("margin counts from the selected order, so order must not be None")
    spare = FIXED if margin is None else min(check_count("margin", margin), most)
    return Orders(check_count("active", active, 1, most), order, spare)


def new_selection(taps: int, orders: Orders) -> Selection:
    """With room for `orders.active` orders, or for all `taps` if there is a margin."""
    room = whole_vectors(orders.active if orders.margin == FIXED else taps)
    selection = Selection(
        criterion=ORDER_CODES[orders.order],
        margin=orders.margin,
        counts=np.array([orders.active, 1 if orders.order else orders.active], np.int64),
        outputs=aligned(room),
        scores=aligned(room, TINY),
        energies=aligned(room),
        handicaps=aligned(room, 1.0),
        trust=aligned(room),
        is_active=aligned(room),
        scratch=aligned(room),
    )
    selection.is_active[: orders.active] = selection.trust[: selection.counts[ORDER]] = 1.0
    return selection


@inlined
def trusted_output(selection: Selection) -> float:
    output = below = 0.0
    for k in range(item(selection.counts, ACTIVE)):
        output += item(selection.trust, k) * (item(selection.outputs, k) - below)
        below = item(selection.outputs, k)
    return output


@inlined
def score_outputs(selection: Selection, target: float, weight: float, forgetting: float) -> None:
    for k in range(0, item(selection.counts, ACTIVE), LANES):
        error = splat(target) - load(selection.outputs, k)
        score = load(selection.scores, k) * splat(forgetting) + splat(TINY)
        store(selection.scores, k, score + error * error * splat(weight))


@inlined
def set_active(selection: Selection, active: int) -> None:
    """A new order has no past errors, and starts from the score of the order below."""
    before = item(selection.counts, ACTIVE)
    for k in range(before, active):
        put(selection.scores, k, item(selection.scores, k - 1))
        put(selection.is_active, k, 1.0)
        put(selection.trust, k, 0.0)
    for k in range(active, before):
        put(selection.is_active, k, 0.0)
    put(selection.counts, ACTIVE, active)


@inlined
def follow_margin(selection: Selection, taps: int) -> int:
    """Move the number of active taps one step towards the order plus the margin. Return the step."""
    if selection.margin == FIXED:
        return 0
    active = item(selection.counts, ACTIVE)
    step = margin_step(active, item(selection.counts, ORDER), selection.margin, taps)
    set_active(selection, active + step)
    return step


@inlined
def best_order(selection: Selection, sums: Floats) -> int:
    """The order that the criterion prefers. `sums` are as in `Products`. A blend also sets `trust`."""
    active = item(selection.counts, ACTIVE)
    scratch = selection.scratch
    if selection.criterion == ALL:
        return int(active)
    if selection.criterion == BIC:
        least = EXACT_FIT * item(sums, TARGET_ENERGY)
        for k in range(active):
            energy = item(selection.energies, k)
            put(scratch, k, (energy if energy > least else least) * item(selection.handicaps, k))
        return best_by_bic(scratch, 1, active, item(sums, SAMPLES))
    for k in range(0, active, LANES):
        store(scratch, k, load(selection.scores, k) * load(selection.handicaps, k))
    if selection.criterion == BLEND:
        return blend_by_pls(scratch, selection.is_active, active, selection.trust)
    return best_by_pls(scratch, 1, active)


@inlined
def set_order(selection: Selection, order: int) -> None:
    put(selection.counts, ORDER, order)
    if selection.criterion != BLEND:
        for k in range(item(selection.counts, ACTIVE)):
            put(selection.trust, k, 1.0 if k < order else 0.0)
