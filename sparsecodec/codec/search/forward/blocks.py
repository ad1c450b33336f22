"""Cuts a channel into blocks, and chooses each block's taps with the solvers.

Gram matrices add. So one is made for each *unit* of rows, and orthogonal least squares tries every aligned
run of 1, 2, 4, ... units as a block. The cheapest cut wins, and backward elimination prunes its taps.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array
from bitstream.native.jit import encoder_kernel, inlined
from bitstream.native.lanes import LANES, aligned, item, load, put, store
from sparsecodec.codec.forward.channel_head import POINT
from sparsecodec.codec.forward.taps import KINDS, reset_exponents, taps_of_block
from sparsecodec.codec.search.forward.channel_writer import Blocks
from sparsecodec.codec.search.forward.products import (
    WEIGHT_ROWS,
    Workspace,
    gram_width,
    multiply_columns,
    new_workspace,
)
from sparsecodec.codec.search.forward.rounding import RoundingRoom, round_taps
from sparsecodec.solvers.gram import PivotedCholesky, new_selection, prune, select
from sparsecodec.solvers.solution import Indices

LONGEST_UNIT = 2048

_SPAN_UNITS = 16  # that are cut at a time, which bounds the memory
_TAP_BITS = 13.0  # what the search expects a tap to cost
_BLOCK_BITS = 60.0
_PATIENCE = 3.0
_TAP_SHARE = 2 * math.log(2) * _TAP_BITS  # A tap pays if it removes this many times the residual's variance.
_ROUNDING_ENERGY = 0.03  # Rounding to integers keeps an error from vanishing.
_MOST_SPARE = 16


class Search(NamedTuple):
    weights: Array  # one for each stretch of `WEIGHT_ROWS`
    unit: int  # rows
    longest: int  # units in a block
    most_taps: int


class _Columns(NamedTuple):
    """Those of a channel's Gram matrices: its candidates in reverse order, and then the channel itself."""

    signal: Array
    at: int  # where the channel starts in `signal`
    offsets: Indices
    starts: Indices  # of the runs of neighbouring offsets


class _Solver(NamedTuple):
    """Room to work in, for one number of candidates."""

    products: Workspace
    running: Array  # the Gram matrix of the first 0, 1, 2, ... units
    gram: Array
    selection: PivotedCholesky
    costs: Array  # in bits, of the best cut of the first 0, 1, 2, ... units
    firsts: Indices  # for each unit, the first unit of the best block that ends with it
    coefficients: Array
    rounding: RoundingRoom


# Fresh memory costs as much as the search in it, so solvers are kept for the next channel.
_spare: list[tuple[tuple[int, int], _Solver]] = []
_spare_lock = threading.Lock()


def add_blocks(blocks: Blocks, signal: Array, at: int, search: Search) -> int:
    """Add blocks after the first, and return how many there then are.

    The channel starts at `at` in `signal`. The last block's edge is that of a whole unit.
    """
    offsets = np.append(blocks.offsets[::-1], 0)
    starts = np.append(0, np.flatnonzero(offsets[1:] != offsets[:-1] + 1) + 1)
    columns = _Columns(signal, at, offsets, starts)
    size = len(blocks.offsets), min(search.most_taps, len(blocks.offsets))
    with _spare_lock:
        place = next((place for place, (kept, _) in enumerate(_spare) if kept == size), None)
        solver = None if place is None else _spare.pop(place)[1]
    solver = solver or _new_solver(*size)
    stretches = _SPAN_UNITS * search.unit // WEIGHT_ROWS
    count = 1
    for first in range(0, len(search.weights), stretches):
        span = search._replace(weights=search.weights[first : first + stretches])
        count = _cut_span(solver, columns, span, first * WEIGHT_ROWS, blocks, count)
    with _spare_lock:
        _spare[:] = [(size, solver), *_spare[:_MOST_SPARE]]
    return count


def _new_solver(candidates: int, taps: int) -> _Solver:
    columns = candidates + 1
    width = gram_width(columns)
    square = aligned(taps * gram_width(taps)).reshape(taps, -1)
    return _Solver(
        new_workspace(columns, LONGEST_UNIT),
        np.zeros((_SPAN_UNITS + 1, columns, width)),
        aligned(columns * width).reshape(columns, width),
        new_selection(candidates, taps),
        np.zeros(_SPAN_UNITS + 1),
        np.zeros(_SPAN_UNITS, np.int64),
        np.zeros(taps),
        RoundingRoom(np.zeros(KINDS, np.int64), square, np.zeros(taps, np.int64)),
    )


