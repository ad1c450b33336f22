"""The weighted inner products of a channel's candidate taps, from which the solvers work.

Column c at row t is `signal[at + t + offsets[c]]`. Most columns are the one before them, a row later. So
most products are the one up and to the left, corrected at the rows where the weight changes, and a Gram
matrix costs about as much as its first row.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array
from bitstream.limits import MAX_REFERENCES
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, aligned, item, load, put, splat, store, total, whole_vectors
from sparsecodec.solvers.solution import Indices

WEIGHT_ROWS = 32  # Rows in a stretch of one weight.
_GROUP = 4 * LANES
_TILE = 3 * LANES


class Workspace(NamedTuple):
    weighted: Array  # one column, times the weights
    first_rows: Array  # the products of each column that starts a run
    edges: Array  # every column, at each row where the weight changes
    changes: Array  # of the weight there


def gram_width(columns: int) -> int:
    return whole_vectors(columns, _GROUP) + LANES


def new_workspace(columns: int, rows: int) -> Workspace:
    """For Gram matrices over at most `rows` rows."""
    edges = rows // WEIGHT_ROWS + 1
    width = gram_width(columns)
    return Workspace(
        aligned(rows),
        np.zeros((MAX_REFERENCES + 1, width + _TILE)),
        aligned(edges * width).reshape(edges, width),
        np.empty(edges),
    )


@inlined
def _correlate_tile(weighted: Array, signal: Array, at: int, result: Array) -> None:
    """With the `_TILE` neighbouring columns from `at` on.

    Loading the signal costs most, since it is not aligned. So each load serves three columns, a vector apart.
    """
    for column in range(LANES):
        near = middle = far = before = earlier = splat(0.0)
        for t in range(0, len(weighted), LANES):
            samples, latest = load(signal, at + column + t), load(weighted, t)
            near, middle, far = near + latest * samples, middle + before * samples, far + earlier * samples
            before, earlier = latest, before
        end = at + column + len(weighted)
        middle = middle + before * load(signal, end)
        far = far + earlier * load(signal, end) + before * load(signal, end + LANES)
        put(result, column, total(near))
        put(result, column + LANES, total(middle))
        put(result, column + 2 * LANES, total(far))


@inlined
def _correlate_four(weighted: Array, signal: Array, at: int, result: Array) -> None:
    a = b = c = d = splat(0.0)
    for t in range(0, len(weighted), LANES):
        x = load(weighted, t)
        a, b = a + x * load(signal, at + t), b + x * load(signal, at + t + 1)
        c, d = c + x * load(signal, at + t + 2), d + x * load(signal, at + t + 3)
    put(result, 0, total(a))
    put(result, 1, total(b))
    put(result, 2, total(c))
    put(result, 3, total(d))


@kernel
def _correlate(
    weighted: Array, signal: Array, at: int, offsets: Indices, starts: Indices, result: Array
) -> None:
    """With every column. What a run sets past its end, the next one sets again."""
    for run in range(len(starts)):
        column = item(starts, run)
        stop = item(starts, run + 1) if run + 1 < len(starts) else len(offsets)
        while stop - column > _TILE // 2:
            _correlate_tile(weighted, signal, at + item(offsets, column), result[column:])
            column += _TILE
        while column < stop:
            _correlate_four(weighted, signal, at + item(offsets, column), result[column:])
            column += 4


@inlined
def _find_edges(work: Workspace, signal: Array, at: int, offsets: Indices, weights: Array) -> int:
    count = 0
    before = 0.0
    for stretch in range(len(weights) + 1):
        weight = item(weights, stretch) if stretch < len(weights) else 0.0
        if weight != before:
            edge = work.edges[count]
            for column in range(len(offsets)):
                put(edge, column, item(signal, at + stretch * WEIGHT_ROWS + item(offsets, column)))
            put(work.changes, count, before - weight)
            count += 1
            before = weight
    return count


@inlined
def _step_down(work: Workspace, edges: int, above: Array, row: Array, column: int) -> None:
    """The products of `column` + 1 with the columns up to it, from those of `column`."""
    for j in range(0, column + 1, _GROUP):
        a, b, c, d = load(above, j), load(above, j + 8), load(above, j + 16), load(above, j + 24)
        for number in range(edges):
            edge = work.edges[number]
            factor = splat(item(work.changes, number) * item(edge, column))
            a, b = a + factor * load(edge, j), b + factor * load(edge, j + 8)
            c, d = c + factor * load(edge, j + 16), d + factor * load(edge, j + 24)
        store(row, j + 1, a)
        store(row, j + 9, b)
        store(row, j + 17, c)
        store(row, j + 25, d)


@kernel
def multiply_columns(
    work: Workspace, signal: Array, at: int, offsets: Indices, starts: Indices, weights: Array, gram: Array
) -> None:
    """Set `gram` for the rows that `weights` cover. `starts` are the columns that do not follow another."""
    weighted = work.weighted[: len(weights) * WEIGHT_ROWS]
    for run in range(len(starts)):
        for t in range(0, len(weighted), LANES):
            column = load(signal, at + t + item(offsets, item(starts, run)))
            store(weighted, t, splat(item(weights, t // WEIGHT_ROWS)) * column)
        _correlate(weighted, signal, at, offsets, starts, work.first_rows[run])
    edges = _find_edges(work, signal, at, offsets, weights)
    runs = 0
    for i in range(len(offsets)):
        row = gram[i]
        if runs < len(starts) and item(starts, runs) == i:
            for j in range(0, i + 1, LANES):
                store(row, j, load(work.first_rows[runs], j))
            runs += 1
        else:
            _step_down(work, edges, gram[i - 1], row, i - 1)
            for run in range(runs):
                put(row, item(starts, run), item(work.first_rows[run], i))
    for i in range(len(offsets)):
        for j in range(i):
            put(gram[j], i, item(gram[i], j))
