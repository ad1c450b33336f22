"""Cuts a channel into blocks, and chooses each block's taps with the solvers.

Gram matrices add. So one is made for each *unit* of rows, and orthogonal least squares tries every aligned
run of 1, 2, 4, ... units as a block. The cheapest cut wins, and backward elimination prunes its taps.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array
from bitstream.native.jit import encoder_kernel, inlined, kernel
from bitstream.native.lanes import LANES, aligned, item, load, put, store
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.forward.channel_head import POINT, list_candidates, stride_of
from sparsecodec.codec.forward.filtering import Filter
from sparsecodec.codec.forward.taps import KINDS, reset_exponents, taps_of_block
from sparsecodec.codec.search.forward.channel_writer import Blocks, find_residuals, new_filter
from sparsecodec.codec.search.forward.products import (
    WEIGHT_ROWS,
    Workspace,
    gram_width,
    multiply_columns,
    new_workspace,
)
from sparsecodec.codec.search.forward.rounding import RoundingRoom, round_taps
from sparsecodec.codec.search.forward.signals import Channel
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


class _Solver(NamedTuple):
    """Room to work in, for one number of candidates."""

    offsets: Indices  # of the Gram matrices' columns: the candidates in reverse order, and then the channel
    starts: Indices  # the columns that start a run of neighbouring offsets
    products: Workspace
    running: Array  # the Gram matrix of the first 0, 1, 2, ... units
    gram: Array
    selection: PivotedCholesky
    costs: Array  # in bits, of the best cut of the first 0, 1, 2, ... units
    firsts: Indices  # for each unit, the first unit of the best block that ends with it
    coefficients: Array
    rounding: RoundingRoom
    filter: Filter


# Fresh memory costs as much as the search in it, so solvers are kept for the next channel.
_spare: list[tuple[tuple[int, int], _Solver]] = []
_spare_lock = threading.Lock()


def fit_blocks(channel: Channel, search: Search, blocks: Blocks, residuals: Values) -> int:
    """Set `blocks` for the candidates in their head, and the `residuals`. Returns the number of blocks."""
    size = len(blocks.offsets), min(search.most_taps, len(blocks.offsets))
    with _spare_lock:
        place = next((place for place, (kept, _) in enumerate(_spare) if kept == size), None)
        solver = None if place is None else _spare.pop(place)[1]
    solver = solver or _new_solver(*size)
    count = _fit_blocks(solver, channel, search, blocks, residuals)
    with _spare_lock:
        _spare[:] = [(size, solver), *_spare[:_MOST_SPARE]]
    return count


def _new_solver(candidates: int, taps: int) -> _Solver:
    columns = candidates + 1
    width = gram_width(columns)
    square = aligned(taps * gram_width(taps)).reshape(taps, -1)
    return _Solver(
        np.zeros(columns, np.int64),
        np.zeros(columns, np.int64),
        new_workspace(columns, LONGEST_UNIT),
        aligned((_SPAN_UNITS + 1) * columns * width).reshape(-1, columns, width),
        aligned(columns * width).reshape(columns, width),
        new_selection(candidates, taps),
        np.zeros(_SPAN_UNITS + 1),
        np.zeros(_SPAN_UNITS, np.int64),
        np.zeros(taps),
        RoundingRoom(np.zeros(KINDS, np.int64), square, np.zeros(taps, np.int64)),
        new_filter(),
    )


@kernel
def _add_up(solver: _Solver, first: int, stop: int) -> None:
    """Set the Gram matrix to that of units `first` to `stop`."""
    for i in range(len(solver.gram)):
        row, before, through = solver.gram[i], solver.running[first][i], solver.running[stop][i]
        for j in range(0, len(solver.gram), LANES):
            store(row, j, load(through, j) - load(before, j))


@encoder_kernel
def _solve(solver: _Solver, search: Search, first: int, stop: int) -> tuple[int, float, float]:
    """Choose taps for units `first` to `stop`, whose Gram matrix is set.

    Returns their count, the residual's variance, and the bits.
    """
    gram = solver.gram
    target = len(gram) - 1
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
            if size > 1:
                _add_up(solver, first, unit + 1)
            bits = item(solver.costs, first) + _solve(solver, search, first, unit + 1)[2]
            if size == 1 or bits < least:
                least = bits
                put(solver.firsts, unit, first)
        size *= 2
    put(solver.costs, unit + 1, least)


@inlined
def _settle_taps(solver: _Solver, search: Search, unit: int, blocks: Blocks, block: int) -> None:
    _add_up(solver, item(solver.firsts, unit), unit + 1)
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


@inlined
def _multiply_span(solver: _Solver, signal: Array, at: int, starts: Indices, search: Search) -> None:
    """Make each unit's Gram matrix, and find the best block that ends with it."""
    units = -(-len(search.weights) * WEIGHT_ROWS // search.unit)
    for unit in range(units):
        these = search.weights[unit * search.unit // WEIGHT_ROWS :][: search.unit // WEIGHT_ROWS]
        start = at + unit * search.unit
        multiply_columns(solver.products, signal, start, solver.offsets, starts, these, solver.gram)
        _end_a_block(solver, search, unit, units)


@inlined
def _cut_span(solver: _Solver, search: Search, row: int, blocks: Blocks, count: int) -> int:
    """Add the best blocks from `row` on to the `count` so far."""
    units = -(-len(search.weights) * WEIGHT_ROWS // search.unit)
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


@inlined
def _list_columns(solver: _Solver, candidates: Indices) -> int:
    """Set the solver's `offsets` and `starts`, and return the number of runs."""
    runs = 0
    for column in range(len(solver.offsets)):
        offset = item(candidates, len(candidates) - 1 - column) if column < len(candidates) else 0
        put(solver.offsets, column, offset)
        if not column or offset != item(solver.offsets, column - 1) + 1:
            put(solver.starts, runs, column)
            runs += 1
    return runs


@inlined
def _open(channel: Channel, blocks: Blocks) -> None:
    """The first block predicts by a difference of degree 0, 1 or 2, which needs next to no past."""
    rows = min(WEIGHT_ROWS, channel.rows)
    sizes = slopes = bends = 0.0
    for at in range(channel.at, channel.at + rows):
        value, before, earlier = (
            item(channel.floats, at),
            item(channel.floats, at - 1),
            item(channel.floats, at - 2),
        )
        sizes += abs(value)
        slopes += abs(value - before)
        bends += abs(value - 2 * before + earlier)
    degree = 0
    if min(slopes, bends) < sizes:
        degree = 1 if slopes <= bends else 2
    taps = taps_of_block(blocks.taps, 0)
    point = item(blocks.head, POINT)
    for kind in range(KINDS):
        put(taps.exponents, kind, point)
    for tap in range(degree):
        mantissa = -1 if tap else degree
        put(taps.candidates, tap, tap)
        put(taps.mantissas, tap, mantissa)
        put(taps.gains, tap, mantissa << point)
    put(blocks.counts, 0, degree)
    put(blocks.edges, 1, rows)


@encoder_kernel
def _fit_blocks(solver: _Solver, channel: Channel, search: Search, blocks: Blocks, residuals: Values) -> int:
    list_candidates(blocks.head, channel.number, stride_of(channel.rows), blocks.offsets)
    starts = solver.starts[: _list_columns(solver, blocks.offsets)]
    _open(channel, blocks)
    count = 1
    row = 0
    while row < channel.rows > WEIGHT_ROWS:
        weights = search.weights[row // WEIGHT_ROWS :][: _SPAN_UNITS * search.unit // WEIGHT_ROWS]
        span = Search(weights, search.unit, search.longest, search.most_taps)
        _multiply_span(solver, channel.floats, channel.at + row, starts, span)
        count = _cut_span(solver, span, row, blocks, count)
        row += _SPAN_UNITS * search.unit
    put(blocks.edges, count, channel.rows)
    find_residuals(channel.signal, channel.at, blocks, count, solver.filter, residuals)
    return count
