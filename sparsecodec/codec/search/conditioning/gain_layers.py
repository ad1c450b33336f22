"""Fits a grid to integers, and undoes the gain that it stands for."""

import math
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import kernel
from bitstream.native.lanes import item
from sparsecodec.codec.conditioning.gains import Gain
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.search.conditioning.gain_formulas import gain_through
from sparsecodec.codec.search.conditioning.grid.fit import Grid, fit_grid
from sparsecodec.codec.search.conditioning.grid.tally import Tally, unused_share
from sparsecodec.codec.search.conditioning.grid.walk import Blur
from sparsecodec.codec.search.conditioning.word_layouts import PATCH_BITS

NO_MISFITS = np.zeros(0, np.int64)

# Rounded or cut off, perhaps after a few steps in binary32.
_INTEGER_BLUR = Blur(width=1.0, relative=2.0**-22, lean=0.5)
# Ranges of gains. 2 itself is left out, since such a grid can be near every integer.
_APART = np.array([(2.00001, math.inf)])
_CLOSE = np.array(
    [
        (2.1, math.inf),
        (1.45, 1.99999),
        (2.00001, 2.11),  # comes later, since 2.005 has all but a few values of 1.995
        (1.22, 1.46),
        (1.11, 1.225),
        (1.055, 1.112),
        (1.028, 1.056),
        (1.012, 1.029),
    ]
)
# Two small gains in a row leave no exact grid that shows, but a blurred one that corrections make exact.
_TWICE_ROUNDED = Blur(width=1.9, relative=2.0**-22, lean=0.0)
_TWICE_ROUNDED_GAPS = 0.7
_APART_IF_TWICE_ROUNDED = np.array([(2.05, math.inf)])
_MOST_PATCHES_OF_A_VALUE = 2  # A stray that is more common gets a correction.
_BLOCK = 16  # rows of a segment, at the least
_GAIN_BITS, _CORRECTION_BITS = 160, 6


class Layer(NamedTuple):
    """One gain, undone."""

    gain: Gain
    ranks: Values  # of its rows
    misfits: Integers  # the rows of the channel that it does not give


def gaps_in(values: Values, tally: Tally) -> float:
    """The `unused_share`, or 0 if low bits are unused. Ranks would hide those from segments.py."""
    gaps = unused_share(tally)
    return 0.0 if gaps and _lacks_low_bits(values) else gaps


@kernel
def _lacks_low_bits(values: Values) -> bool:
    """In more than an eighth of the blocks. Silence lacks nothing."""
    even_blocks = 0
    for start in range(0, len(values) - _BLOCK + 1, _BLOCK):
        bits = 0
        for at in range(start, start + _BLOCK):
            bits |= item(values, at)
        even_blocks += (bits != 0) & (bits & 1 == 0)
    return 8 * _BLOCK * even_blocks > len(values)


def grid_of_integers(tally: Tally, gaps: float, origin: float) -> Grid | None:
    """Gains under 2 are slow to rule out, so they are tried only as far as the share of `gaps` allows."""
    grid = fit_grid(tally, _INTEGER_BLUR, _gains_for(gaps), origin)
    if grid is None and gaps > _TWICE_ROUNDED_GAPS:
        return fit_grid(tally, _TWICE_ROUNDED, _APART_IF_TWICE_ROUNDED, origin)
    return grid


def _gains_for(gaps: float) -> Floats:
    """The ranges to search. Repeated samples can only add to the gaps, so those bound the gain."""
    if not 0 < gaps < 1:
        return _APART
    ranges = _CLOSE[_CLOSE[:, 0] < 1.05 + 1.25 * gaps]
    doubt = 0.015 + gaps / 10
    return np.concatenate(([[max(1 + gaps - doubt, _CLOSE[-1, 0]), min(1 + gaps + doubt, 1.99999)]], ranges))


def undo_gain(values: Values, tally: Tally, grid: Grid, rows: range) -> Layer | None:
    """`values` are those of `rows`. None if the gain would not pay for itself."""
    ranks = grid.numbers_of(values)
    points, numbers = tally.points, grid.numbers.copy()
    for end, inner, outward in (0, 1, -1), (-1, -2, 1):  # A clipped value may be nearest to a used point.
        if numbers[end] == numbers[inner]:
            numbers[end] += outward
            ranks[values == points[end]] += outward
    has_misfits = False
    if not grid.fits.all():
        is_kept = grid.fits | (tally.counts > _MOST_PATCHES_OF_A_VALUE)
        is_kept[_outvoted(numbers, tally.counts * is_kept)] = False
        has_misfits = not is_kept.all()
        points, numbers = points[is_kept], numbers[is_kept]
    gain = gain_through(points, numbers, grid, rows)
    misfits = rows.start + np.flatnonzero(gain.values(ranks) != values) if has_misfits else NO_MISFITS
    cost = _GAIN_BITS + _CORRECTION_BITS * len(gain.formula.corrected) + PATCH_BITS * len(misfits)
    return Layer(gain, ranks, misfits) if cost < len(rows) * math.log2(grid.gain) else None


def _outvoted(numbers: Values, counts: Integers) -> Integers:
    """The points that share their number with a more common one. `numbers` never descend."""
    shared = np.flatnonzero(numbers[1:] == numbers[:-1])
    if not len(shared):
        return shared
    rivals = np.union1d(shared, shared + 1)
    rivals = rivals[np.lexsort((-counts[rivals], numbers[rivals]))]
    return np.asarray(rivals[1:][numbers[rivals[1:]] == numbers[rivals[:-1]]])
