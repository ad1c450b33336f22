"""A thin QR factorisation that columns join and leave."""

import math
from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs, qr_delete

from bitstream.array_types import Array

DEPENDENT = 1e-10
"""A column with less than this share of its norm outside the span of others counts as depending on them."""

_FIRST_ROOM = 8  # columns; it doubles when it is full


def energy_of(vector: Array) -> float:
    return float(np.vdot(vector, vector).real)


class UpdatedQR:
    """Q R of the chosen columns. Adding or removing one costs O(rows × chosen)."""

    def __init__(self, rows: int, dtype: np.dtype[Any]) -> None:
        self.size = 0
        self._basis = np.empty((_FIRST_ROOM, rows), dtype)  # Qᵀ
        self._triangle = np.zeros((_FIRST_ROOM, _FIRST_ROOM), dtype, order="F")
        self._solve = get_blas_funcs("trsv", dtype=dtype)

    @property
    def basis(self) -> Array:
        """The columns of Q, as rows."""
        return self._basis[: self.size]

    def append(self, column: Array) -> bool:
        """Add `column`, unless it depends on the others."""
        basis, size = self.basis, self.size
        energy = energy_of(column)
        overlaps = (basis @ column.conj()).conj()
        rest = column - overlaps @ basis
        left = energy_of(rest)
        if left < energy / 2:  # Cancellation spoils orthogonality, and a second pass restores it.
            again = (basis @ rest.conj()).conj()
            rest -= again @ basis
            overlaps += again
            left = energy_of(rest)
        if left <= DEPENDENT**2 * energy:
            return False
        if size == len(self._basis):
            self._basis = np.concatenate((self._basis, np.empty_like(self._basis)))
            grown = np.zeros((2 * size, 2 * size), self._triangle.dtype, order="F")
            grown[:size, :size] = self._triangle
            self._triangle = grown
        self._basis[size] = rest / math.sqrt(left)
        self._triangle[:size, size] = overlaps
        self._triangle[size, size] = math.sqrt(left)
        self.size += 1
        return True

    def remove(self, place: int) -> None:
        size = self.size - 1
        if place < size:
            triangle = self._triangle[: self.size, : self.size]
            q, r = qr_delete(self.basis.T, triangle, place, 1, "col", overwrite_qr=True, check_finite=False)
            self._basis[:size] = q.T[:size]
            self._triangle[:size, :size] = r[:size]
        self.size = size

    def solve(self, values: Array, *, transposed: bool = False) -> Array:
        """R⁻¹ or R⁻ᵀ times `values`, for the first len(`values`) columns."""
        size = len(values)
        if not size:
            return values
        return np.asarray(self._solve(self._triangle[:size, :size], values, trans=int(transposed)))
