"""How well a dictionary can tell sparse vectors apart: section 3.1 of Onose's thesis."""

import math
from typing import Any

import numpy as np

from sparsecodec.solvers.common.checks import whole_number
from sparsecodec.solvers.common.factorisation import DEPENDENT
from sparsecodec.solvers.dictionaries.dictionary import as_dictionary, build, reciprocals
from sparsecodec.solvers.subsets import MAX_SUBSETS, check_search, subset_batches


def coherence(A: Any) -> float:
    """The largest |cosine| between two different columns. Zero columns are left out."""
    dictionary = as_dictionary(A)
    weights, largest = reciprocals(dictionary.column_norms), 0.0
    for index in range(dictionary.shape[1] - 1):
        overlaps = np.abs(dictionary.rmatvec(dictionary.column(index) * weights[index])) * weights
        largest = max(largest, float(overlaps[index + 1 :].max()))
    return min(largest, 1.0)


def coherence_bound(A: Any) -> int:
    """The largest k < (1 + 1 ÷ coherence) ÷ 2.

    Any x with up to k non-zeros is the sparsest solution of A x = b. OMP finds it, and so does basis pursuit
    if the columns are normalised. A zero column makes it 0.
    """
    dictionary = as_dictionary(A)
    if not dictionary.column_norms.all():
        return 0
    # The margin keeps the inequality strict where rounding has lowered a coherence such as 1/3.
    bound = (1 + 1 / (coherence(dictionary) + 1e-12)) / 2
    return min(math.ceil(bound) - 1, dictionary.shape[1])


def spark(A: Any, *, max_subsets: int = MAX_SUBSETS) -> int:
    """The fewest columns that depend on each other; one more than there are, if they are independent.

    Raises `SearchTooLargeError` on reaching a size that has more than `max_subsets` subsets.
    """
    dictionary = as_dictionary(A)
    matrix = build(dictionary) * reciprocals(dictionary.column_norms)
    columns, rank = dictionary.shape[1], int(np.linalg.matrix_rank(matrix, DEPENDENT))
    if rank == columns:
        return columns + 1
    for size in range(1, rank + 1):
        check_search("the spark", columns, size, max_subsets, f"it is from {size} to {rank + 1}")
        for _, subsets in subset_batches(matrix, size):
            if np.linalg.svd(subsets, compute_uv=False).min() <= DEPENDENT:
                return size
    return rank + 1


def restricted_isometry_constant(A: Any, sparsity: int, *, max_subsets: int = MAX_SUBSETS) -> float:
    """The least δ with (1 − δ)‖x‖² ≤ ‖A x‖² ≤ (1 + δ)‖x‖² for all x with up to `sparsity` non-zeros.

    The columns are normalised first. Raises `SearchTooLargeError` for more than `max_subsets` subsets.
    """
    dictionary = as_dictionary(A)
    size = min(whole_number("sparsity", sparsity, 1), dictionary.shape[1])
    instead = "it is at most (sparsity − 1) × coherence"
    check_search("the restricted-isometry constant", dictionary.shape[1], size, max_subsets, instead)
    return max(
        float(np.abs(np.linalg.eigvalsh(subsets.conj() @ subsets.mT) - 1).max())
        for _, subsets in subset_batches(build(dictionary) * reciprocals(dictionary.column_norms), size)
    )
