"""Proposes lags for each block of a channel: those of the matches near it, and those of many anywhere."""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import encoder_kernel
from bitstream.native.lanes import item, put
from sparsecodec.codec.search.backward.anchors import Matches

_FEWEST_COMMON = 3  # matches with one lag

Proposals = Integers
"""A row of lags for each block. Zeros fill it up, and a lag may come twice."""


class Breadth(NamedTuple):
    """How many lags a block gets."""

    local: int  # from the matches near it
    reach: int  # samples on either side of a block that count as near
    common: int  # from the matches of the whole channel
    flanked: tuple[int, ...]  # the best of either kind that also get the lags 1 away, 2 away and so on


def propose_lags(matches: Matches, length: int, block: int, breadth: Breadth) -> Proposals:
    """For a channel of `length` samples, in blocks of `block`."""
    lags, kinds, counts = np.unique(matches.lags, return_inverse=True, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[: breadth.common]
    common = lags[commonest[counts[commonest] >= _FEWEST_COMMON]]
    starts = np.arange(0, length, block)
    ranges = np.searchsorted(matches.places, starts[:, None] + [-breadth.reach, block + breadth.reach])
    local = np.zeros((len(starts), breadth.local), np.int64)
    _elect(matches, kinds.astype(np.int64), ranges.astype(np.int64), block, np.zeros(len(lags)), local)
    everywhere = np.tile(common, (len(starts), 1))
    columns = [local, everywhere]
    # Neighbours let a delay fall between two samples.
    for distance, count in enumerate(breadth.flanked, 1):
        best = np.hstack([local[:, :count], everywhere[:, :count]])
        columns += [best + distance * np.sign(best), best - distance * np.sign(best)]
    return np.hstack(columns)


@encoder_kernel
def _elect(
    matches: Matches, kinds: Integers, ranges: Integers, block: int, votes: Floats, elected: Proposals
) -> None:
    """Each match in a block's range votes for its lag, the more the stronger and nearer it is.

    `kinds` numbers the matches' lags, and `votes` holds a zero for each number.
    """
    for number in range(len(elected)):
        near = range(ranges[number, 0], ranges[number, 1])
        for match in near:
            blocks_away = abs(item(matches.places, match) / block - number - 0.5)
            votes[item(kinds, match)] += item(matches.margins, match) / (0.5 + max(blocks_away, 0.5))
        for rank in range(elected.shape[1]):
            winner = -1
            most = 0.0
            for match in near:
                if item(votes, item(kinds, match)) > most:
                    winner = match
                    most = item(votes, item(kinds, match))
            if winner < 0:
                break
            elected[number, rank] = item(matches.lags, winner)
            put(votes, item(kinds, winner), 0.0)
        for match in near:
            put(votes, item(kinds, match), 0.0)
