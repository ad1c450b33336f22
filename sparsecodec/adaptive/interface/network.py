"""The interface of filters that run on every node of a network and talk to their neighbours."""

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats, Integers
from sparsecodec.adaptive.interface.scale import ScaleAware
from sparsecodec.argument_checks import check_choice, check_count, check_samples

Graph = Literal["ring", "full", "isolated"] | npt.ArrayLike
Links = npt.NDArray[np.bool_]


def check_graph(graph: Graph, nodes: int) -> Links:
    """Entry [k, j] says whether node k hears node j. No node is its own neighbour."""
    if isinstance(graph, str):
        distance = np.abs(np.subtract.outer(np.arange(nodes), np.arange(nodes)))
        reach = {"ring": 1, "full": nodes, "isolated": 0}
        links = np.minimum(distance, nodes - distance) <= reach[check_choice("graph", graph, reach)]
    else:
        matrix = check_samples("graph", graph, (nodes, nodes))
        if not np.isin(matrix, (0, 1)).all():
            raise ValueError("graph must hold only 0 and 1: links have no weights")
        links = matrix != 0
    return np.ascontiguousarray(links & ~np.eye(nodes, dtype=np.bool_))


class NetworkFilter(ScaleAware, ABC):
    """The base of filters that run on every node of a network. All nodes seek the same coefficients.

    The methods are those of `AdaptiveFilter`, with an axis of nodes after that of time.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    nodes : int
        The number of nodes.
    graph : {"ring", "full", "isolated"} or array_like
        Who hears whom. In a matrix of 0 and 1, entry [k, j] says that node k hears node j.
    """

    def __init__(self, taps: int, nodes: int, graph: Graph) -> None:
        self._last_regressors = np.zeros((check_count("nodes", nodes), check_count("taps", taps)))
        self._links = check_graph(graph, self.nodes)
        self._numbers_sent = 0

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.nodes} nodes of {self.taps} taps>"

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self._last_regressors)

    @property
    def taps(self) -> int:
        """The number of coefficients at each node."""
        return len(self._last_regressors[0])

    @property
    def numbers_sent(self) -> int:
        """By all nodes so far. A message counts once, however many neighbours hear it."""
        return self._numbers_sent

    @property
    @abstractmethod
    def coefficients(self) -> Floats:
        """A new array of nodes × taps."""

    @property
    def support(self) -> list[Integers]:
        """The taps in use at each node."""
        return [np.flatnonzero(row) for row in self.coefficients]

    def predict(self, x: npt.ArrayLike) -> Floats:
        """Give the output for one sample, and learn nothing.

        Parameters
        ----------
        x : array_like, shape (nodes, taps)
            The regressors.

        Returns
        -------
        ndarray
            The prediction of each node.
        """
        outputs: Floats = (check_samples("x", x, (self.nodes, self.taps)) * self.coefficients).sum(axis=1)
        return outputs

    def update(self, x: npt.ArrayLike, d: npt.ArrayLike) -> Floats:
        """Learn from one sample.

        Parameters
        ----------
        x : array_like, shape (nodes, taps)
            The regressors.
        d : array_like, shape (nodes)
            The target.

        Returns
        -------
        ndarray
            The a-priori error: `d` less what `predict(x)` gave before.
        """
        regressors = check_samples("x", x, (self.nodes, self.taps))
        return self.run(regressors[None], check_samples("d", d, (self.nodes,))[None]).reshape(-1)

    def run(self, X: npt.ArrayLike, d: npt.ArrayLike) -> Floats:
        """Learn from many samples in turn.

        Parameters
        ----------
        X : array_like, shape (samples, nodes, taps)
            The regressors of each sample.
        d : array_like, shape (samples, nodes)
            The targets.

        Returns
        -------
        ndarray
            The a-priori errors: each target less what was predicted before it was learnt.
        """
        rows = check_samples("X", X, (None, self.nodes, self.taps))
        targets = check_samples("d", d, (len(rows), self.nodes))
        starts = self.taps * np.arange(targets.size, dtype=np.int64)
        return self._learn(rows.reshape(-1), starts.reshape(targets.shape), targets)

    def run_signal(self, u: npt.ArrayLike, d: npt.ArrayLike) -> Floats:
        """Learn as an FIR filter, in which tap j sees the input j samples ago.

        The delay line starts at zero, and goes on from call to call.

        Parameters
        ----------
        u : array_like, shape (samples, nodes)
            The input.
        d : array_like, shape (samples, nodes)
            The targets.

        Returns
        -------
        ndarray
            The a-priori errors: each target less what was predicted before it was learnt.
        """
        signals = check_samples("u", u, (None, self.nodes))
        targets = check_samples("d", d, signals.shape)
        newest_first = np.concatenate((signals[::-1].T, self._last_regressors), axis=1)
        ages = np.arange(len(signals), dtype=np.int64)[::-1]
        lines = np.arange(self.nodes)
        return self._learn(newest_first.flatten(), np.add.outer(ages, lines * newest_first.shape[1]), targets)

    def _learn(self, signal: Floats, starts: Integers, targets: Floats) -> Floats:
        self._check_scale(signal, len(targets))
        errors = np.empty(targets.shape)
        self._numbers_sent += self._run(signal, starts, targets, errors)
        if len(targets):
            self._last_regressors = signal[np.add.outer(starts[-1], np.arange(self.taps))]
        return errors

    @abstractmethod
    def _run(self, signal: Floats, starts: Integers, targets: Floats, errors: Floats) -> int:
        """Node k's regressors at time t start at `signal[starts[t, k]]`. Return the numbers sent."""
