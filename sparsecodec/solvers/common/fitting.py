"""The last step of every solver: from chosen columns to a `SparseSolution`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bitstream.array_types import Array
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, build, reciprocals
from sparsecodec.solvers.solution import SparseSolution

ROUNDING = 1e-13
"""A part of b that is this small a share of its norm is rounding error."""


def unit_scale(values: Array) -> float:
    """A power of two that brings `values` near 1 without rounding, so that squares stay in range."""
    _, exponent = math.frexp(float(np.abs(values).max(initial=0)))
    return math.ldexp(1.0, exponent - 1)


def norm_of(vector: Array) -> float:
    scale = unit_scale(vector)
    return scale * float(np.linalg.norm(vector / scale))


def solution_of(dictionary: Dictionary, b: Array, support: ArrayLike, values: Array) -> SparseSolution:
    """Leaves out the columns whose part is rounding error."""
    indices = np.asarray(support, np.intp)
    used = np.abs(values) * dictionary.column_norms[indices] > ROUNDING * norm_of(b)
    coefficients = np.zeros(dictionary.shape[1], b.dtype)
    coefficients[indices[used]] = values[used]
    return SparseSolution(coefficients, indices[used], norm_of(b - dictionary.matvec(coefficients)))


def least_squares_on(dictionary: Dictionary, b: Array, support: ArrayLike) -> SparseSolution:
    indices = np.sort(np.asarray(support, np.intp))
    scales = reciprocals(dictionary.column_norms[indices])
    values = np.linalg.lstsq(build(dictionary, indices) * scales, b)[0] * scales
    return solution_of(dictionary, b, indices, values)
