"""Orthogonal least squares on a small real problem that is known only by its inner products."""

import math
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import (
    LANES,
    aligned,
    first,
    item,
    larger,
    load,
    put,
    shift_out,
    splat,
    store,
    whole_vectors,
)
from sparsecodec.solvers.solution import Indices, SparseSolution

# Inner products hold energies to about 1e-16, so a share this small is mostly rounding error.
_NEGLIGIBLE_SHARE = 1e-11
_LEAST_FLOOR = 1e-300  # Floors divide, also that of a column of zeros.
_GROUP = 4 * LANES


def orthogonal_least_squares_from_gram(
    gram: Array, correlations: Array, energy: float, *, sparsity: int, min_gain: float = 0.0
) -> SparseSolution:
    """Orthogonal least squares on a real problem min ‖b − A x‖ that is known only by its inner products.

    Columns that are zero, or that depend on those already chosen, are never chosen.

    Parameters
    ----------
    gram : ndarray of shape (columns, columns)
        AᵀA.
    correlations : ndarray of shape (columns,)
        Aᵀb.
    energy : float
        bᵀb.
    sparsity : int
        The most columns to choose.
    min_gain : float
        Stop when the best column would remove less than this fraction of the energy that remains.

    Returns
    -------
    SparseSolution
        Its support is in the order of choice.

    Examples
    --------
    >>> A = np.random.default_rng(0).standard_normal((30, 8))
    >>> b = 3 * A[:, 5] - A[:, 2]
    >>> orthogonal_least_squares_from_gram(A.T @ A, A.T @ b, b @ b, sparsity=4).support.tolist()
    [5, 2]
    """
    if np.iscomplexobj(gram) or np.iscomplexobj(correlations):
        raise ValueError("gram and correlations must be real")
    gram = np.ascontiguousarray(gram, dtype=np.float64)
    correlations = np.array(correlations, dtype=np.float64)
    if correlations.ndim != 1:
        raise ValueError(f"correlations must be a vector, not of shape {correlations.shape}")
    columns = len(correlations)
    if gram.shape != (columns, columns):
        raise ValueError(f"gram must be {columns} × {columns} to match correlations, not {gram.shape}")
    for name, values in (("gram", gram), ("correlations", correlations)):
        if not np.isfinite(values).all():
            raise ValueError(f"{name} holds NaN or infinity")
    if not 0 <= energy < math.inf:
        raise ValueError(f"energy must be finite and at least 0, not {energy}")
    if not isinstance(sparsity, int | np.integer) or sparsity < 0:
        raise ValueError(f"sparsity must be an integer of at least 0, not {sparsity!r}")
    if not 0 <= min_gain <= 1:
        raise ValueError(f"min_gain must be between 0 and 1, not {min_gain}")
    selection = new_selection(columns, min(int(sparsity), columns))
    count = select(selection, gram, correlations, float(energy), float(min_gain), 0.0)
    coefficients = np.zeros(columns)
    projections = selection.projections[:count]
    back_substitute(selection, count, coefficients)
    remaining = max(energy - float((projections * projections).sum()), 0.0)
    return SparseSolution(coefficients, selection.support[:count], math.sqrt(remaining))


class PivotedCholesky(NamedTuple):
    """A Cholesky factorisation that pivots on the gain. Entry k of the first three is for the k-th choice."""

    factor: Array  # rows, with an entry for every column
    projections: Array  # of b on each row
    support: Indices
    unexplained: Array  # each column's energy outside the span of the chosen ones
    correlations: Array  # each column's product with the residual
    floors: Array  # A column with no more than this unexplained depends on the chosen ones.
    gains: Array


def new_selection(columns: int, sparsity: int) -> PivotedCholesky:
    """Room for `sparsity` choices among up to `columns` columns."""
    width = whole_vectors(columns, _GROUP)
    factor = aligned(sparsity * width).reshape(sparsity, width)
    return PivotedCholesky(
        factor, np.zeros(sparsity), np.zeros(sparsity, np.intp), *(aligned(width) for _ in range(4))
    )


@inlined
def _best_column(selection: PivotedCholesky) -> int:
    """The first of those that would remove most of the residual. A column at its floor removes nothing."""
    gains = selection.gains
    tops = splat(0.0)
    for j in range(0, len(gains), LANES):
        left = load(selection.unexplained, j)
        floor = load(selection.floors, j)
        product = load(selection.correlations, j)
        inverse = splat(1.0) / larger(left, floor)
        gain = larger(left - floor, splat(0.0)) * inverse * product * inverse * product
        store(gains, j, gain)
        tops = larger(gain, tops)
    top = first(tops)
    for _ in range(LANES - 1):
        tops = shift_out(tops)
        top = max(top, first(tops))
    best = len(gains)
    for j in range(len(gains)):  # Without an early exit, this compiles to vectors.
        best = min(best, j if item(gains, j) == top else len(gains))
    return best if best < len(gains) else 0


@inlined
def _take_out_earlier(factor: Array, count: int, column: int) -> None:
    """From row `count`, what the rows before it explain. Four sums at a time keep the adder busy."""
    row = factor[count]
    for j in range(0, len(row), _GROUP):
        a, b, c, d = load(row, j), load(row, j + 8), load(row, j + 16), load(row, j + 24)
        for k in range(count):
            at = k * len(row) + j
            overlap = splat(item(factor, k * len(row) + column))
            a, b = a - overlap * load(factor, at), b - overlap * load(factor, at + 8)
            c, d = c - overlap * load(factor, at + 16), d - overlap * load(factor, at + 24)
        store(row, j, a)
        store(row, j + 8, b)
        store(row, j + 16, c)
        store(row, j + 24, d)


