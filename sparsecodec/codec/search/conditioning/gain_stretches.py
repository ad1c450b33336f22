"""Finds gains that hold for only a stretch of a channel, as in a recording that was edited or faded."""

from itertools import pairwise

import numpy as np

from bitstream.limits import MAX_TABLES
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.search.conditioning.gain_layers import Layer, gaps_in, grid_of_integers, undo_gain
from sparsecodec.codec.search.conditioning.grid.fit import Grid, Mask
from sparsecodec.codec.search.conditioning.grid.tally import Tally, tally_of, unused_share

_PARTS = 4  # A channel without a grid is cut up and searched again, and so is each long part.
_SHORTEST_PART = 1 << 11
_LONG_PART = 1 << 16
_LONG_PART_WITH_GAPS = 1 << 15  # Gaps without a grid suggest a gain that ends inside the part.
_GROWTHS = 2
_OVERRUN = 256  # rows
_MOST_STRETCHES = MAX_TABLES - 1  # One more gain may take out their centre.


class StretchSearch:
    """Goes through a channel from its start. A grid that one part has is followed as far as it holds."""

    def __init__(self, values: Values) -> None:
        self._values = values
        self._done = 0
        self.layers: list[Layer] = []
        self.unsolved: list[range] = []  # the parts that leave gaps, and have no grid

    def look_into(self, rows: range) -> None:
        parts = min(_PARTS, len(rows) // _SHORTEST_PART)
        if parts < 2:
            return
        edges = [rows.start + len(rows) * part // parts for part in range(parts + 1)]
        for start, stop in pairwise(edges):
            rest = range(max(start, self._done), stop)
            if 4 * len(rest) > stop - start and len(self.layers) < _MOST_STRETCHES:
                self._search(rest)

    def _search(self, rows: range) -> None:
        values = self._values[rows.start : rows.stop]
        tally = tally_of(values)
        gaps = gaps_in(values, tally)
        grid = grid_of_integers(tally, gaps, 0.0) if gaps else None
        if grid and (layer := self._follow(tally, grid, rows)):
            self.layers.append(layer)
            self._done = layer.gain.stop
            self.unsolved = [part for part in self.unsolved if part[len(part) // 2] < layer.gain.start]
        elif len(rows) >= _LONG_PART:
            self.look_into(rows)
        elif gaps and not self._finds_gain_inside(rows):
            self.unsolved.append(rows)

    def _finds_gain_inside(self, rows: range) -> bool:
        known = len(self.layers)
        if len(rows) >= _LONG_PART_WITH_GAPS:
            self.look_into(rows)
        return len(self.layers) > known

    def _follow(self, tally: Tally, grid: Grid, rows: range) -> Layer | None:
        """A longer stretch gives a better grid, and that a longer stretch."""
        for _ in range(_GROWTHS):
            off = np.flatnonzero(_are_off(self._values, tally, grid))
            start = max(self._done, int(off[off < rows.start].max(initial=-1)) + 1)
            longer = range(start, int(off[off >= rows.stop].min(initial=len(self._values))))
            if longer == rows or not (found := self._refit(longer) or self._refit(_drawn_in(longer, rows))):
                break
            tally, grid, rows = found
        return undo_gain(self._values[rows.start : rows.stop], tally, grid, rows)

    def _refit(self, rows: range) -> tuple[Tally, Grid, range] | None:
        tally = tally_of(self._values[rows.start : rows.stop])
        grid = grid_of_integers(tally, unused_share(tally), 0.0)
        return (tally, grid, rows) if grid else None


def _drawn_in(longer: range, rows: range) -> range:
    """A stretch runs on past the end of its gain while samples fit by chance, and those can spoil a fit."""
    return range(min(longer.start + _OVERRUN, rows.start), max(longer.stop - _OVERRUN, rows.stop))


def _are_off(values: Values, tally: Tally, grid: Grid) -> Mask:
    """For each value, whether it ends a stretch that has this tally and grid."""
    is_off = ~grid.has(values)
    if grid.gain < 2:  # An unused value may lie as near to a point as the one that stands for it.
        used = tally.points[grid.fits].astype(np.int32)
        rivals = [(used + side)[grid.numbers_of(used + side) == grid.numbers[grid.fits]] for side in (-1, 1)]
        is_off |= np.isin(values, np.concatenate(rivals))
    is_off &= (values != values.min()) & (values != values.max())  # Those may be clipped.
    # Under a large offset, another gain moves the values far away. Some of them fit by chance.
    lowest, highest = int(tally.points[0]), int(tally.points[-1])
    reach = 4 * (highest - lowest)
    return np.asarray(is_off | (values < lowest - reach) | (values > highest + reach))
