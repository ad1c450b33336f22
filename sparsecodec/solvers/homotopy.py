"""The LASSO, min ½‖A x − b‖² + penalty ‖x‖₁, by following its solution as the penalty falls.

Appendix A of Fuchs, "On the use of sparse representations in the identification of line spectra", with signs.
The solution is linear in the penalty between knots, at each of which one column enters or leaves.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_nonnegative
from sparsecodec.solvers.common.factorisation import UpdatedQR
from sparsecodec.solvers.common.fitting import solution_of, unit_scale
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, as_problem
from sparsecodec.solvers.solution import SparseSolution

_PARALLEL = 1e-10  # A correlation that nears the penalty more slowly than this moves along with it.
_TIE = 1e-12  # of the first penalty: knots that are closer are one
_ROUNDING = 1e-9  # of b: what the end of a path may leave of an exact fit
_KNOTS_PER_COLUMN = 100  # Real paths have about two for each column in use.


@dataclass(frozen=True, eq=False)
class LassoPath:
    """The solutions of the LASSO for all penalties. Between two of `penalties`, the solution is linear.

    Attributes
    ----------
    penalties : ndarray
        Falling.
    coefficients : ndarray
        Row k is the solution at ``penalties[k]``.
    """

    penalties: Array
    coefficients: Array


class _Knot(NamedTuple):
    penalty: float
    support: list[int]
    values: Array


def lasso(A: Any, b: ArrayLike, penalty: float, nonnegative: bool = False) -> SparseSolution:
    """Minimise ½‖A x − b‖² + `penalty` ‖x‖₁ exactly.

    The columns are not normalised, so long ones are favoured.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        A real matrix, m × n.
    b : array_like
        The m values to fit.
    penalty : float
        At least 0. A larger one leaves fewer columns, with smaller coefficients.
    nonnegative : bool
        Allow only x ≥ 0.

    Returns
    -------
    SparseSolution
        The coefficients, the columns in use and the norm of the residual.

    Examples
    --------
    >>> lasso([[1, 0], [0, 1]], [3, 0.5], penalty=1).coefficients.tolist()
    [2.0, 0.0]
    """
    dictionary, target = as_problem(A, b, real=True)
    (last,) = deque(_knots(dictionary, target, check_nonnegative("penalty", penalty), nonnegative), maxlen=1)
    order = np.argsort(last.support)
    return solution_of(dictionary, target, np.array(last.support)[order], last.values[order])


def lasso_path(A: Any, b: ArrayLike, min_penalty: float = 0.0, nonnegative: bool = False) -> LassoPath:
    """Every solution of `lasso`, from the least penalty that gives x = 0 downwards.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        A real matrix, m × n.
    b : array_like
        The m values to fit.
    min_penalty : float
        Where the path ends.
    nonnegative : bool
        Allow only x ≥ 0.

    Returns
    -------
    LassoPath
        The solutions at the penalties where a column enters or leaves.

    Examples
    --------
    >>> lasso_path([[1, 0], [0, 1]], [3, 0.5]).penalties.tolist()
    [3.0, 0.5, 0.0]
    """
    dictionary, target = as_problem(A, b, real=True)
    knots = list(_knots(dictionary, target, check_nonnegative("min_penalty", min_penalty), nonnegative))
    coefficients = np.zeros((len(knots), dictionary.shape[1]))
    for row, knot in zip(coefficients, knots, strict=True):
        row[knot.support] = knot.values
    return LassoPath(np.array([knot.penalty for knot in knots]), coefficients)


def basis_pursuit_denoising(
    A: Any, b: ArrayLike, tolerance: float, nonnegative: bool = False
) -> SparseSolution:
    """Minimise ‖x‖₁ subject to ‖b − A x‖ ≤ `tolerance`.

    This is the LASSO for those who know the size of the noise and not the penalty. It is solved exactly.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        A real matrix, m × n.
    b : array_like
        The m values to fit.
    tolerance : float
        The norm that the residual may have. For noise of standard deviation σ, start from σ √m.
    nonnegative : bool
        Allow only x ≥ 0.

    Returns
    -------
    SparseSolution
        The coefficients, the columns in use and the norm of the residual.

    Raises
    ------
    ValueError
        If no x comes that close to b.

    Examples
    --------
    >>> A, b = [[1, 0, 0.6], [0, 1, 0.8]], [1.2, 1.6]
    >>> basis_pursuit_denoising(A, b, tolerance=0.5).coefficients.round(3).tolist()
    [0.0, 0.0, 1.5]
    """
    dictionary, target = as_problem(A, b, real=True)
    tolerance = check_nonnegative("tolerance", tolerance)
    scale = unit_scale(target)
    x = np.zeros(dictionary.shape[1])
    residual = target / scale
    allowed = tolerance / scale
    # The residual shrinks along the LASSO's path, and is linear in x between knots.
    for knot in _knots(dictionary, target / scale, 0.0, nonnegative):
        if np.linalg.norm(residual) <= allowed:
            break
        step = -x
        step[knot.support] += knot.values
        change = dictionary.matvec(step)
        if np.linalg.norm(residual - change) < allowed:
            x = x + _share_to_reach(allowed, residual, change) * step
            break
        x = x + step
        residual = residual - change
    else:
        if (least := float(np.linalg.norm(residual))) > allowed + _ROUNDING * np.linalg.norm(target / scale):
            kind = "non-negative x" if nonnegative else "x"
            raise ValueError(f"tolerance is {tolerance:g}, but no {kind} leaves less than {least * scale:g}")
    support = np.flatnonzero(x)
    return solution_of(dictionary, target, support, scale * x[support])


def _share_to_reach(norm: float, residual: Array, change: Array) -> float:
    """The least t with ‖`residual` − t `change`‖ = `norm`."""
    nearest = float(residual @ change / (change @ change))
    rest = residual - nearest * change
    return nearest - math.sqrt(max(norm**2 - rest @ rest, 0.0) / (change @ change))


class _ActiveSet:
    """The columns whose correlation with the residual is ± the penalty."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._factors = UpdatedQR(dictionary.shape[0], dictionary.dtype)
        self._zero = dictionary.column_norms == 0
        self.barred = self._zero.copy()  # zero, active, or in the span of the active
        self.support: list[int] = []
        self.signs, self.values = np.zeros(0), np.zeros(0)

    def enter(self, index: int, sign: float) -> None:
        self.barred[index] = True
        if self._factors.append(self._dictionary.column(index)):
            self.support.append(index)
            self.signs = np.append(self.signs, sign)
            self.values = np.append(self.values, 0.0)

    def leave(self, place: int) -> None:
        self._factors.remove(place)
        del self.support[place]
        self.signs = np.delete(self.signs, place)
        self.values = np.delete(self.values, place)
        self.barred = self._zero.copy()
        self.barred[self.support] = True

    def slopes(self) -> tuple[Array, Array]:
        """How the values rise, and the correlations fall, as the penalty falls by 1."""
        half = self._factors.solve(self.signs, transposed=True)
        return self._factors.solve(half), self._dictionary.rmatvec(half @ self._factors.basis)

    def values_at(self, b: Array, penalty: float) -> Array:
        """Equation (A.3), free of the errors that the steps have gathered."""
        half = self._factors.solve(self.signs, transposed=True)
        values = self._factors.solve(self._factors.basis @ b - penalty * half)
        return np.where(values * self.signs > 0, values, 0.0)


