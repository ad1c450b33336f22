"""The ranked list of active groups, and how it changes.

Sections II-C and II-D of Onose and Dumitrescu, "Group greedy RLS sparsity estimation via information
theoretic criteria" (2013). A group is a run of adjacent taps that starts at a multiple of the group size.
"""

from typing import NamedTuple

from bitstream.array_types import Integers
from bitstream.native.jit import inlined
from bitstream.native.lanes import item, put
from sparsecodec.adaptive.kernels.exchange import exchange
from sparsecodec.adaptive.kernels.products import Products
from sparsecodec.codec.backward.gram_grls.factor import Factor, group_gain

GROUPS, CLOCK = range(2)  # of `counts`


class Groups(NamedTuple):
    size: int
    counts: Integers
    firsts: Integers
    sizes: Integers


@inlined
def _worth(factor: Factor, products: Products, first: int, size: int) -> float:
    """Equation 9: the energy that a group explains for each of its taps."""
    return group_gain(factor, products, first, size) / size if size else -1.0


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
            run = 0


@inlined
def choose_group(groups: Groups, factor: Factor, products: Products, rank: int) -> None:
    """Neighbours compete for a rank, and all free groups for the last rank or an empty one."""
    firsts, sizes = groups.firsts, groups.sizes
    worth = _worth(factor, products, item(firsts, rank), item(sizes, rank))
    if rank + 1 == item(groups.counts, GROUPS) or not item(sizes, rank):
        _contest(groups, factor, products, rank, worth)
    elif _worth(factor, products, item(firsts, rank + 1), item(sizes, rank + 1)) > worth:
        exchange(firsts, rank, rank + 1)
        exchange(sizes, rank, rank + 1)
