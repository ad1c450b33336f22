"""Orthogonal least squares on a small real problem that is known only by its inner products."""

import math

import numpy as np

from bitstream.native.jit import allocating_kernel, kernel
from sparsecodec.solvers.solution import Array, Indices, SparseSolution

# Inner products hold energies to about 1e-16, so a share this small is mostly rounding error.
_NEGLIGIBLE_SHARE = 1e-11


def orthogonal_least_squares_from_gram(
    gram: Array, correlations: Array, energy: float, *, sparsity: int, min_gain: float = 0.0
) -> SparseSolution:
    """Choose up to `sparsity` columns, given `gram` = AᵀA, `correlations` = Aᵀb and `energy` = bᵀb.

    Stops when the best column would remove less than the fraction `min_gain` of the remaining energy.
    Columns that are zero, or depend on those already chosen, are never chosen.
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
    factor, projections, support, remaining = factorise(
        gram, correlations, float(energy), min(int(sparsity), columns), float(min_gain)
    )
    coefficients = np.zeros(columns)
    back_substitute(factor, projections, support, coefficients)
    return SparseSolution(coefficients, support, math.sqrt(remaining))


@allocating_kernel
def factorise(
    gram: Array, correlations: Array, energy: float, sparsity: int, min_gain: float
) -> tuple[Array, Array, Indices, float]:
    """A Cholesky factorisation that pivots on the gain. Overwrites `correlations`.

    Returns the factor's rows, b's projection on each, the columns chosen, and the energy that remains.
    """
    columns = len(correlations)
    factor = np.empty((sparsity, columns))
    projections = np.empty(sparsity)
    support = np.empty(sparsity, np.intp)
    unexplained = np.empty(columns)
    for j in range(columns):
        unexplained[j] = gram[j, j]

    remaining = energy
    count = 0
    while count < sparsity and remaining > _NEGLIGIBLE_SHARE * energy:
        best, best_gain = -1, _NEGLIGIBLE_SHARE * energy
        for j in range(columns):
            if unexplained[j] > _NEGLIGIBLE_SHARE * abs(gram[j, j]):
                gain = correlations[j] / unexplained[j] * correlations[j]
                if gain > best_gain:
                    best, best_gain = j, gain
        if best < 0 or best_gain < min_gain * remaining:
            break
        pivot = math.sqrt(unexplained[best])
        projections[count] = correlations[best] / pivot
        for j in range(columns):
            overlap = gram[best, j]
            for k in range(count):
                overlap -= factor[k, best] * factor[k, j]
            overlap /= pivot
            factor[count, j] = overlap
            unexplained[j] -= overlap * overlap
            correlations[j] -= overlap * projections[count]
        factor[count, best] = pivot
        unexplained[best] = 0.0
        support[count] = best
        remaining -= best_gain
        count += 1
    return factor, projections, support[:count], max(remaining, 0.0)


@kernel
def back_substitute(factor: Array, projections: Array, support: Indices, coefficients: Array) -> None:
    """Set the least-squares coefficients of `support`, which may be any first part of `factorise`'s."""
    for k in range(len(support) - 1, -1, -1):
        value = projections[k]
        for later in range(k + 1, len(support)):
            value -= factor[k, support[later]] * coefficients[support[later]]
        coefficients[support[k]] = value / factor[k, support[k]]
