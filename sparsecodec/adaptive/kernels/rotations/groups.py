"""The ranked list of active groups, and the choices that change it.

Sections II-C to II-F of Onose and Dumitrescu, "Group greedy RLS sparsity estimation via information theoretic
criteria" (2013). A group is a run of adjacent taps. Empty groups stand last, and wait for a contest. Each
choice is made for one `rank`, when the groups before it fill the triangle's places before `place`.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined
from bitstream.native.lanes import LANES, aligned, item, put
from sparsecodec.adaptive.kernels.exchange import exchange
from sparsecodec.adaptive.kernels.rotations.triangle import Triangle, weigh

GROUPS, SELECTED = range(2)  # of `counts`


class Shape(NamedTuple):
    size: int = 1
    on_grid: bool = True  # groups start at multiples of `size`
    smallest: int = 0  # the least that a split may leave; 0 for no splits and no joins


class Groups(NamedTuple):
    shape: Shape
    counts: Integers
    firsts: Integers
    sizes: Integers
    block: Floats  # for `weigh`
    gains: Floats


def new_groups(triangle: Triangle, count: int, shape: Shape) -> Groups:
    """They start as the first `count` of the grid."""
    firsts = shape.size * np.arange(triangle.taps, dtype=np.int64)
    sizes = np.clip(triangle.active[0] - firsts, 0, shape.size)
    block, gains = aligned(shape.size * (shape.size + 1) * LANES), aligned(len(triangle.band))
    return Groups(shape, np.array([count, 1], np.int64), firsts, sizes, block, gains)


@inlined
def _weighed(groups: Groups, triangle: Triangle, first: int, size: int) -> float:
    return float(item(groups.gains, (size - 1) * len(triangle.spare) + first))


@inlined
def _worth(groups: Groups, triangle: Triangle, place: int, rank: int) -> float:
    """Equation 9: the energy that a group would explain from `place` on, for each of its taps."""
    first, size = item(groups.firsts, rank), item(groups.sizes, rank)
    if not size:
        return -1.0
    weigh(triangle, place, first, first + 1, size, groups.block, groups.gains)
    return float(_weighed(groups, triangle, first, size) / size)


@inlined
def _move(groups: Groups, rank: int, goal: int) -> None:
    """The groups between close up."""
    step = 1 if goal > rank else -1
    for here in range(rank, goal, step):
        exchange(groups.firsts, here, here + step)
        exchange(groups.sizes, here, here + step)


@inlined
def _assign(groups: Groups, rank: int, first: int, size: int) -> None:
    put(groups.firsts, rank, first)
    put(groups.sizes, rank, size)


@inlined
def _contest(groups: Groups, triangle: Triangle, place: int, rank: int) -> None:
    """Equation 11. A group is short only where no more adjacent taps are free."""
    best = _worth(groups, triangle, place, rank)
    taps = triangle.taps
    full = groups.shape.size
    run = 0
    weigh(triangle, place, 0, taps, full, groups.block, groups.gains)
    if full == 1:  # Single taps make no runs, and this scan is most of their contest.
        for tap in range(taps):
            if item(groups.gains, tap) > best and item(triangle.places, tap) >= place:
                best = item(groups.gains, tap)
                _assign(groups, rank, tap, 1)
        return
    for end in range(1, taps + 1):
        run = min(run + 1, full) if item(triangle.places, end - 1) >= place else 0
        if run == full or (run and (end == taps or item(triangle.places, end) < place)):
            if _weighed(groups, triangle, end - run, run) / run > best:
                best = _weighed(groups, triangle, end - run, run) / run
                _assign(groups, rank, end - run, run)
            run *= not groups.shape.on_grid


@inlined
def choose_group(groups: Groups, triangle: Triangle, place: int, rank: int) -> None:
    """Neighbours compete for a rank, and all free groups for the last rank or an empty one."""
    if rank + 1 == item(groups.counts, GROUPS) or not item(groups.sizes, rank):
        _contest(groups, triangle, place, rank)
    elif _worth(groups, triangle, place, rank + 1) > _worth(groups, triangle, place, rank):
        _move(groups, rank + 1, rank)


@inlined
def split_group(groups: Groups, triangle: Triangle, place: int, rank: int) -> bool:
    """If an end of a selected group is worth less than the last group, it displaces that and ranks next."""
    last = item(groups.counts, GROUPS) - 1
    selected = item(groups.counts, SELECTED)
    if not rank < selected <= last:
        return False
    yardstick = _worth(groups, triangle, place, last)
    first, size = item(groups.firsts, rank), item(groups.sizes, rank)
    weigh(triangle, place, first, first + size, size, groups.block, groups.gains)
    whole = _weighed(groups, triangle, first, size)
    best = 0.0
    for kept in range(groups.shape.smallest, size - groups.shape.smallest + 1):
        for start in first, first + size - kept:
            saving = yardstick * (size - kept) - (whole - _weighed(groups, triangle, start, kept))
            if saving > best:
                best = saving
                _assign(groups, rank, start, kept)
                _assign(groups, last, first + kept if start == first else first, size - kept)
    if best:
        _move(groups, last, rank + 1)
        put(groups.counts, SELECTED, selected + 1)
    return best > 0


@inlined
def join_groups(groups: Groups) -> None:
    """A selected group takes in an adjacent one that is not selected, if the two fit into one."""
    count = item(groups.counts, GROUPS)
    selected = item(groups.counts, SELECTED)
    for waiting in range(count - 1, selected - 1, -1):
        start, extra = item(groups.firsts, waiting), item(groups.sizes, waiting)
        for rank in range(selected):
            first, size = item(groups.firsts, rank), item(groups.sizes, rank)
            if (start == first + size or first == start + extra) and 0 < extra <= groups.shape.size - size:
                _assign(groups, rank, min(first, start), size + extra)
                put(groups.sizes, waiting, 0)
                _move(groups, waiting, count - 1)
                break
