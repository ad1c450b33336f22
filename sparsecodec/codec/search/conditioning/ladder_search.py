"""Finds a gain of 2 or more that was applied to a whole channel after it was quantised."""

import numpy as np

from bitstream.array_types import Integers
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.conditioning.value_tables import Ladder
from sparsecodec.codec.search.sampling import scattered

_PROBE_SIZE = 1024
_FEWEST_VALUES = 4
_FEWEST_SAMPLES = 64
_HALVINGS = 40


def find_ladder(values: Values) -> Ladder | None:
    """A ladder that has every one of `values`, with rank 0 near their middle."""
    probe = np.sort(values[scattered(len(values), _PROBE_SIZE)]).astype(np.int64)
    gaps = np.diff(probe)
    if len(probe) < _FEWEST_SAMPLES or (gaps == 1).any() or np.count_nonzero(gaps == 0) < 4:
        return None
    ordered = np.sort(values)
    used = ordered[np.append(True, ordered[1:] != ordered[:-1])].astype(np.int64)
    if len(used) < _FEWEST_VALUES:
        return None
    ranks = _ranks_of(used)
    gain = _tightest_gain(used - used[0], ranks) if ranks is not None else None
    if ranks is None or gain is None:
        return None
    ranks -= ranks[np.searchsorted(used, probe[len(probe) // 2])]
    for precision in range(31):
        scaled_gain = round(gain * (1 << precision))
        offsets = (used << precision) - ranks * scaled_gain
        if offsets.max() - offsets.min() < 1 << precision:
            return Ladder(precision, scaled_gain, int(offsets.max()))
    return None


def _ranks_of(used: Integers) -> Integers | None:
    """Neighbours on a ladder lie the gain apart, rounded down or up. Ever longer gaps make it more exact."""
    gaps = np.diff(used)
    if gaps.min() < 2:
        return None
    gain = gaps[gaps <= gaps.min() + 1].mean()
    for longest in 4, 32:
        steps = np.rint(gaps / gain)
        gain = gaps[steps <= longest].sum() / steps[steps <= longest].sum()
    steps = np.rint(gaps / gain).astype(np.int64)
    # A few scattered values fit some ladder by chance.
    if np.count_nonzero(steps == 1) < min(len(gaps) // 2, 24):
        return None
    return np.append(0, np.cumsum(steps))


def _tightest_gain(used: Integers, ranks: Integers) -> float | None:
    """The gain whose line leaves the narrowest band of misses, if that is under 1. Both arrays start at 0."""
    low, high = (used[-1] - 1) / ranks[-1], (used[-1] + 1) / ranks[-1]
    for _ in range(_HALVINGS):
        gain = (low + high) / 2
        misses = used - gain * ranks
        above, below = misses.argmax(), misses.argmin()
        width = misses[above] - misses[below]
        if width - (high - low) * ranks[-1] > 1:
            return None
        if (high - low) * ranks[-1] < (1 - width) / 4:
            return float(gain)
        low, high = (gain, high) if ranks[above] > ranks[below] else (low, gain)
    return None
