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

from sparsecodec.solvers.common.checks import magnitude
from sparsecodec.solvers.common.factorisation import UpdatedQR
from sparsecodec.solvers.common.fitting import solution_of
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, as_problem
from sparsecodec.solvers.solution import Array, SparseSolution

_PARALLEL = 1e-10  # A correlation that nears the penalty more slowly than this moves along with it.
_TIE = 1e-12  # of the first penalty: knots that are closer are one
_KNOTS_PER_COLUMN = 100  # Real paths have about two for each column in use.


@dataclass(frozen=True, eq=False)
class LassoPath:
    """The solution is `coefficients[k]` at `penalties[k]`, and linear in between. The penalties fall."""

    penalties: Array
    coefficients: Array


class _Knot(NamedTuple):
    penalty: float
    support: list[int]
    values: Array


def lasso(A: Any, b: ArrayLike, penalty: float, nonnegative: bool = False) -> SparseSolution:
    """The x that minimises ½‖A x − b‖² + `penalty` ‖x‖₁, over x ≥ 0 if `nonnegative`.

    A is a real array, sparse matrix or operator. Its columns are not normalised, so long ones are favoured.

    >>> lasso([[1, 0], [0, 1]], [3, 0.5], penalty=1).coefficients.tolist()
    [2.0, 0.0]
    """
    dictionary, target = as_problem(A, b, real=True)
    (last,) = deque(_knots(dictionary, target, magnitude("penalty", penalty), nonnegative), maxlen=1)
    order = np.argsort(last.support)
    return solution_of(dictionary, target, np.array(last.support)[order], last.values[order])


def lasso_path(A: Any, b: ArrayLike, min_penalty: float = 0.0, nonnegative: bool = False) -> LassoPath:
    """Every solution of `lasso`, from the least penalty that gives x = 0 down to `min_penalty`."""
    dictionary, target = as_problem(A, b, real=True)
    knots = list(_knots(dictionary, target, magnitude("min_penalty", min_penalty), nonnegative))
    coefficients = np.zeros((len(knots), dictionary.shape[1]))
    for row, knot in zip(coefficients, knots, strict=True):
        row[knot.support] = knot.values
    return LassoPath(np.array([knot.penalty for knot in knots]), coefficients)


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
            self.signs, self.values = np.append(self.signs, sign), np.append(self.values, 0.0)

    def leave(self, place: int) -> None:
        self._factors.remove(place)
        del self.support[place]
        self.signs, self.values = np.delete(self.signs, place), np.delete(self.values, place)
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
        entry_step, index, sign = math.inf, 0, 0.0
        for side in (1.0,) if nonnegative else (1.0, -1.0):
            speeds = 1 - side * falls
            open_ = (speeds > _PARALLEL) & ~active.barred
            step, found = _nearest(penalty - side * correlations, speeds, open_, tie)
            if step < entry_step:
                entry_step, index, sign = step, found, side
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
