"""Reweighted zero-attracting diffusion LMS, after Di Lorenzo and Sayed, "Sparse distributed learning based on
diffusion adaptation" (2013), with the uniform weights that the thesis gives it."""

from typing import Literal, NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from sparsecodec.adaptive.interface.network import Graph, Links, NetworkFilter
from sparsecodec.argument_checks import check_choice, check_nonnegative, check_positive


class DiffusionState(NamedTuple):
    step: float
    attraction: float
    epsilon: float
    adapts_first: bool
    mixing: Floats  # [k, j]: node j's share in node k's average of coefficients
    pooling: Floats  # likewise, of measurements
    weights: Floats  # nodes × taps
    halfway: Floats


@inlined
def _combine(mixing: Floats, source: Floats, result: Floats) -> None:
    for node in range(len(mixing)):
        for j in range(source.shape[1]):
            result[node, j] = 0.0
        for other in range(len(mixing)):
            share = mixing[node, other]
            if share:
                for j in range(source.shape[1]):
                    result[node, j] += share * source[other, j]


@inlined
def _error(weights: Floats, regressors: Floats, target: float) -> float:
    for j in range(len(weights)):
        target -= weights[j] * regressors[j]
    return target


@inlined
def _adapt(
    state: DiffusionState, source: Floats, result: Floats, signal: Floats, starts: Integers, targets: Floats
) -> None:
    for node in range(len(source)):
        old = source[node]
        new = result[node]
        for j in range(len(old)):
            new[j] = old[j] - state.step * state.attraction * np.sign(old[j]) / (state.epsilon + abs(old[j]))
        for other in range(len(source)):
            if state.pooling[node, other]:
                regressors = signal[starts[other] :]
                step = state.step * state.pooling[node, other] * _error(old, regressors, targets[other])
                for j in range(len(old)):
                    new[j] += step * regressors[j]


@kernel
def _diffuse(
    state: DiffusionState, signal: Floats, starts: Integers, targets: Floats, errors: Floats
) -> None:
    weights, halfway = state.weights, state.halfway
    for time in range(len(targets)):
        for node in range(len(weights)):
            errors[time, node] = _error(weights[node], signal[starts[time, node] :], targets[time, node])
        if state.adapts_first:
            _adapt(state, weights, halfway, signal, starts[time], targets[time])
            _combine(state.mixing, halfway, weights)
        else:
            _combine(state.mixing, weights, halfway)
            _adapt(state, halfway, weights, signal, starts[time], targets[time])


def _averaging(links: Links) -> Floats:
    heard = links + np.eye(len(links))
    return np.asarray(heard / heard.sum(axis=1, keepdims=True), np.float64)


class DiffusionRZA(NetworkFilter):
    """Diffusion LMS whose coefficients are pulled towards zero.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    step : float
        The step of LMS. Too large a one diverges.
    attraction : float
        The pull on a coefficient w is `attraction` × sign(w) ÷ (`epsilon` + abs(w)).
    nodes : int
        The number of nodes.
    graph : {"ring", "full", "isolated"} or array_like
        Who hears whom. In a matrix of 0 and 1, entry [k, j] says that node k hears node j.
    strategy : {"atc", "cta"}
        Adapt and then average with the neighbours, or average first.
    share_measurements : bool
        A node also learns from its neighbours' samples.
    epsilon : float
        Coefficients below this size feel the full pull.

    Examples
    --------
    >>> X = np.random.default_rng(0).standard_normal((1000, 3, 20))
    >>> f = DiffusionRZA(20, 0.02, 1e-4, nodes=3)
    >>> errors = f.run(X, 2 * X[:, :, 7])
    >>> f.coefficients[:, 7].round(1).tolist()
    [2.0, 2.0, 2.0]
    """

    def __init__(
        self,
        taps: int,
        step: float,
        attraction: float,
        *,
        nodes: int,
        graph: Graph = "ring",
        strategy: Literal["atc", "cta"] = "atc",
        share_measurements: bool = False,
        epsilon: float = 1e-3,
    ) -> None:
        super().__init__(taps, nodes, graph)
        self._state = DiffusionState(
            step=check_positive("step", step),
            attraction=check_nonnegative("attraction", attraction),
            epsilon=check_positive("epsilon", epsilon),
            adapts_first=check_choice("strategy", strategy, ("atc", "cta")) == "atc",
            mixing=_averaging(self._links),
            pooling=_averaging(self._links & bool(share_measurements)),
            weights=np.zeros((self.nodes, self.taps)),
            halfway=np.zeros((self.nodes, self.taps)),
        )
        self._message_size = self.taps + (self.taps + 1) * bool(share_measurements)

    @property
    def coefficients(self) -> Floats:
        return self._state.weights.copy()

    def _run(self, signal: Floats, starts: Integers, targets: Floats, errors: Floats) -> int:
        _diffuse(self._state, signal, starts, targets, errors)
        return len(targets) * int(self._links.any(axis=0).sum()) * self._message_size
