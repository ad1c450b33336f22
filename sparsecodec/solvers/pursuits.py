"""Forward solvers that change one coefficient at a time, and so need no factorisation."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_count
from sparsecodec.solvers.common.factorisation import energy_of
from sparsecodec.solvers.common.fitting import ROUNDING
from sparsecodec.solvers.common.stopping import Iterate, pursue
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, reciprocals
from sparsecodec.solvers.solution import SparseSolution

_SETTLED = 1e-9  # A cycle that removes less than this share of the energy is the last.
_TWIN_MARGIN = 1 + 1e-9  # A column in use must not lose to its twin by a rounding error.


def matching_pursuit(
    A: Any,
    b: ArrayLike,
    sparsity: int | None = None,
    *,
    tolerance: float | None = None,
    bic: bool = False,
    max_iterations: int = 10_000,
) -> SparseSolution:
    """MP: subtract from the residual its projection on the column at the least angle to it, and repeat.

    A column may be taken again, and then counts once towards `sparsity`. A and b may be complex.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        The matrix, m × n, whose columns are to be chosen from.
    b : array_like
        The m values to fit.
    sparsity : int, optional
        Stop at this many columns.
    tolerance : float, optional
        Stop once ‖b − A x‖ is at most this.
    bic : bool
        Of the sizes up to the stop, return the one with the least Bayesian information criterion.
    max_iterations : int
        The most subtractions.

    Returns
    -------
    SparseSolution
        The coefficients, the columns in use and the norm of the residual.

    Examples
    --------
    >>> A, b = [[1, 0, 0.6], [0, 1, 0.8]], [1.2, 1.6]
    >>> matching_pursuit(A, b, 1).coefficients.round(3).tolist()
    [0.0, 0.0, 2.0]
    """
    steps = partial(_plain_steps, iterations=check_count("max_iterations", max_iterations, 0))
    return pursue(steps, A, b, sparsity, tolerance, bic)


def cyclic_matching_pursuit(
    A: Any,
    b: ArrayLike,
    sparsity: int | None = None,
    *,
    tolerance: float | None = None,
    bic: bool = False,
    cycles: int = 100,
) -> SparseSolution:
    """Cyclic MP: after each step of MP, put each column back in turn and choose afresh, so undoing errors.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        The matrix, m × n, whose columns are to be chosen from.
    b : array_like
        The m values to fit.
    sparsity : int, optional
        Stop at this many columns.
    tolerance : float, optional
        Stop once ‖b − A x‖ is at most this.
    bic : bool
        Of the sizes up to the stop, return the one with the least Bayesian information criterion.
    cycles : int
        The most rounds of choosing afresh after a step. They end once the residual settles.

    Returns
    -------
    SparseSolution
        The coefficients, the columns in use and the norm of the residual.

    Examples
    --------
    >>> A, b = [[1, 0, 0.6], [0, 1, 0.8]], [1.2, 1.6]
    >>> cyclic_matching_pursuit(A, b, 1).coefficients.round(3).tolist()
    [0.0, 0.0, 2.0]
    """
    return pursue(
        partial(_cyclic_steps, cycles=check_count("cycles", cycles, 0)), A, b, sparsity, tolerance, bic
    )


def _plain_steps(dictionary: Dictionary, b: Array, most: int, *, iterations: int) -> Iterator[Iterate]:
    weights = reciprocals(dictionary.column_norms)
    residual = b.copy()
    negligible = ROUNDING * math.sqrt(energy_of(b))
    values: dict[int, Any] = {}
    for _ in range(iterations):
        projections = dictionary.rmatvec(residual) * weights
        scores = np.abs(projections)
        scores[list(values)] *= _TWIN_MARGIN
        best = int(scores.argmax())
        if abs(projections[best]) <= negligible or (best not in values and len(values) == most):
            return
        change = projections[best] * weights[best]
        values[best] = values.get(best, 0.0) + change
        residual -= change * dictionary.column(best)
        yield Iterate(list(values), energy_of(residual), partial(np.array, list(values.values())))


class _Terms:
    """b as a sum of unit columns and a residual, with the residual's projection on every column."""

    def __init__(self, dictionary: Dictionary, b: Array) -> None:
        self._dictionary = dictionary
        self._weights = reciprocals(dictionary.column_norms)
        self._known: dict[int, tuple[Array, Array]] = {}
        self.residual = b.copy()
        self.projections = dictionary.rmatvec(b) * self._weights
        self.support: list[int] = []
        self._amounts: list[Any] = []

    def best_unused(self, but: int | None = None) -> int:
        """The column at the least angle to the residual: one that is not in use, or else `but`."""
        scores = np.abs(self.projections)
        scores[self.support] = -1.0
        if but is not None:
            scores[but] = abs(self.projections[but]) * _TWIN_MARGIN
        return int(scores.argmax())

    def add(self, index: int) -> None:
        self.support.append(index)
        self._amounts.append(self.projections[index])
        self._subtract(index, self._amounts[-1])

    def choose_again(self, place: int) -> None:
        old = self.support[place]
        self._subtract(old, -self._amounts[place])
        new = self.best_unused(but=old)
        if new != old:
            del self._known[old]
        self.support[place] = new
        self._amounts[place] = self.projections[new]
        self._subtract(new, self._amounts[place])

    def step(self) -> Iterate:
        values = np.array(self._amounts) * self._weights[self.support]
        return Iterate(self.support.copy(), energy_of(self.residual), lambda: values)

    def _subtract(self, index: int, amount: Any) -> None:
        if index not in self._known:
            column = self._dictionary.column(index) * self._weights[index]
            self._known[index] = column, self._dictionary.rmatvec(column) * self._weights
        column, overlaps = self._known[index]
        self.residual -= amount * column
        self.projections -= amount * overlaps


def _cyclic_steps(dictionary: Dictionary, b: Array, most: int, *, cycles: int) -> Iterator[Iterate]:
    terms = _Terms(dictionary, b)
    negligible = ROUNDING * math.sqrt(energy_of(b))
    while len(terms.support) < min(most, len(b)):
        best = terms.best_unused()
        if abs(terms.projections[best]) <= negligible:
            return
        terms.add(best)
        for _ in range(cycles):
            before = energy_of(terms.residual)
            for place in range(len(terms.support)):
                terms.choose_again(place)
            after = energy_of(terms.residual)
            is_exact = after <= negligible**2 / 100  # a tenth of the rounding error, in norm
            if is_exact or not after < (1 - _SETTLED) * before:
                break
        yield terms.step()