@encoder_kernel
def _solve(solver: _Solver, search: Search, first: int, stop: int) -> tuple[int, float, float]:
    """Choose taps for units `first` to `stop`. Returns their count, the residual's variance, and the bits."""
    gram = solver.gram
    target = len(gram) - 1
    for i in range(target + 1):
        row, before, through = gram[i], solver.running[first][i], solver.running[stop][i]
        for j in range(0, target + 1, LANES):
            store(row, j, load(through, j) - load(before, j))
    rows = 0
    floor = 1e-30
    for weight in search.weights[first * search.unit // WEIGHT_ROWS : stop * search.unit // WEIGHT_ROWS]:
        rows += WEIGHT_ROWS * (weight > 0.0)
        floor += WEIGHT_ROWS * _ROUNDING_ENERGY * weight
    rows = max(rows, 1)
    energy = max(item(gram[target], target), 0.0) + floor
    chosen = select(solver.selection, gram, gram[target][:target], energy, _TAP_SHARE / rows, _PATIENCE)
    count = 0
    variance = energy / rows
    least = 0.5 * rows * math.log2(variance)
    for tap in range(chosen):
        energy = max(energy - item(solver.selection.projections, tap) ** 2, floor)
        bits = 0.5 * rows * math.log2(energy / rows) + _TAP_BITS * (tap + 1)
        if bits < least:
            count, variance, least = tap + 1, energy / rows, bits
    return count, variance, least + _BLOCK_BITS


@inlined
def _end_a_block(solver: _Solver, search: Search, unit: int, units: int) -> None:
    """Find the best block that ends with `unit`, whose Gram matrix has just been made."""
    for i in range(len(solver.gram)):
        row, before, through = solver.gram[i], solver.running[unit][i], solver.running[unit + 1][i]
        for j in range(0, len(solver.gram), LANES):
            store(through, j, load(before, j) + load(row, j))
    size = 1
    first = units
    least = 0.0
    put(solver.firsts, unit, unit)
    while size <= search.longest > 1 and first and ((unit + 1) % size == 0 or unit + 1 == units):
        if unit // size * size < first:
            first = unit // size * size
            bits = item(solver.costs, first) + _solve(solver, search, first, unit + 1)[2]
            if size == 1 or bits < least:
                least = bits
                put(solver.firsts, unit, first)
        size *= 2
    put(solver.costs, unit + 1, least)


@inlined
def _settle_taps(solver: _Solver, search: Search, unit: int, blocks: Blocks, block: int) -> None:
    count, variance, _ = _solve(solver, search, item(solver.firsts, unit), unit + 1)
    count = prune(solver.selection, count, _TAP_SHARE * variance, solver.rounding.factor, solver.coefficients)
    taps = taps_of_block(blocks.taps, block)
    for tap in range(count):  # sorted by insertion
        candidate = len(blocks.offsets) - 1 - item(solver.selection.support, tap)
        place = tap
        while place and item(taps.candidates, place - 1) > candidate:
            put(taps.candidates, place, item(taps.candidates, place - 1))
            place -= 1
        put(taps.candidates, place, candidate)
    round_taps(solver.gram, variance, blocks.head, blocks.offsets, taps, count, solver.rounding)
    put(blocks.counts, block, count)


@encoder_kernel
def _cut_span(
    solver: _Solver, columns: _Columns, search: Search, row: int, blocks: Blocks, count: int
) -> int:
    """Add the blocks from `row` on to the `count` so far."""
    signal, at, offsets, starts = columns
    units = -(-len(search.weights) * WEIGHT_ROWS // search.unit)
    for unit in range(units):
        these = search.weights[unit * search.unit // WEIGHT_ROWS :][: search.unit // WEIGHT_ROWS]
        start = at + row + unit * search.unit
        multiply_columns(solver.products, signal, start, offsets, starts, these, solver.gram)
        _end_a_block(solver, search, unit, units)
    ends = 0  # a bit for each unit that ends a block
    unit = units - 1
    while unit >= 0:
        ends |= 1 << unit
        unit = item(solver.firsts, unit) - 1
    reset_exponents(solver.rounding.latest, item(blocks.head, POINT))
    for unit in range(units):
        if ends >> unit & 1:
            _settle_taps(solver, search, unit, blocks, count)
            count += 1
            put(blocks.edges, count, row + (unit + 1) * search.unit)
    return count