def _knots(dictionary: Dictionary, b: Array, goal: float, nonnegative: bool) -> Iterator[_Knot]:
    active = _ActiveSet(dictionary)
    correlations = np.array(dictionary.rmatvec(b))
    heights = np.where(active.barred, 0.0, correlations if nonnegative else np.abs(correlations))
    first = int(heights.argmax())
    penalty = float(heights[first])
    yield _Knot(max(penalty, goal), [], np.zeros(0))
    if penalty <= goal:
        return
    tie = _TIE * penalty
    active.enter(first, math.copysign(1.0, correlations[first]))
    for _ in range(_KNOTS_PER_COLUMN * (min(dictionary.shape) + 10)):
        rises, falls = active.slopes()
        shrinking = rises * active.signs < 0
        exit_step, place = _nearest(active.values * active.signs, -rises * active.signs, shrinking, tie)
        entry_step = math.inf
        index = 0
        sign = 0.0
        sides = (1.0,) if nonnegative else (1.0, -1.0)
        for side in sides:
            speeds = 1 - side * falls
            open_ = (speeds > _PARALLEL) & ~active.barred
            step, found = _nearest(penalty - side * correlations, speeds, open_, tie)
            if step < entry_step:
                entry_step = step
                index = found
                sign = side
        step = min(entry_step, exit_step)
        if penalty - step <= goal + tie:
            yield _Knot(goal, active.support, active.values_at(b, goal))
            return
        penalty -= step
        active.values = active.values + step * rises
        correlations -= step * falls
        if exit_step <= entry_step:
            active.leave(place)
        else:
            active.enter(index, sign)
        if step:
            yield _Knot(penalty, active.support.copy(), active.values)
    raise RuntimeError(f"A is too near degenerate: the path does not get past a penalty of {penalty:g}")


def _nearest(distances: Array, speeds: Array, moving: Array, tie: float) -> tuple[float, int]:
    """When the first of the `moving` arrives, and which. Of those already there, the lowest index."""
    steps = np.divide(distances, speeds, out=np.full(len(speeds), np.inf), where=moving)
    first = int(steps.argmin())
    if steps[first] > tie:
        return float(steps[first]), first
    return 0.0, int((steps <= tie).argmax())
