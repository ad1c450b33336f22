"""Forward solvers that keep the residual orthogonal to every chosen column."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bitstream.array_types import Array
from sparsecodec.solvers.common.factorisation import UpdatedQR, energy_of
from sparsecodec.solvers.common.fitting import ROUNDING
from sparsecodec.solvers.common.stopping import Iterate, pursue
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, reciprocals
from sparsecodec.solvers.solution import SparseSolution

# Energies that are found by subtraction are no more exact than this share of what they were.
_SUBTRACTION_ERROR = 1e-14


def orthogonal_matching_pursuit(
    A: Any, b: ArrayLike, sparsity: int | None = None, *, tolerance: float | None = None, bic: bool = False
) -> SparseSolution:
    """OMP: add the column at the least angle to the residual, and fit all by least squares.

    This is Cotter's MMP. It also stops when no column helps. A and b may be complex, and the columns need not
    be normalised.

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

    Returns
    -------
    SparseSolution
        The coefficients, the columns in use and the norm of the residual.

    Examples
    --------
    >>> s = orthogonal_matching_pursuit([[1, 0, 1], [0, 1, 1], [0, 0, 1]], [2, 2, 2], sparsity=2)
    >>> s.support.tolist()
    [2]
    """
    return pursue(partial(_steps, deflate=False), A, b, sparsity, tolerance, bic)


def orthogonal_least_squares(
    A: Any, b: ArrayLike, sparsity: int | None = None, *, tolerance: float | None = None, bic: bool = False
) -> SparseSolution:
    """OLS: add the column that leaves the least residual once all are fitted again.

    This is Cotter's ORMP. It does better than OMP where columns resemble each other. A and b may be complex.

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

    Returns
    -------
    SparseSolution
        The coefficients, the columns in use and the norm of the residual.

    Examples
    --------
    >>> A, b = [[1, 0, 0.6], [0, 1, 0.8]], [1.2, 1.6]
    >>> orthogonal_least_squares(A, b, 1).coefficients.round(3).tolist()
    [0.0, 0.0, 2.0]
    """
    return pursue(partial(_steps, deflate=True), A, b, sparsity, tolerance, bic)


def _steps(dictionary: Dictionary, b: Array, most: int, *, deflate: bool) -> Iterator[Iterate]:
    """With `deflate`, a column is measured by its part outside the span of the chosen ones."""
    factors = UpdatedQR(len(b), b.dtype)
    energies = dictionary.column_norms**2
    unexplained = energies.copy()
    weights = reciprocals(dictionary.column_norms)
    closed = energies == 0
    residual = b.copy()
    negligible = ROUNDING * math.sqrt(energy_of(b))
    support: list[int] = []
    projections: list[Any] = []
    while len(support) < min(most, len(b)):
        scores = np.abs(dictionary.rmatvec(residual))
        scores *= weights
        while True:
            best = int(scores.argmax())
            if scores[best] <= negligible:
                return
            closed[best] = True
            weights[best] = 0.0
            scores[best] = 0.0
            if factors.append(dictionary.column(best)):
                break
        direction = factors.basis[-1]
        projections.append(np.vdot(direction, residual))
        residual -= projections[-1] * direction
        support.append(best)
        yield Iterate(support.copy(), energy_of(residual), partial(factors.solve, np.array(projections)))
        if deflate:
            unexplained -= np.abs(dictionary.rmatvec(direction)) ** 2
            weights = reciprocals(np.sqrt(np.maximum(unexplained, _SUBTRACTION_ERROR * energies)))
            weights[closed] = 0.0
