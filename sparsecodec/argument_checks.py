"""Checks of the arguments of filters, solvers and analyses. Each returns the value, or names the argument."""

import math
import numbers
from collections.abc import Collection
from typing import TypeVar

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Array, Floats

Choice = TypeVar("Choice")

# Greedy selection squares sums of products of samples, and that must not overflow.
LARGEST_SAMPLE = 1e60


def check_count(name: str, value: object, low: int = 1, high: int | None = None) -> int:
    """An integer from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    count = int(value)
    if count < low or (high is not None and count > high):
        bounds = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {bounds}, not {count}")
    return count


def check_positive(name: str, value: object, high: float = math.inf) -> float:
    """A finite number above 0 and at most `high`."""
    return _check_real(name, value, high, or_zero=False)


def check_nonnegative(name: str, value: object, high: float = math.inf) -> float:
    return _check_real(name, value, high, or_zero=True)


def _check_real(name: str, value: object, high: float, *, or_zero: bool) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    number = float(value)
    is_large_enough = number >= 0 if or_zero else number > 0
    if not (math.isfinite(number) and is_large_enough and number <= high):
        low = "at least 0" if or_zero else "above 0"
        bounds = f"finite and {low}" if high == math.inf else f"{low} and at most {high:g}"
        raise ValueError(f"{name} must be {bounds}, not {value}")
    return number


def check_choice(name: str, value: Choice, choices: Collection[Choice]) -> Choice:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def _as_array(name: str, value: npt.ArrayLike) -> Array:
    try:
        return np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error


def check_array(name: str, value: npt.ArrayLike, dimensions: int, *, real: bool = False) -> Array:
    """A finite vector or matrix, as float64 or complex128. It may be the caller's own array."""
    array = _as_array(name, value)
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


def check_samples(name: str, value: npt.ArrayLike, shape: tuple[int | None, ...]) -> Floats:
    """Real numbers as a filter's kernels take them. None in `shape` is any length."""
    array = _as_array(name, value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim != len(shape) or any(
        wanted not in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
    ):
        expected = f"have shape {shape}".replace("None", "any") if shape else "be a single number"
        raise ValueError(f"{name} must {expected}, but has shape {array.shape}")
    samples: Floats = np.require(array, np.float64, ("C", "A", "W", "E"))
    if samples.size and not (samples.min() >= -LARGEST_SAMPLE and samples.max() <= LARGEST_SAMPLE):
        index = tuple(np.argwhere(~(np.abs(samples) <= LARGEST_SAMPLE))[0])
        place = f"{name}[{', '.join(map(str, index))}]" if shape else name
        raise ValueError(f"{name} must be finite and within ±{LARGEST_SAMPLE:g}: {place} is {samples[index]}")
    return samples
