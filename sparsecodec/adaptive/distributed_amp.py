"""Distributed DCD-AMP: Onose and Dumitrescu, "Distributed coordinate descent using adaptive matching pursuit"
(2013), algorithm 2."""

from typing import Any, Literal, NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from sparsecodec.adaptive.double_residual_amp import (
    DoubleResidualState,
    adapt,
    approach_order,
    new_double_residual_state,
)
from sparsecodec.adaptive.interface.base import row_offsets
from sparsecodec.adaptive.interface.network import Graph, Links, NetworkFilter
from sparsecodec.adaptive.kernels.order_state import ACTIVE, ORDER, Selection, check_orders
from sparsecodec.adaptive.kernels.products import Products, new_products
from sparsecodec.adaptive.kernels.protocol import predict
from sparsecodec.adaptive.kernels.pursuit.descent import Descent
from sparsecodec.argument_checks import check_choice, check_positive


class Messages(NamedTuple):
    """What each node last sent, by node."""

    estimates: Integers  # of the order, from the node's own data
    counts: Integers
    taps: Integers
    values: Floats


class Network(NamedTuple):
    """The nodes, and what passes between them."""

    stack: DoubleResidualState
    messages: Messages
    links: Links
    is_heard: Links  # by any other node
    step: float
    sums: Floats  # room for a sum for each tap


def _stacked(state: Any, nodes: int) -> Any:
    """`state`, with a row for each node in every array."""
    if isinstance(state, tuple):
        return getattr(state, "_make")(_stacked(field, nodes) for field in state)  # noqa: B009
    return np.tile(state, (nodes, 1)) if isinstance(state, np.ndarray) else state


@inlined
def _node(stack: DoubleResidualState, k: int) -> DoubleResidualState:
    p, s, d = stack.products, stack.selection, stack.descent
    return DoubleResidualState(
        Products(
            p.taps, p.memory, p.offsets[k], p.subtractions[k], p.origin[k], p.sums[k],
            p.gram[k], p.energy[k], p.cross[k], p.regressors[k], p.previous[k],
        ),
        Selection(
            s.criterion, s.margin, s.counts[k], s.outputs[k], s.scores[k], s.energies[k],
            s.handicaps[k], s.trust[k], s.is_active[k], s.scratch[k],
        ),
        Descent(d.ranking[k], d.solution[k], d.votes[k], d.merits[k]),
    )  # fmt: skip


@inlined
def _send(node: DoubleResidualState, messages: Messages, k: int) -> None:
    """The selected taps, and the best of the others."""
    counts = node.selection.counts
    messages.counts[k] = min(counts[ORDER] + 1, counts[ACTIVE])
    for place in range(messages.counts[k]):
        messages.taps[k, place] = node.descent.ranking[place]
        messages.values[k, place] = node.descent.solution[place]


@inlined
def _listen(node: DoubleResidualState, messages: Messages, hears: Links, k: int, sums: Floats) -> None:
    """Equations 13 and 14, and the neighbours' term of equation 18."""
    descent = node.descent
    counts = node.selection.counts
    voices = 1
    estimates = messages.estimates[k]
    for tap in range(len(sums)):
        sums[tap] = descent.votes[tap] = 0.0
    for other in range(len(hears)):
        if hears[other]:
            voices = voices + 1
            estimates = estimates + messages.estimates[other]
            for place in range(messages.counts[other]):
                tap = messages.taps[other, place]
                value = messages.values[other, place]
                sums[tap] += value
                descent.votes[tap] += value * value
    approach_order(node, -(-estimates // voices))
    for place in range(min(counts[ORDER] + 1, counts[ACTIVE])):
        descent.solution[place] = (descent.solution[place] + sums[descent.ranking[place]]) / voices


@kernel
def _run_nodes(network: Network, signal: Floats, starts: Integers, targets: Floats, errors: Floats) -> int:
    stack, messages, links, is_heard, step, sums = network
    sent = 0
    for time in range(len(targets)):
        for k in range(len(links)):
            node = _node(stack, k)
            errors[time, k] = targets[time, k] - predict(node, signal, starts[time, k])
            _send(node, messages, k)
            sent += (2 * messages.counts[k] + 1) * is_heard[k]
        for k in range(len(links)):
            _listen(_node(stack, k), messages, links[k], k, sums)
        for k in range(len(links)):
            node = _node(stack, k)
            predict(node, signal, starts[time, k])  # PLS judges the averaged coefficients.
            messages.estimates[k] = adapt(node, targets[time, k], 1.0, step)
    return sent


class DistributedAMP(NetworkFilter):
    """DCD-AMP at each node, from the average of its own and its neighbours' coefficients and orders.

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
    nodes : int
        The number of nodes.
    graph : {"ring", "full", "isolated"} or array_like
        Who hears whom. In a matrix of 0 and 1, entry [k, j] says that node k hears node j.
    step : float
        Above 0 and at most 1. A smaller one gives a node's own samples less say: less noise, but slower
        tracking.
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.

    Examples
    --------
    >>> X = np.random.default_rng(0).standard_normal((1000, 3, 20))
    >>> f = DistributedAMP(20, 4, 0.99, nodes=3)
    >>> errors = f.run(X, 2 * X[:, :, 7])
    >>> f.coefficients[:, 7].round(1).tolist()
    [2.0, 2.0, 2.0]
    """

    def __init__(
        self,
        taps: int,
        active: int,
        forgetting: float,
        order: Literal["pls", "bic"] = "pls",
        margin: int | None = None,
        *,
        nodes: int,
        graph: Graph = "ring",
        step: float = 0.4,
        regularization: float | None = None,
    ) -> None:
        super().__init__(taps, nodes, graph)
        taps, nodes = self.taps, self.nodes
        orders = check_orders(
            taps, active, check_choice("order", order, ("pls", "bic")), margin, blends=False
        )
        products = new_products(
            row_offsets(taps), self._check_memory(forgetting, regularization), shifts=True
        )
        self._step = check_positive("step", step, 1.0)
        self._stack: DoubleResidualState = _stacked(new_double_residual_state(products, orders), nodes)
        self._messages = Messages(
            estimates=np.ones(nodes, np.int64),
            counts=np.zeros(nodes, np.int64),
            taps=np.zeros((nodes, taps), np.int64),
            values=np.zeros((nodes, taps)),
        )

    @property
    def support(self) -> list[Integers]:
        rankings = self._stack.descent.ranking
        orders = self._stack.selection.counts[:, ORDER]
        return [ranking[:order].copy() for ranking, order in zip(rankings, orders, strict=True)]

    @property
    def coefficients(self) -> Floats:
        descent = self._stack.descent
        coefficients = np.zeros((self.nodes, self.taps))
        is_selected = np.arange(self.taps) < self._stack.selection.counts[:, ORDER, None]
        np.put_along_axis(coefficients, descent.ranking, np.where(is_selected, descent.solution, 0.0), axis=1)
        return coefficients

    def _run(self, signal: Floats, starts: Integers, targets: Floats, errors: Floats) -> int:
        is_heard = np.any(self._links, axis=0)
        network = Network(self._stack, self._messages, self._links, is_heard, self._step, np.zeros(self.taps))
        return _run_nodes(network, signal, starts, targets, errors)
