"""The ranked list of active groups, and how it changes.

Sections II-C to II-F of Onose and Dumitrescu, "Group greedy RLS sparsity estimation via information theoretic
criteria" (2013). A group is a run of adjacent taps. Empty groups stand last, and wait for a contest.
"""

from typing import NamedTuple

from bitstream.native.jit import inlined
from bitstream.native.lanes import item, put
from sparsecodec.adaptive.kernels.exchange import exchange
from sparsecodec.adaptive.kernels.grouped.factor import Factor, group_gain
from sparsecodec.adaptive.kernels.products import Products
from sparsecodec.adaptive.kernels.protocol import Integers

GROUPS, SELECTED, CLOCK = range(3)  # of `counts`


class Groups(NamedTuple):
    size: int
    on_grid: bool  # groups start at multiples of `size`
    smallest: int  # the least that a split may leave; 0 for no splits and no joins
    counts: Integers
    firsts: Integers
    sizes: Integers


@inlined
def _worth(factor: Factor, products: Products, first: int, size: int) -> float:
    """Equation 9: the energy that a group explains for each of its taps."""
    return group_gain(factor, products, first, size) / size if size else -1.0


@inlined
def _exchange_groups(groups: Groups, first: int, second: int) -> None:
    exchange(groups.firsts, first, second)
    exchange(groups.sizes, first, second)


@inlined
def _contest(groups: Groups, factor: Factor, products: Products, rank: int, best: float) -> None:
    """Equation 11. A group is short only where no more adjacent taps are free."""
    run = 0
    for tap in range(products.taps):
        run = run + 1 if item(factor.is_free, tap) else 0
        is_last = tap + 1 == products.taps or not item(factor.is_free, tap + 1)
        size = min(run, groups.size)
        if size == groups.size or (size and is_last):
            worth = _worth(factor, products, tap + 1 - size, size)
            if worth > best or not item(groups.sizes, rank):
                best = worth
                put(groups.firsts, rank, tap + 1 - size)
                put(groups.sizes, rank, size)
            if groups.on_grid:
                run = 0


@inlined
def choose_group(groups: Groups, factor: Factor, products: Products, rank: int) -> None:
    """Neighbours compete for a rank, and all free groups for the last rank or an empty one."""
    firsts, sizes = groups.firsts, groups.sizes
    worth = _worth(factor, products, item(firsts, rank), item(sizes, rank))
    if rank + 1 == item(groups.counts, GROUPS) or not item(sizes, rank):
        _contest(groups, factor, products, rank, worth)
    elif _worth(factor, products, item(firsts, rank + 1), item(sizes, rank + 1)) > worth:
        _exchange_groups(groups, rank, rank + 1)


@inlined
def split_group(groups: Groups, factor: Factor, products: Products, rank: int) -> None:
    """If an end of a selected group is worth less than the last group, it displaces that and ranks next."""
    last, selected = item(groups.counts, GROUPS) - 1, item(groups.counts, SELECTED)
    if not rank < selected <= last:
        return
    first, size = item(groups.firsts, rank), item(groups.sizes, rank)
    whole, best_first, best_size, best = group_gain(factor, products, first, size), first, size, 0.0
    yardstick = _worth(factor, products, item(groups.firsts, last), item(groups.sizes, last))
    for kept in range(groups.smallest, size - groups.smallest + 1):
        for start in first, first + size - kept:
            saving = yardstick * (size - kept) - (whole - group_gain(factor, products, start, kept))
            if saving > best:
                best_first, best_size, best = start, kept, saving
    if best_size < size:
        put(groups.firsts, last, first + best_size if best_first == first else first)
        put(groups.sizes, last, size - best_size)
        for later in range(last, rank + 1, -1):
            _exchange_groups(groups, later, later - 1)
        put(groups.firsts, rank, best_first)
        put(groups.sizes, rank, best_size)
        put(groups.counts, SELECTED, selected + 1)


@inlined
def join_groups(groups: Groups) -> None:
    """A selected group takes in an adjacent one that is not selected, if the two fit into `size`."""
    firsts, sizes = groups.firsts, groups.sizes
    count, selected = item(groups.counts, GROUPS), item(groups.counts, SELECTED)
    for waiting in range(count - 1, selected - 1, -1):
        for rank in range(selected):
            first = min(item(firsts, rank), item(firsts, waiting))
            end = max(item(firsts, rank) + item(sizes, rank), item(firsts, waiting) + item(sizes, waiting))
            if end - first == item(sizes, rank) + item(sizes, waiting) <= groups.size:
                put(firsts, rank, first)
                put(sizes, rank, end - first)
                put(sizes, waiting, 0)
                for later in range(waiting, count - 1):
                    _exchange_groups(groups, later, later + 1)
                break
