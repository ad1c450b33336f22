"""Cotter, Kreutz-Delgado and Rao, "Backward sequential elimination for sparse vector subset selection".

Both of the paper's recursions delete column k by x ← x − K x[k] and M ← M − K M[k, :], with
K = M[:, k] ÷ M[k, k]. While the columns depend on each other (Table 1), M is I − A⁺A and the error stays as
it is. Once they do not (Table 3), M is (AᴴA)⁻¹ and the squared error grows by |x[k]|² ÷ M[k, k].
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_choice, check_count, check_nonnegative, check_positive
from sparsecodec.solvers.common.factorisation import DEPENDENT, energy_of
from sparsecodec.solvers.common.fitting import ROUNDING, norm_of, solution_of, unit_scale
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, as_problem, build, reciprocals
from sparsecodec.solvers.solution import Indices, SparseSolution

Criterion = Literal["p-norm", "entropy", "step", "drift", "random", "error"]

_TIE = 1e-9  # Scores this close are equal, and the first column goes: rounding must not choose.
_WORN = 1e-5  # A diagonal of M that subtraction shrank to this share has lost digits, and M is made afresh.


def backward_elimination(
    A: Any,
    b: ArrayLike,
    sparsity: int | None = None,
    *,
    tolerance: float | None = None,
    criterion: Criterion = "p-norm",
    then: Criterion = "error",
    p: float = 1.0,
    start: SparseSolution | ArrayLike | None = None,
    seed: int | None = None,
) -> SparseSolution:
    """Start from the least-norm solution on all columns, and delete one column at a time.

    With neither `sparsity` nor `tolerance`, it deletes what costs nothing. A and b may be complex.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        The matrix, m × n, whose columns are to be chosen from.
    b : array_like
        The m values to fit.
    sparsity : int, optional
        Stop at this many columns.
    tolerance : float, optional
        Stop before ‖b − A x‖ would pass this.
    criterion : {"p-norm", "entropy", "step", "drift", "random"}
        What each deletion minimises while the columns depend on each other: the sum of ``|x|**p``, the
        entropy of x's shares of energy, the change of x, or its distance from the first x. All depend on the
        columns' norms, which should be equal.
    then : str
        The criterion once the columns are independent: one of those, or "error" for the residual.
    p : float
        The exponent of "p-norm".
    start : SparseSolution or array_like, optional
        Start from another solver's result, or from these columns.
    seed : int, optional
        For "random".

    Returns
    -------
    SparseSolution
        The coefficients, the columns in use and the norm of the residual.

    Examples
    --------
    >>> A, b = [[1, 0, 0.6], [0, 1, 0.8]], [1.2, 1.6]
    >>> backward_elimination(A, b, 1).coefficients.round(3).tolist()
    [0.0, 0.0, 2.0]
    """
    dictionary, target = as_problem(A, b)
    rule = _Rule(criterion, then, p, np.random.default_rng(seed))
    kept = _start_columns(dictionary, start)
    fewest = 0 if sparsity is None else check_count("sparsity", sparsity, 0)
    allowed = math.inf if tolerance is None else check_nonnegative("tolerance", tolerance)
    if sparsity is None and tolerance is None:
        allowed = 0.0
    matrix = build(dictionary, kept)
    least = norm_of(target - matrix @ _least_norm(matrix, target)[0])
    allowed = max(allowed, least) + 10 * ROUNDING * norm_of(target)
    left = np.ones(len(kept), bool)
    for place, error in islice(_deletions(matrix, target, rule), max(len(kept) - fewest, 0)):
        if error > allowed:
            break
        left[place] = False
    return solution_of(dictionary, target, kept[left], _least_norm(matrix[:, left], target)[0])


def elimination_order(
    A: Any,
    b: ArrayLike,
    *,
    criterion: Criterion = "p-norm",
    then: Criterion = "error",
    p: float = 1.0,
    seed: int | None = None,
) -> Indices:
    """List all columns in the order in which `backward_elimination` deletes them.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        The matrix, m × n, whose columns are to be chosen from.
    b : array_like
        The m values to fit.
    criterion : {"p-norm", "entropy", "step", "drift", "random"}
        What each deletion minimises while the columns depend on each other: the sum of ``|x|**p``, the
        entropy of x's shares of energy, the change of x, or its distance from the first x. All depend on the
        columns' norms, which should be equal.
    then : str
        The criterion once the columns are independent: one of those, or "error" for the residual.
    p : float
        The exponent of "p-norm".
    seed : int, optional
        For "random".

    Returns
    -------
    ndarray
        The n indices, the most useful last.

    Examples
    --------
    >>> int(elimination_order([[1, 0, 0.6], [0, 1, 0.8]], [1.2, 1.6])[-1])
    2
    """
    dictionary, target = as_problem(A, b)
    rule = _Rule(criterion, then, p, np.random.default_rng(seed))
    return np.array([place for place, _ in _deletions(build(dictionary), target, rule)], np.intp)


def _start_columns(dictionary: Dictionary, start: SparseSolution | ArrayLike | None) -> Indices:
    columns = dictionary.shape[1]
    if start is None:
        return np.arange(columns)
    indices = np.asarray(start.support if isinstance(start, SparseSolution) else start)
    integers = indices.ndim == 1 and indices.dtype.kind in "iu"
    if indices.size and not (integers and 0 <= indices.min() <= indices.max() < columns):
        raise ValueError(f"start must be a solution, or a list of column indices from 0 to {columns - 1}")
    return np.unique(indices.astype(np.intp))


@dataclass(frozen=True)
class _Rule:
    criterion: Criterion
    then: Criterion
    p: float
    rng: np.random.Generator

    def __post_init__(self) -> None:
        check_positive("p", self.p)
        check_choice("criterion", self.criterion, get_args(Criterion)[:-1])
        check_choice("then", self.then, get_args(Criterion))

    def choose(self, x: Array, first_x: Array, pivots: Array, allowed: Indices, dependent: bool) -> int:
        """Table 2. `first_x` is the starting solution at the columns that are left."""
        name = self.criterion if dependent else self.then
        if name == "random":
            return int(self.rng.choice(allowed))
        diagonal = pivots.diagonal().real[allowed]
        if name == "error":
            scores = np.abs(x[allowed]) / np.sqrt(diagonal)
            return int(allowed[(scores <= scores.min() * (1 + _TIE) + 10 * ROUNDING).argmax()])
        changes = pivots[:, allowed] * (x[allowed] / diagonal)
        size = float(np.abs(x).max())
        if name in ("step", "drift"):
            origin = x if name == "step" else first_x
            scores = np.linalg.norm((x - origin)[:, None] - changes, axis=0)
            slack = _TIE * size
        else:
            sizes = np.abs(x[:, None] - changes)
            sizes[sizes < _TIE * size] = 0.0  # A small p would magnify rounding errors.
            if name == "entropy":
                scores = entr(sizes**2 * reciprocals((sizes**2).sum(axis=0))).sum(axis=0)
                slack = _TIE
            else:
                scores = (sizes**self.p).sum(axis=0)
                slack = 0.0
        return int(allowed[(scores <= scores.min() * (1 + _TIE) + slack).argmax()])


def _least_norm(matrix: Array, b: Array) -> tuple[Array, Array, int]:
    """x = A⁺b, M, and the number of columns beyond the rank."""
    columns = matrix.shape[1]
    scales = reciprocals(np.linalg.norm(matrix, axis=0))
    left, values, right = np.linalg.svd(matrix * scales, full_matrices=False)
    rank = int((values > DEPENDENT * values.max(initial=0)).sum())
    if rank == columns:
        root = right.conj().T / values * scales[:, None]
        return root @ (left.conj().T @ b), root @ root.conj().T, 0
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    span = right[:rank].conj().T
    x = span @ (left[:, :rank].conj().T @ b / values[:rank])
    return x, np.eye(columns) - span @ span.conj().T, columns - rank


def _deletions(matrix: Array, b: Array, rule: _Rule) -> Iterator[tuple[int, float]]:
    """Each deleted column, and the norm of the residual without it."""
    scale = unit_scale(b)
    b = b / scale
    used = matrix.any(axis=0)
    left = np.flatnonzero(used)
    x, pivots, spare = _least_norm(matrix[:, left], b)
    first_x = x
    fresh = pivots.diagonal().real
    energy = energy_of(b - matrix[:, left] @ x)
    for column in np.flatnonzero(~used):
        yield int(column), scale * math.sqrt(energy)
    while len(left):
        diagonal = pivots.diagonal().real
        # Lemma 1: a column that no other can stand in for must stay, while others can go for nothing.
        allowed = np.flatnonzero(diagonal > (DEPENDENT if spare else 0.0))
        place = rule.choose(x, first_x, pivots, allowed, spare > 0)
        if not spare:
            energy += abs(x[place]) ** 2 / diagonal[place]
        yield int(left[place]), scale * math.sqrt(energy)
        rest = np.delete(np.arange(len(left)), place)
        gains = pivots[rest, place] / diagonal[place]
        x = x[rest] - gains * x[place]
        pivots = pivots[np.ix_(rest, rest)] - np.outer(gains, pivots[place, rest])
        left = left[rest]
        first_x = first_x[rest]
        fresh = fresh[rest]
        worn = diagonal[place] < _WORN if spare else (pivots.diagonal().real < _WORN * fresh).any()
        if spare == 1 or worn:
            x, pivots, spare = _least_norm(matrix[:, left], b)
            fresh = pivots.diagonal().real
            energy = energy_of(b - matrix[:, left] @ x)
        else:
            spare = max(spare - 1, 0)
