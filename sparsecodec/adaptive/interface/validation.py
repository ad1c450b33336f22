"""Checks of the filters' arguments. Each returns the value in the form that kernels take."""

import math
import numbers
from collections.abc import Collection
from typing import TypeVar

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats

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


def check_positive(name: str, value: object, high: float = math.inf, *, or_zero: bool = False) -> float:
    """A finite number above 0 and at most `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    number = float(value)
    if not (math.isfinite(number) and (0 < number <= high or (or_zero and number == 0))):
        low = "at least 0" if or_zero else "above 0"
        limit = "finite" if high == math.inf else f"at most {high:g}"
        raise ValueError(f"{name} must be {low} and {limit}, not {number}")
    return number


def check_forgetting(value: object) -> float:
    return check_positive("forgetting", value, 1.0)


def check_choice(name: str, value: Choice, choices: Collection[Choice]) -> Choice:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def check_samples(name: str, value: npt.ArrayLike, shape: tuple[int | None, ...]) -> Floats:
    """Finite real numbers of the given shape, in which None is any length."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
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
