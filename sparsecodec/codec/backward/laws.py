"""G.711's curves between the ranks that a frame codes and amplitudes, in which filters predict better."""

import numpy as np

from bitstream.array_types import Floats
from bitstream.native.jit import inlined
from bitstream.native.lanes import item

_RANKS = 256


def amplitudes_of(law: str) -> Floats:
    """Of ranks -128 to 127, rising strictly; empty for the law "linear"."""
    exponents, mantissas = np.divmod(np.arange(0 if law == "linear" else _RANKS // 2), 16)
    if law.startswith("ulaw"):
        sizes = (2 * mantissas + 33 << exponents) - 32.875  # The eighth parts its two zeros.
    else:
        sizes = np.where(exponents, (2 * mantissas + 33 << exponents) / 2, 2 * mantissas + 1)
    negatives = np.append(sizes[1:], sizes[-1] + 1) if law == "ulaw-one-zero" else sizes
    return np.concatenate([-negatives[::-1], sizes])


def expand_all(amplitudes: Floats, ranks: Floats) -> Floats:
    """What `expand` gives for each of `ranks`."""
    return amplitudes[np.floor(ranks).clip(-_RANKS // 2, _RANKS // 2 - 1).astype(np.int64) + _RANKS // 2]


@inlined
def expand(amplitudes: Floats, rank: float) -> float:
    return float(item(amplitudes, int(np.floor(min(max(rank, -128.0), 127.0))) + _RANKS // 2))


@inlined
def compress(amplitudes: Floats, amplitude: float) -> float:
    """The rank, with a fraction, on the line through the two nearest amplitudes."""
    below = 0
    step = _RANKS // 2
    while step:
        if below + step < _RANKS - 1 and item(amplitudes, below + step) <= amplitude:
            below += step
        step >>= 1
    low, high = item(amplitudes, below), item(amplitudes, below + 1)
    return float(below - _RANKS // 2 + (amplitude - low) / (high - low))