@kernel
def select(
    selection: PivotedCholesky,
    gram: Array,
    correlations: Array,
    energy: float,
    min_gain: float,
    patience: float,
) -> int:
    """Choose among the first len(`correlations`) columns of `gram`, and return how many were chosen.

    A column that removes less than `min_gain` of the energy is still chosen, since it may open the way for
    others, until the shortfalls add up to `patience` times `min_gain`.
    """
    factor, unexplained, products = selection.factor, selection.unexplained, selection.correlations
    columns = len(correlations)
    remaining = energy
    shortfall = 0.0
    for j in range(len(unexplained)):
        put(unexplained, j, gram[j, j] if j < columns else 0.0)
        put(products, j, item(correlations, j) if j < columns else 0.0)
        least = _LEAST_FLOOR if j < columns else 1.0
        put(selection.floors, j, _NEGLIGIBLE_SHARE * abs(item(unexplained, j)) + least)
    for count in range(len(factor)):
        best = _best_column(selection)
        left, product = item(unexplained, best), item(products, best)
        gain = product / left * product if left > item(selection.floors, best) else 0.0
        shortfall = max(shortfall + min_gain - gain / remaining, 0.0)
        if not min(gain, remaining) > _NEGLIGIBLE_SHARE * energy or shortfall > patience * min_gain:
            return count
        row = factor[count]
        source = gram[best]
        pivot = math.sqrt(left)
        for j in range(columns):
            put(row, j, item(source, j))
        for j in range(columns, len(row)):
            put(row, j, 0.0)
        _take_out_earlier(factor, count, best)
        for j in range(0, len(row), LANES):
            overlap = load(row, j) * splat(1.0 / pivot)
            store(row, j, overlap)
            store(unexplained, j, load(unexplained, j) - overlap * overlap)
            store(products, j, load(products, j) - overlap * splat(product / pivot))
        put(row, best, pivot)
        put(unexplained, best, 0.0)
        put(selection.support, count, best)
        put(selection.projections, count, product / pivot)
        remaining -= gain
    return len(factor)


@kernel
def back_substitute(selection: PivotedCholesky, count: int, coefficients: Array) -> None:
    """Set the least-squares coefficients of the first `count` columns chosen."""
    for k in range(count - 1, -1, -1):
        row = selection.factor[k]
        value = item(selection.projections, k)
        for later in range(k + 1, count):
            column = item(selection.support, later)
            value -= item(row, column) * item(coefficients, column)
        put(coefficients, item(selection.support, k), value / item(row, item(selection.support, k)))


@kernel
def prune(
    selection: PivotedCholesky, count: int, allowance: float, inverse: Array, coefficients: Array
) -> int:
    """Delete chosen columns while one adds less than `allowance` to the residual's energy; return the count.

    This is Table 3 of Cotter, Kreutz-Delgado and Rao, "Backward sequential elimination for sparse vector
    subset selection". It leaves the columns that stay at the front of `support`, and the factor out of date.
    `inverse` and `coefficients` are room to work in: `count` entries each way, rounded up to whole vectors.
    """
    factor = selection.factor
    support = selection.support
    width = (count + LANES - 1) & -LANES
    # First the inverse of the factor, and then in its place, row by row, that of the Gram matrix.
    for k in range(count):
        row = inverse[k]
        for j in range(width):
            put(row, j, 1.0 if j == k else 0.0)
        for earlier in range(k):
            overlap = splat(item(factor[earlier], item(support, k)))
            for j in range(0, earlier + 1, LANES):
                store(row, j, load(row, j) - overlap * load(inverse[earlier], j))
        for j in range(0, k + 1, LANES):
            store(row, j, load(row, j) * splat(1.0 / item(factor[k], item(support, k))))
    for i in range(count):
        value = 0.0
        for k in range(i, count):
            value += item(inverse[k], i) * item(selection.projections, k)
        put(coefficients, i, value)
        for j in range(0, width, LANES):
            sums = splat(0.0)
            for k in range(max(i, j), count):
                sums = sums + splat(item(inverse[k], i)) * load(inverse[k], j)
            store(selection.correlations, j, sums)
        for j in range(0, width, LANES):
            store(inverse[i], j, load(selection.correlations, j))
    while True:
        worst = -1
        least = allowance
        for k in range(count):
            if item(support, k) >= 0 and item(coefficients, k) ** 2 < least * item(inverse[k], k):
                worst = k
                least = item(coefficients, k) ** 2 / item(inverse[k], k)
        if worst < 0:
            break
        put(support, worst, -1)
        for k in range(count):
            if item(support, k) >= 0:
                gain = item(inverse[k], worst) / item(inverse[worst], worst)
                put(coefficients, k, item(coefficients, k) - gain * item(coefficients, worst))
                for j in range(0, width, LANES):
                    store(inverse[k], j, load(inverse[k], j) - splat(gain) * load(inverse[worst], j))
    kept = 0
    for k in range(count):
        put(support, kept, item(support, k))
        kept += item(support, k) >= 0
    return kept
