"""DCD-AMP: Onose and Dumitrescu, "Adaptive matching pursuit using coordinate descent and double residual
minimization" (2013), algorithm 4."""

from typing import Literal, NamedTuple

from bitstream.array_types import Floats
from bitstream.native.jit import inlined
from bitstream.native.lanes import item, put
from sparsecodec.adaptive.interface.base import row_offsets
from sparsecodec.adaptive.interface.ranked import RankedFilter
from sparsecodec.adaptive.kernels.order_selection import BIC
from sparsecodec.adaptive.kernels.order_state import (
    ACTIVE,
    ORDER,
    Orders,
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
from sparsecodec.adaptive.kernels.pursuit.descent import Descent, nested_outputs, new_descent, sweep
from sparsecodec.adaptive.kernels.pursuit.steps import nested_energies
from sparsecodec.argument_checks import check_choice, check_count


class DoubleResidualState(NamedTuple):
    products: Products
    selection: Selection
    descent: Descent


def new_double_residual_state(products: Products, orders: Orders) -> DoubleResidualState:
    return DoubleResidualState(products, new_selection(products.taps, orders), new_descent(products.taps))


@implements(predict, DoubleResidualState)
def _predict(state: DoubleResidualState, signal: Floats, at: int) -> float:
    selection = state.selection
    take_regressors(state.products, signal, at)
    nested_outputs(state.products, state.descent, item(selection.counts, ACTIVE), selection.outputs)
    return float(item(selection.outputs, item(selection.counts, ORDER) - 1))


@inlined
def adapt(state: DoubleResidualState, target: float, weight: float, step: float) -> int:
    """Learn from a sample, and return the order that the criterion then prefers."""
    products, selection, descent = state.products, state.selection, state.descent
    active = item(selection.counts, ACTIVE)
    score_outputs(selection, target, weight, products.memory.forgetting)
    learn_products(products, target, weight)
    sweep(products, descent, item(selection.counts, ORDER), active, step)
    if selection.criterion == BIC:
        nested_energies(products, descent.ranking, descent.solution, active, selection.energies)
    return best_order(selection, products.sums)


@inlined
def approach_order(state: DoubleResidualState, wanted: int) -> None:
    """The order and the number of active taps each change by one at most."""
    order = item(state.selection.counts, ORDER)
    active = item(state.selection.counts, ACTIVE)
    set_order(state.selection, min(order + (wanted > order) - (wanted < order), active))
    if follow_margin(state.selection, state.products.taps) > 0:
        put(state.descent.solution, active, 0.0)


@implements(update, DoubleResidualState)
def _update(state: DoubleResidualState, target: float, variance: float) -> None:
    approach_order(state, adapt(state, target, 1.0 / variance, 1.0))


class DoubleResidualAMP(RankedFilter):
    """Coordinate descent on the selected taps alone (DCD-AMP).

    The other active taps wait with a residual of their own.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    active : int
        How many taps are kept ranked, M. With a `margin`, this is only the start.
    forgetting : float
        The factor λ, above 0 and at most 1, by which old samples fade. The memory is about 1 ÷ (1 − λ)
        samples.
    order : {"pls", "bic"}
        How to select the number of active taps to trust: by past prediction errors, or by the Bayesian
        information criterion.
    margin : int, optional
        Keep `active` this far above the selected order. By default it is fixed.
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = DoubleResidualAMP(20, 4, 0.99)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
    """

    def __init__(
        self,
        taps: int,
        active: int,
        forgetting: float,
        order: Literal["pls", "bic"] = "pls",
        margin: int | None = None,
        *,
        regularization: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        orders = check_orders(
            taps, active, check_choice("order", order, ("pls", "bic")), margin, blends=False
        )
        memory = self._check_memory(forgetting, regularization)
        products = new_products(row_offsets(taps), memory, shifts=True)
        super().__init__(taps, new_double_residual_state(products, orders))

    def _solution(self) -> Floats:
        solution: Floats = self._state.descent.solution
        return solution[: self.active] * self._trust()
