"""CD-AMP, 1CD-AMP and MCD-AMP: Onose and Dumitrescu, "Adaptive matching pursuit using coordinate descent and
double residual minimization" (2013), algorithm 1 and the end of section 3."""

from typing import Literal, NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined
from bitstream.native.lanes import item, put
from sparsecodec.adaptive.interface.base import row_offsets
from sparsecodec.adaptive.interface.ranked import RankedFilter
from sparsecodec.adaptive.kernels.order_selection import BIC, FIXED
from sparsecodec.adaptive.kernels.order_state import (
    ACTIVE,
    ORDER,
    Selection,
    best_order,
    check_orders,
    follow_margin,
    new_selection,
    score_outputs,
    set_order,
)
from sparsecodec.adaptive.kernels.products import Products, learn_products, new_products, take_regressors
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.adaptive.kernels.pursuit.descent import Descent, fill, improve, nested_outputs, new_descent
from sparsecodec.adaptive.kernels.pursuit.steps import nested_energies
from sparsecodec.argument_checks import check_choice, check_count


class CoordinateState(NamedTuple):
    products: Products
    selection: Selection
    descents: Descent  # With `per_order`, `ranking` and `solution` hold one of each for every order.
    per_order: bool
    worst_last: bool
    sweeps: int


@inlined
def _descent(state: CoordinateState, order: int) -> Descent:
    descents = state.descents
    start = (order - 1) * state.products.taps * state.per_order
    return Descent(descents.ranking[start:], descents.solution[start:], descents.votes, descents.merits)


@inlined
def _lowest_order(state: CoordinateState, active: int) -> int:
    """Of those that have a solution of their own."""
    return 1 if state.per_order else active


@implements(predict, CoordinateState)
def _predict(state: CoordinateState, signal: Floats, at: int) -> float:
    selection = state.selection
    active = item(state.selection.counts, ACTIVE)
    take_regressors(state.products, signal, at)
    # Downwards, so that each order's own output is written last.
    for order in range(active, _lowest_order(state, active) - 1, -1):
        nested_outputs(state.products, _descent(state, order), order, selection.outputs)
    return float(item(selection.outputs, item(selection.counts, ORDER) - 1))


@inlined
def _sweep(state: CoordinateState, descent: Descent, count: int) -> None:
    for turn in range(count - 1):
        place = count - 2 - turn if state.worst_last else turn
        improve(state.products, descent, place, count - 1 if state.worst_last else place + 1, count, 1.0)
    fill(state.products, descent, count - 1, count, 1.0)


@implements(update, CoordinateState)
def _update(state: CoordinateState, target: float, variance: float) -> None:
    products = state.products
    selection = state.selection
    active = item(state.selection.counts, ACTIVE)
    score_outputs(selection, target, 1.0 / variance, products.memory.forgetting)
    learn_products(products, target, 1.0 / variance)
    for order in range(active, _lowest_order(state, active) - 1, -1):
        descent = _descent(state, order)
        for _ in range(state.sweeps):
            _sweep(state, descent, order)
        if selection.criterion == BIC:
            nested_energies(products, descent.ranking, descent.solution, order, selection.energies)
    set_order(selection, best_order(selection, products.sums))
    if follow_margin(selection, products.taps) > 0:
        below = _descent(state, active)
        above = _descent(state, active + 1)
        for place in range(products.taps):
            put(above.ranking, place, item(below.ranking, place))
            put(above.solution, place, item(below.solution, place) if place < active else 0.0)


class CoordinateDescentAMP(RankedFilter):
    """Coordinate descent on the active taps, going on from the last sample's solution (CD-AMP).

    With an `order`, the output is a first part of that one solution (1CD-AMP).

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    active : int
        How many taps are kept ranked, M. With a `margin`, this is only the start.
    forgetting : float
        The factor λ, above 0 and at most 1, by which old samples fade. The memory is about 1 ÷ (1 − λ)
        samples.
    order : {"pls", "bic", None}
        How to select the number of active taps to trust: by past prediction errors, or by the Bayesian
        information criterion. None uses all.
    margin : int, optional
        Keep `active` this far above the selected order. By default it is fixed.
    per_order : bool
        Keep a solution for each order (MCD-AMP).
    ordering : {"neighbours", "worst-last"}
        Compare each tap with its neighbour, which ranks them, or only with the last one.
    sweeps : int
        Rounds of coordinate descent.
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = CoordinateDescentAMP(20, 2, 0.99)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
    """

    def __init__(
        self,
        taps: int,
        active: int,
        forgetting: float,
        order: Literal["pls", "bic"] | None = None,
        margin: int | None = None,
        *,
        per_order: bool = False,
        ordering: Literal["neighbours", "worst-last"] = "neighbours",
        sweeps: int = 1,
        regularization: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        orders = check_orders(taps, active, order, margin, blends=False)
        worst_last = check_choice("ordering", ordering, ("neighbours", "worst-last")) == "worst-last"
        if per_order and order is None:
            raise ValueError("per_order keeps solutions to select from, so order must not be None")
        if worst_last and order is not None and not per_order:
            raise ValueError("the ordering 'worst-last' does not rank taps, so an order needs per_order")
        highest_order = orders.active if orders.margin == FIXED else taps
        copies = highest_order if per_order else 1
        descent = new_descent(taps)
        state = CoordinateState(
            products=new_products(
                row_offsets(taps), self._check_memory(forgetting, regularization), shifts=True
            ),
            selection=new_selection(taps, orders),
            descents=descent._replace(
                ranking=np.tile(descent.ranking, copies), solution=np.zeros(copies * taps)
            ),
            per_order=bool(per_order),
            worst_last=worst_last,
            sweeps=check_count("sweeps", sweeps),
        )
        super().__init__(taps, state)

    def _selected(self) -> slice:
        start = (self.order - 1) * self.taps * self._state.per_order
        return slice(start, start + self.active)

    def _ranking(self) -> Integers:
        return np.asarray(self._state.descents.ranking[self._selected()], np.int64)

    def _solution(self) -> Floats:
        return np.asarray(self._state.descents.solution[self._selected()] * self._trust(), np.float64)
