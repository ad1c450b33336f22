"""Checks of the arguments of solvers and analyses. Each error names the argument."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike

from bitstream.array_types import Array


def finite_array(name: str, value: ArrayLike, dimensions: int, *, real: bool = False) -> Array:
    """`value` as float64 or complex128. It may be the caller's own array."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    if array.ndim != dimensions:
        kind = "vector" if dimensions == 1 else "matrix"
        raise ValueError(f"{name} must be a {kind}, but has shape {array.shape}")
    if real and array.dtype.kind == "c":
        raise ValueError(f"{name} must be real")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def whole_number(name: str, value: object, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def magnitude(name: str, value: object, *, or_zero: bool = True) -> float:
    """A finite number that is not negative."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    number = float(value)
    if not (0 < number < math.inf or (or_zero and number == 0)):
        raise ValueError(f"{name} must be finite and {'at least' if or_zero else 'above'} 0, not {value}")
    return number


def unit_scale(values: Array) -> float:
    """A power of two that brings `values` near 1 without rounding, so that squares stay in range."""
    return math.ldexp(1.0, math.frexp(float(np.abs(values).max(initial=0)))[1] - 1)
