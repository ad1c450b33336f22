"""Where the searches look when they cannot afford to look everywhere."""

from functools import lru_cache

import numpy as np

from bitstream.array_types import Array, Integers

_GOLDEN_RATIO = 0.6180339887498949
_CHANGES = 2048


def scattered(length: int, count: int) -> Integers:
    """At most `count` ascending places under `length`.

    Their steps are unequal, since equal ones could meet a single phase of a periodic signal.
    """
    if length <= count:
        return np.arange(length)
    turns = np.arange(count)
    starts, stops = turns * length // count, (turns + 1) * length // count
    return np.asarray(starts + _fractions(count) * (stops - starts), np.int64)


def before_changes(samples: Array) -> Integers:
    """Some places whose sample differs from the next. Silence fits every pattern, so it is no evidence."""
    changes = np.flatnonzero(samples[1:] != samples[:-1])
    return changes[scattered(len(changes), _CHANGES)]


@lru_cache(maxsize=8)
def _fractions(count: int) -> np.ndarray:
    return np.arange(count) * _GOLDEN_RATIO % 1
