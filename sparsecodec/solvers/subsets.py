"""Searches through every subset of columns, for small problems only."""

import math
from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_count
from sparsecodec.solvers.common.factorisation import DEPENDENT
from sparsecodec.solvers.common.fitting import least_squares_on, unit_scale
from sparsecodec.solvers.dictionaries.dictionary import as_problem, build, reciprocals
from sparsecodec.solvers.solution import Indices, SparseSolution

MAX_SUBSETS = 2_000_000
_BATCH_NUMBERS = 1 << 17


class SearchTooLargeError(ValueError):
    """An exact answer would need more subsets of columns than `max_subsets` allows."""


def check_search(what: str, columns: int, size: int, max_subsets: int, instead: str) -> None:
    count = math.comb(columns, size)
    if count > check_count("max_subsets", max_subsets):
        amount = f"{count:,}" if count < 10**12 else f"about 1e{math.log10(count):.0f}"
        raise SearchTooLargeError(
            f"{what} needs all {amount} subsets of {size} of the {columns} columns, "
            f"and max_subsets is {max_subsets:,}: {instead}"
        )


def subset_batches(matrix: Array, size: int) -> Iterator[tuple[Indices, Array]]:
    """All subsets of `size` columns: their indices, and their columns as subsets × `size` × rows."""
    rows, columns = matrix.shape
    subsets = combinations(range(columns), size)
    by_column = np.ascontiguousarray(matrix.T)
    batch = _BATCH_NUMBERS // (rows * size) + 1
    while len(indices := np.fromiter(chain.from_iterable(islice(subsets, batch)), np.intp)):
        yield indices.reshape(-1, size), by_column[indices.reshape(-1, size)]


def exhaustive_search(
    A: Any, b: ArrayLike, sparsity: int, *, max_subsets: int = MAX_SUBSETS
) -> SparseSolution:
    """Try every subset of columns for the best fit. This is the reference for the other solvers.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        The matrix, m × n, whose columns are to be chosen from.
    b : array_like
        The m values to fit.
    sparsity : int
        The number of columns.
    max_subsets : int
        The most subsets of columns to try. A larger search raises `SearchTooLargeError`.

    Returns
    -------
    SparseSolution
        The coefficients, the columns in use and the norm of the residual.

    Examples
    --------
    >>> A, b = [[1, 0, 0.6], [0, 1, 0.8]], [1.2, 1.6]
    >>> exhaustive_search(A, b, 1).coefficients.round(3).tolist()
    [0.0, 0.0, 2.0]
    """
    dictionary, target = as_problem(A, b)
    size = min(check_count("sparsity", sparsity, 0), *dictionary.shape)
    check_search("exhaustive search", dictionary.shape[1], size, max_subsets, "use a greedy solver")
    best = np.zeros(0, np.intp)
    least = math.inf
    if size:
        matrix = build(dictionary) * reciprocals(dictionary.column_norms)
        for indices, columns in subset_batches(matrix, size):
            errors = _errors(columns, target / unit_scale(target))
            if errors.min() < least:
                best = indices[errors.argmin()]
                least = errors.min()
    return least_squares_on(dictionary, target, best)


def _errors(columns: Array, b: Array) -> Array:
    """The norm of each subset's residual, by modified Gram-Schmidt, which passes over dependent columns."""
    vectors = np.concatenate((columns, np.broadcast_to(b, (len(columns), 1, len(b)))), axis=1)
    for place in range(columns.shape[1]):
        pivot, later = vectors[:, place, None], vectors[:, place + 1 :]
        energies = np.vecdot(pivot, pivot).real
        weights = reciprocals(np.where(energies > DEPENDENT**2, energies, 0.0))
        later -= (np.vecdot(pivot, later) * weights)[..., None] * pivot
    return np.asarray(np.linalg.norm(vectors[:, -1], axis=1))
