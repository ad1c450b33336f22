"""Forward solvers that keep the residual orthogonal to every chosen column."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsecodec.solvers.common.factorisation import UpdatedQR, energy_of
from sparsecodec.solvers.common.fitting import ROUNDING
from sparsecodec.solvers.common.stopping import Step, pursue
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, reciprocals
from sparsecodec.solvers.solution import Array, SparseSolution

# Energies that are found by subtraction are no more exact than this share of what they were.
_SUBTRACTION_ERROR = 1e-14


def orthogonal_matching_pursuit(
    A: Any, b: ArrayLike, sparsity: int | None = None, *, tolerance: float | None = None, bic: bool = False
) -> SparseSolution:
    """OMP, Cotter's MMP: add the column at the least angle to the residual, and fit all by least squares.

    Stops at `sparsity` columns, once ‖b − A x‖ ≤ `tolerance`, or when no column helps. With `bic`, returns
    the best size up to there. A is an array, a sparse matrix or an operator, real or complex; its columns
    need not be normalised.

    >>> s = orthogonal_matching_pursuit([[1, 0, 1], [0, 1, 1], [0, 0, 1]], [2, 2, 2], sparsity=2)
    >>> s.support.tolist()
    [2]
    """
    return pursue(partial(_steps, deflate=False), A, b, sparsity, tolerance, bic)


def orthogonal_least_squares(
    A: Any, b: ArrayLike, sparsity: int | None = None, *, tolerance: float | None = None, bic: bool = False
) -> SparseSolution:
    """OLS, Cotter's ORMP: add the column that leaves the least residual once all are fitted again.

    The arguments are those of `orthogonal_matching_pursuit`.
    """
    return pursue(partial(_steps, deflate=True), A, b, sparsity, tolerance, bic)


def _steps(dictionary: Dictionary, b: Array, most: int, *, deflate: bool) -> Iterator[Step]:
    """With `deflate`, a column is measured by its part outside the span of the chosen ones."""
    factors = UpdatedQR(len(b), b.dtype)
    energies = dictionary.column_norms**2
    unexplained = energies.copy()
    weights = reciprocals(dictionary.column_norms)
    closed = energies == 0
    residual, negligible = b.copy(), ROUNDING * math.sqrt(energy_of(b))
    support: list[int] = []
    projections: list[Any] = []
    while len(support) < min(most, len(b)):
        scores = np.abs(dictionary.rmatvec(residual))
        scores *= weights
        while True:
            best = int(scores.argmax())
            if scores[best] <= negligible:
                return
            closed[best], weights[best], scores[best] = True, 0.0, 0.0
            if factors.append(dictionary.column(best)):
                break
        direction = factors.basis[-1]
        projections.append(np.vdot(direction, residual))
        residual -= projections[-1] * direction
        support.append(best)
        yield Step(support.copy(), energy_of(residual), partial(factors.solve, np.array(projections)))
        if deflate:
            unexplained -= np.abs(dictionary.rmatvec(direction)) ** 2
            weights = reciprocals(np.sqrt(np.maximum(unexplained, _SUBTRACTION_ERROR * energies)))
            weights[closed] = 0.0
