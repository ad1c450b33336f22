"""How many groups to trust.

Section III of Onose and Dumitrescu, "Group greedy RLS sparsity estimation via information theoretic criteria"
(2013). COLUMN and GROUP keep a score for each number of taps, in the `Selection`. The other forms are of PLS
only, and keep one for each number of groups, here.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, put
from sparsecodec.adaptive.kernels.order_state import Selection
from sparsecodec.adaptive.kernels.rotations.groups import GROUPS, Groups
from sparsecodec.adaptive.kernels.underflow import TINY

CRITERIA = ("group", "column", "atomic", "weighted", "averaged")
GROUP, COLUMN, ATOMIC, WEIGHTED, AVERAGED = range(len(CRITERIA))

_RULED_OUT = 1e30  # the handicap of an order that ends inside a group


class Criterion(NamedTuple):
    """Entry k of each array belongs to the first k groups."""

    form: int
    forgetting: float  # of PLS: the paper's γ
    scores: Floats
    ends: Integers  # how many taps those groups had when they were scored
    scratch: Floats


def new_criterion(form: str, forgetting: float, groups: Groups) -> Criterion:
    ends = np.append(0, groups.sizes.cumsum()).astype(np.int64)
    return Criterion(CRITERIA.index(form), forgetting, np.full(len(ends), TINY), ends, np.zeros(len(ends)))


@inlined
def score_groups(criterion: Criterion, groups: Groups, outputs: Floats, target: float) -> None:
    """Equations 17 and 18."""
    for k in range(item(groups.counts, GROUPS) + 1):
        end = item(criterion.ends, k)
        error = target - item(outputs, end - 1) if end else target
        size = max(item(groups.sizes, max(k - 1, 0)), 1) if criterion.form == WEIGHTED else 1
        kept = item(criterion.scores, k) * criterion.forgetting + TINY
        put(criterion.scores, k, kept + error * error / size)


@inlined
def note_split(criterion: Criterion, count: int, rank: int) -> None:
    """The second part keeps the group's score, and the first gets the mean of that and the one before."""
    if criterion.form in (ATOMIC, WEIGHTED):
        scores = criterion.scores
        for k in range(count, rank + 1, -1):
            put(scores, k, item(scores, k - 1))
        put(scores, rank + 1, 0.5 * (item(scores, rank) + item(scores, rank + 1)))


@kernel
def follow_groups(criterion: Criterion, groups: Groups, old_count: int) -> None:
    """After the groups have changed. AVERAGED interpolates each score to its group's new last place."""
    scores = criterion.scores
    ends = criterion.ends
    count = item(groups.counts, GROUPS)
    if criterion.form == AVERAGED:
        end = 0
        old = 1
        for k in range(1, count + 1):
            end += item(groups.sizes, k - 1)
            while old < old_count and item(ends, old) < end:
                old += 1
            short = max(item(ends, old) - end, 0) / max(item(ends, old) - item(ends, old - 1), 1)
            put(criterion.scratch, k, short * item(scores, old - 1) + (1.0 - short) * item(scores, old))
        for k in range(1, count + 1):
            put(scores, k, item(criterion.scratch, k))
    for k in range(count):
        put(ends, k + 1, item(ends, k) + item(groups.sizes, k))


@inlined
def offer_orders(criterion: Criterion, groups: Groups, selection: Selection) -> None:
    """Tell the selection which numbers of taps it may choose from, and with what scores."""
    for k in range(item(groups.counts, GROUPS)):
        start, end = item(criterion.ends, k), item(criterion.ends, k + 1)
        for place in range(start, end):
            put(
                selection.handicaps,
                place,
                1.0 if place + 1 == end or criterion.form == COLUMN else _RULED_OUT,
            )
            if criterion.form >= ATOMIC:
                put(selection.scores, place, item(criterion.scores, k + 1))
