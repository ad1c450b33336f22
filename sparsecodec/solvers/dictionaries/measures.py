"""How well a dictionary can tell sparse vectors apart: section 3.1 of Onose's thesis."""

import math
from typing import Any

import numpy as np

from sparsecodec.argument_checks import check_count
from sparsecodec.solvers.common.factorisation import DEPENDENT
from sparsecodec.solvers.dictionaries.dictionary import as_dictionary, build, reciprocals
from sparsecodec.solvers.subsets import MAX_SUBSETS, check_search, subset_batches


def coherence(A: Any) -> float:
    """How alike the two most similar columns are. Zero columns are left out.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        The matrix, m × n, whose columns are to be chosen from.

    Returns
    -------
    float
        The largest absolute cosine between two different columns.

    Examples
    --------
    >>> round(coherence([[1, 0, 0.6], [0, 1, 0.8]]), 3)
    0.8
    """
    dictionary = as_dictionary(A)
    weights = reciprocals(dictionary.column_norms)
    largest = 0.0
    for index in range(dictionary.shape[1] - 1):
        overlaps = np.abs(dictionary.rmatvec(dictionary.column(index) * weights[index])) * weights
        largest = max(largest, float(overlaps[index + 1 :].max()))
    return min(largest, 1.0)


def coherence_bound(A: Any) -> int:
    """How many non-zeros the coherence guarantees can be recovered.

    Any x with up to that many is the sparsest solution of A x = b. OMP finds it, and so does basis pursuit if
    the columns are normalised.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        The matrix, m × n, whose columns are to be chosen from.

    Returns
    -------
    int
        The largest k < (1 + 1 ÷ coherence) ÷ 2. A zero column makes it 0.

    Examples
    --------
    >>> coherence_bound([[1, 0, 0.6], [0, 1, 0.8]])
    1
    """
    dictionary = as_dictionary(A)
    if not dictionary.column_norms.all():
        return 0
    # The margin keeps the inequality strict where rounding has lowered a coherence such as 1/3.
    bound = (1 + 1 / (coherence(dictionary) + 1e-12)) / 2
    return min(math.ceil(bound) - 1, dictionary.shape[1])


def spark(A: Any, *, max_subsets: int = MAX_SUBSETS) -> int:
    """The fewest columns that depend on each other.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        The matrix, m × n, whose columns are to be chosen from.
    max_subsets : int
        The most subsets of columns to try. A larger search raises `SearchTooLargeError`.

    Returns
    -------
    int
        That number, or n + 1 if all columns are independent.

    Examples
    --------
    >>> spark([[1, 0, 0.6], [0, 1, 0.8]])
    3
    """
    dictionary = as_dictionary(A)
    matrix = build(dictionary) * reciprocals(dictionary.column_norms)
    columns = dictionary.shape[1]
    rank = int(np.linalg.matrix_rank(matrix, DEPENDENT))
    if rank == columns:
        return columns + 1
    for size in range(1, rank + 1):
        check_search("the spark", columns, size, max_subsets, f"it is from {size} to {rank + 1}")
        for _, subsets in subset_batches(matrix, size):
            if np.linalg.svd(subsets, compute_uv=False).min() <= DEPENDENT:
                return size
    return rank + 1


def restricted_isometry_constant(A: Any, sparsity: int, *, max_subsets: int = MAX_SUBSETS) -> float:
    """How far A, with its columns normalised, can change the energy of a sparse vector.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator or Dictionary
        The matrix, m × n, whose columns are to be chosen from.
    sparsity : int
        The most non-zeros in x.
    max_subsets : int
        The most subsets of columns to try. A larger search raises `SearchTooLargeError`.

    Returns
    -------
    float
        The least δ with (1 − δ)‖x‖² ≤ ‖A x‖² ≤ (1 + δ)‖x‖² for all such x.

    Examples
    --------
    >>> round(restricted_isometry_constant([[1, 0, 0.6], [0, 1, 0.8]], 2), 3)
    0.8
    """
    dictionary = as_dictionary(A)
    size = min(check_count("sparsity", sparsity), dictionary.shape[1])
    instead = "it is at most (sparsity − 1) × coherence"
    check_search("the restricted-isometry constant", dictionary.shape[1], size, max_subsets, instead)
    return max(
        float(np.abs(np.linalg.eigvalsh(subsets.conj() @ subsets.mT) - 1).max())
        for _, subsets in subset_batches(build(dictionary) * reciprocals(dictionary.column_norms), size)
    )
