"""Closes the gaps between the values that a channel uses, so that it is coded as ranks among them.

Audio that was amplified after it was quantised lies on a grid, and its ranks are the original samples. The
grid may hold for the whole channel or for stretches of it. Values that lie on no grid are listed.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Integers
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.conditioning.affine import NEVER, Affine
from sparsecodec.codec.conditioning.gains import MOST_LAYERS, TO_NEAREST, Gain, write_gains
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.conditioning.value_tables import read_tables, write_ladder, write_tables
from sparsecodec.codec.search.conditioning.gain_formulas import ladder_through
from sparsecodec.codec.search.conditioning.gain_layers import (
    NO_MISFITS,
    Layer,
    gaps_in,
    grid_of_integers,
    undo_gain,
)
from sparsecodec.codec.search.conditioning.gain_stretches import StretchSearch
from sparsecodec.codec.search.conditioning.grid.fit import Grid
from sparsecodec.codec.search.conditioning.grid.tally import Tally, tally_of, unused_share
from sparsecodec.codec.search.conditioning.value_lists import list_values, may_be_listed
from sparsecodec.codec.search.conditioning.word_layouts import PATCH_BITS
from sparsecodec.codec.search.sampling import scattered

_FEWEST_ROWS = 64
_MOST_USED_SHARE, _FEWEST_AROUND = 0.93, 8
_SHORT_TABLE, _SHORT_TABLE_BITS = 256, 224  # A table of so few values may take fewer bytes than gains do.
_GLANCE = 64
_HARMLESS_MISFITS = 1 / 3000
_CENTRE_PROBE = 256
_FAR_SPREADS = 2.0


class Ranking(NamedTuple):
    ranks: Values
    fields: bytes  # from which `read_tables` gets the values back ...
    misfits: Integers  # ... in all rows but these
    grid: Grid | None = None  # if it alone gives the ranks, and other channels may share the fields


def find_ranking(values: Values, *, is_thorough: bool) -> Ranking | None:
    """Unless it `is_thorough`, the search for stretches starts only if the whole channel leaves gaps."""
    if len(values) < _FEWEST_ROWS:
        return None
    tally = tally_of(values)
    gaps = gaps_in(values, tally)
    grid = grid_of_integers(tally, gaps, _origin_of(tally))
    if grid and (ranking := _rank_on_grid(values, tally, grid)):
        return ranking
    if gaps or is_thorough:
        return _rank_stretches(values, gaps > 0)
    return None


def rank_like(other: Ranking, values: Values) -> Ranking | None:
    """With the fields of another channel, if they give nearly all `values`. That needs no search."""
    if other.grid is None or not other.grid.has(values[:: len(values) // _GLANCE + 1].copy()).all():
        return None
    ranks = other.grid.numbers_of(values)
    misfits = np.flatnonzero(read_tables(FieldReader(other.fields), ranks) != values)
    is_coarser = np.gcd.reduce(ranks[:: len(values) // _GLANCE + 1] - ranks[0]) != 1
    if is_coarser or len(misfits) > _HARMLESS_MISFITS * len(values):
        return None
    return other._replace(ranks=ranks, misfits=misfits)


def listed_or(rival: Ranking | None, values: Values, rows: range) -> Ranking | None:
    """A table for these rows if that is better, or else the `rival`."""
    stretch = list_values(values, rows, rival.ranks if rival else values, _bits_of(rival))
    if stretch is None:
        return rival
    writer = FieldWriter()
    return Ranking(write_tables(writer, values, [stretch]), bytes(writer.data), NO_MISFITS)


def far_centre(values: Values) -> int:
    """The constant part of `values` if it is worth taking out, or else 0. Filters would spend a tap on it."""
    some = values[scattered(len(values), _CENTRE_PROBE)]
    mean = float(some.mean())
    spread = float(np.abs(some - mean).mean())
    if len(values) < _CENTRE_PROBE or not 0 < _FAR_SPREADS * spread < abs(mean):
        return 0
    # A multiple of any power of two that some stretch may have in common.
    grain = 1 << max(int(spread).bit_length() - 3, 0)
    centre = round(mean / grain) * grain
    return centre if max(int(values.max()) - centre, centre - int(values.min()), abs(centre)) < 2**31 else 0


def _origin_of(tally: Tally) -> float:
    """Rank 0 is near the middle, since filters would spend a tap on an offset. Silence is best left at 0."""
    return tally.median if 4 * abs(tally.median) > tally.spread else 0.0


def _rank_on_grid(values: Values, tally: Tally, grid: Grid) -> Ranking | None:
    inner = grid.tally_of_numbers(tally)
    gaps = _holes_in(inner)
    layers = _undo_gains(values, tally, grid) if gaps and grid_of_integers(inner, gaps, 0.0) else []
    ranking = _by_gains(values, layers) if len(layers) > 1 else _by_one_gain(values, tally, grid)
    may_be_shorter = len(tally.points) <= _SHORT_TABLE and _bits_of(ranking) > _SHORT_TABLE_BITS
    may_be_denser = gaps > 0 and len(layers) < 2 and may_be_listed(inner, _bits_of(ranking))
    tries_table = may_be_shorter or may_be_denser
    if ranking and (gaps or tries_table):
        ranking = ranking._replace(grid=None)
    return listed_or(ranking, values, range(len(values))) if tries_table else ranking


def _holes_in(tally: Tally) -> float:
    """The `unused_share` if values near the median are missing. A converter's flaws only make some rare."""
    reach = max(tally.spread / 2, _FEWEST_AROUND)
    start, stop = np.searchsorted(tally.points, (tally.median - reach, tally.median + reach))
    return unused_share(tally) if stop - start < _MOST_USED_SHARE * 2 * reach else 0.0


