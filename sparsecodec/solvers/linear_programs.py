"""Basis pursuit, and the dual certificate of its solution, on HiGHS."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import hessenberg
from scipy.optimize import linprog, nnls

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_array
from sparsecodec.solvers.common.fitting import least_squares_on, norm_of, solution_of
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, as_dictionary, as_problem, build
from sparsecodec.solvers.solution import SparseSolution

_FEASIBLE = 1e-8  # the share of b that may be left over when A x = b counts as solved
_EXACT = 1e-14  # the share of b that rounding leaves of an exact fit
_SPURIOUS_SHARES = 1e-2, 1e-4, 1e-7, 1e-10
# Methods and tolerances: HiGHS's tightest first, then what copes with more degenerate problems.
_ATTEMPTS = ("highs-ds", 1e-10), ("highs-ds", 1e-7), ("highs-ipm", 1e-7), ("highs-ds", 1e-5)
_LEAST_MARGIN = 1e-9
_NNLS_SWEEPS = 100  # iterations for each row or column


def _orthonormal_rows(matrix: Array) -> tuple[Array, Array]:
    """Orthonormal rows with the span of `matrix`'s, and the T for which they are T @ `matrix`.

    A solver's tolerances then mean the same in every direction, however ill-conditioned `matrix` is.
    """
    sizes = np.abs(matrix).max(axis=1, keepdims=True)
    sizes[sizes == 0] = 1.0
    left, values, rows = np.linalg.svd(matrix / sizes, full_matrices=False)
    kept = values > values[0] * max(matrix.shape) * np.finfo(float).eps
    return rows[kept], (left[:, kept] / values[kept] / sizes).T


def basis_pursuit(A: Any, b: ArrayLike, nonnegative: bool = False) -> SparseSolution:
    """Minimise ‖x‖₁ subject to A x = b. An operator is built in full.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        A real matrix, m × n.
    b : array_like
        The m values to fit.
    nonnegative : bool
        Allow only x ≥ 0.

    Returns
    -------
    SparseSolution
        The coefficients, the columns in use and the norm of the residual.

    Raises
    ------
    ValueError
        If no x fits b.

    Examples
    --------
    >>> A, b = [[1, 0, 0.6], [0, 1, 0.8]], [1.2, 1.6]
    >>> basis_pursuit(A, b).coefficients.round(3).tolist()
    [0.0, 0.0, 2.0]
    """
    dictionary, target = as_problem(A, b, real=True)
    if not target.any():
        return solution_of(dictionary, target, [], np.zeros(0))
    matrix = build(dictionary)
    rows, transform = _orthonormal_rows(matrix)
    goal = transform @ target
    if norm_of(target - matrix @ (goal @ rows)) > _FEASIBLE * norm_of(target):
        raise ValueError("b is not a combination of the columns of A: for noisy data use lasso")
    if not nonnegative:
        positive, negative = np.split(_least_sum(np.hstack((rows, -rows)), goal), 2)
        return _polished(dictionary, target, positive - negative)
    # Non-negative least squares is feasible to rounding error, where HiGHS is so only to its tolerance. It
    # therefore decides whether there is a solution, and resolves close columns where there is only one.
    scale = norm_of(goal)
    for equations, sums in (
        (rows, goal),
        (matrix, target),
    ):  # A nearly singular A has noise among its `rows`.
        feasible = scale * nnls(equations, sums / scale, maxiter=_NNLS_SWEEPS * max(rows.shape))[0]
        if norm_of(target - matrix @ feasible) <= _FEASIBLE * norm_of(target):
            break
    else:
        raise ValueError("b is not a non-negative combination of the columns of A: for noisy data use lasso")
    sum_is_fixed = np.abs(rows.sum(axis=1) @ rows - 1).max() < _FEASIBLE
    if sum_is_fixed:
        return _thinned(dictionary, target, _polished(dictionary, target, feasible), matrix)
    optimal = _least_sum(rows, rows @ feasible)
    return _polished(
        dictionary, target, feasible if feasible.sum() <= optimal.sum() * (1 + _FEASIBLE) else optimal
    )


def _least_sum(rows: Array, goal: Array) -> Array:
    scale = norm_of(goal)
    return scale * np.maximum(_solve(np.ones(rows.shape[1]), A_eq=rows, b_eq=goal / scale), 0.0)


def _polished(dictionary: Dictionary, b: Array, x: Array) -> SparseSolution:
    """Tolerances and rounding in b show as small extra terms. Keep the fewest largest that fit exactly."""
    found = solution_of(dictionary, b, np.arange(len(x)), x)
    sizes = np.abs(x) * dictionary.column_norms
    for share in _SPURIOUS_SHARES:
        fewer = least_squares_on(dictionary, b, np.flatnonzero(sizes > share * sizes.max()))
        if fewer.residual_norm <= _EXACT * norm_of(b) and (fewer.coefficients * np.sign(x) >= 0).all():
            return fewer
    return found


def _thinned(dictionary: Dictionary, b: Array, found: SparseSolution, matrix: Array) -> SparseSolution:
    """A sparser exact fit than `found`, if rounding has hidden one.

    In a fine Vandermonde or Fourier dictionary, two neighbours can stand in for the column between them and
    fit b to the last bit. Their rows are polynomials of the second row, so b fixes the moments of x over that
    row's values. The Gauss quadrature of any x that fits then has its nodes at the sparsest one's columns.
    """
    if len(matrix) < 3 or 2 * len(found.support) < len(matrix):
        return found
    nodes = matrix[1, found.support]
    weights = np.abs(found.coefficients[found.support])
    start = np.linalg.qr(np.sqrt(weights)[:, None], mode="complete")[0]
    jacobi = hessenberg(start.T * nodes @ start)
    for size in range(1, (len(matrix) + 1) // 2):
        gauss_nodes = np.linalg.eigvalsh(jacobi[:size, :size])
        fewer = least_squares_on(
            dictionary, b, np.unique(np.abs(matrix[1] - gauss_nodes[:, None]).argmin(axis=1))
        )
        if fewer.residual_norm <= _EXACT * norm_of(b) and (fewer.coefficients >= 0).all():
            return fewer
    return found


def dual_certificate(A: Any, x: ArrayLike, nonnegative: bool = False) -> Array | None:
    """Prove that `x` is the only solution of ``basis_pursuit(A, A @ x, nonnegative)``.

    This is condition (4) of Fuchs, "Solution parcimonieuse pour des systèmes linéaires sous déterminés".

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        A real matrix, m × n.
    x : array_like
        The n coefficients.
    nonnegative : bool
        Allow only x ≥ 0.

    Returns
    -------
    ndarray or None
        A vector d for which Aᵀd is sign(x) on the support of x, whose columns are independent. Elsewhere Aᵀd
        is below 1, and above −1 unless `nonnegative`. None if there is no such d with a margin of 1e-9.

    Examples
    --------
    >>> dual_certificate([[1, 0, 0.6], [0, 1, 0.8]], [1, 1, 0]) is None
    True
    """
    matrix = build(as_dictionary(A, real=True))
    vector = check_array("x", x, 1, real=True)
    if len(vector) != matrix.shape[1]:
        raise ValueError(f"x must have {matrix.shape[1]} entries, one a column of A, not {len(vector)}")
    if nonnegative and (vector < 0).any():
        raise ValueError("x must not be negative")
    used = vector != 0
    if not used.any():
        return np.zeros(len(matrix))
    rows, transform = _orthonormal_rows(matrix)
    if not len(rows) or np.linalg.matrix_rank(rows[:, used]) < used.sum():
        return None
    inside = rows.T[used]
    signs = np.sign(vector[used])
    outside = rows.T[~used] if nonnegative else np.vstack((rows.T[~used], -rows.T[~used]))
    # The unknowns are d and the margin, which is to be as wide as it can.
    result = _solve(
        np.append(np.zeros(len(rows)), -1.0),
        A_ub=np.column_stack((outside, np.ones(len(outside)))),
        b_ub=np.ones(len(outside)),
        A_eq=np.column_stack((inside, np.zeros(len(inside)))),
        b_eq=signs,
        bounds=[(None, None)] * len(rows) + [(None, 1.0)],
    )
    certificate = result[:-1] + np.linalg.lstsq(inside, signs - inside @ result[:-1])[0]
    if (outside @ certificate > 1 - _LEAST_MARGIN).any():
        return None
    return np.asarray(certificate @ transform)


def _solve(costs: Array, **constraints: Any) -> Array:
    """The optimum of a linear program that is known to have one."""
    for method, tolerance in _ATTEMPTS:
        options = {"primal_feasibility_tolerance": tolerance, "dual_feasibility_tolerance": tolerance}
        result = linprog(costs, method=method, options={**options, "presolve": False}, **constraints)
        if result.success:
            return np.asarray(result.x)
    raise RuntimeError(f"A is too ill-conditioned for HiGHS: {result.message}")