def _bits_of(ranking: Ranking | None) -> int:
    return 8 * len(ranking.fields) + PATCH_BITS * len(ranking.misfits) if ranking else 0


def _by_one_gain(values: Values, tally: Tally, grid: Grid) -> Ranking | None:
    """A ladder where it will do, since it is shorter, and format 2 has it."""
    if ladder := ladder_through(tally.points, grid):
        writer = FieldWriter()
        write_ladder(writer, ladder)
        return Ranking(grid.numbers_of(values), bytes(writer.data), NO_MISFITS, grid)
    layer = undo_gain(values, tally, grid, range(len(values)))
    if layer is None:
        return None
    ranking = _by_gains(values, [layer])
    return ranking._replace(grid=grid) if _may_serve_others(layer.gain, tally, grid) else ranking


def _may_serve_others(gain: Gain, tally: Tally, grid: Grid) -> bool:
    """Another channel will lack about as many corrections as this one uses only once."""
    counts = tally.counts[np.searchsorted(grid.numbers[:-1], gain.formula.corrected)]
    return bool(np.count_nonzero(counts == 1) <= _HARMLESS_MISFITS * tally.samples)


def _undo_gains(values: Values, tally: Tally, grid: Grid | None) -> list[Layer]:
    """Each gain that was applied to the whole channel, the last one first."""
    layers: list[Layer] = []
    while grid and (layer := undo_gain(values, tally, grid, range(len(values)))):
        layers.append(layer)
        values = layer.ranks
        tally = tally_of(values)
        gaps = _holes_in(tally) if len(layers) < MOST_LAYERS else 0.0
        grid = grid_of_integers(tally, gaps, _origin_of(tally)) if gaps else None
    return layers


def _by_gains(values: Values, layers: list[Layer]) -> Ranking:
    """`layers` are in the order in which they were undone."""
    ranks = values.copy()
    for layer in layers:
        ranks[layer.gain.start : layer.gain.stop] = layer.ranks
    gains = [layer.gain for layer in reversed(layers)]
    is_in_stretches = len(layers[0].ranks) < len(values)  # Those count their ranks from the value 0.
    if is_in_stretches and (centre := far_centre(ranks)):
        ranks -= np.int32(centre)
        gains.insert(0, Gain(0, len(values), TO_NEAREST, centre, Affine(False, NEVER, 0.0, 1.0, 0.0)))
    writer = FieldWriter()
    write_gains(writer, gains)
    return Ranking(ranks, bytes(writer.data), np.concatenate([layer.misfits for layer in layers]))


def _rank_stretches(values: Values, is_gappy: bool) -> Ranking | None:
    search = StretchSearch(values)
    search.look_into(range(len(values)))
    ranking = _by_gains(values, search.layers) if search.layers else None
    if search.unsolved:
        # A channel has gains or tables, so a table must also cover what the gains do.
        parts = [*search.unsolved, *(range(layer.gain.start, layer.gain.stop) for layer in search.layers)]
        rows = range(min(part.start for part in parts), max(part.stop for part in parts))
        return listed_or(ranking, values, rows)
    if is_gappy and not ranking:
        return listed_or(None, values, range(len(values)))
    return ranking
