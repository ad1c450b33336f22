"""Finds the places where a roughly white signal repeats itself, without trying every lag.

An *anchor* is the largest sample in a stretch. When a sound comes again, its peaks come with it, so some
anchors fall on the same samples of both copies. Two anchors *match* if the signs of the samples after them
agree, or disagree, far more often than by chance. Signs ignore a change of gain, and 64 of them are compared
in a few instructions.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bitstream.array_types import Integers
from bitstream.native.jit import encoder_kernel, inlined
from bitstream.native.lanes import item, put
from sparsecodec.codec.backward.block_nlms import Singles

_WORD_BITS = 64
_LEAST_SPACING = 16


class Matching(NamedTuple):
    """How closely to search."""

    pairs: float  # of anchors that are compared, for each sample. This sets how densely anchors lie.
    signs: int  # compared after each anchor: a multiple of 64
    matches: int  # the most for an anchor
    sigmas: float  # how far beyond chance a match must be

    def spacing(self, length: int) -> int:
        """Samples for each anchor, in a signal of this length."""
        return max(round(math.sqrt(length / (2 * self.pairs))), _LEAST_SPACING)


class Matches(NamedTuple):
    """One entry for each match, in the order of their places."""

    places: Integers  # of the later anchor
    lags: Integers
    margins: Integers  # signs that agree less those that do not, or the reverse


def find_matches(signal: Singles, matching: Matching) -> Matches:
    """The best matches of each anchor among the earlier ones. Of equal ones the nearest wins."""
    places = _anchors(signal, matching)
    if len(places) < 2:
        return Matches(*np.zeros((3, 0), np.int64))
    is_positive = sliding_window_view(signal, matching.signs)[places + 1] > 0
    signs = np.packbits(is_positive, axis=1).view(np.int64).T.copy()
    least = int(matching.sigmas * math.sqrt(matching.signs))
    margins = np.full((len(places), matching.matches), least, np.int64)
    partners = np.zeros_like(margins)
    _compare(signs, np.empty(len(places), np.int64), margins, partners)
    later, ranks = np.nonzero(margins > least)
    return Matches(places[later], places[later] - places[partners[later, ranks]], margins[later, ranks])


def _anchors(signal: Singles, matching: Matching) -> Integers:
    spacing = matching.spacing(len(signal))
    count = max(len(signal) - matching.signs, 0) // spacing
    stretches = np.abs(signal[: count * spacing]).reshape(count, spacing)
    places = stretches.argmax(axis=1) + spacing * np.arange(count)
    return np.asarray(places[signal[places] != 0], np.int64)  # Silence would match all other silence.


@inlined
def _count_ones(word: int) -> int:
    """Sums of 2, 4 and 8 bits, and then of the bytes."""
    word -= word >> 1 & 0x5555555555555555
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333)
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F
    return word * 0x0101010101010101 >> 56 & 0xFF


@inlined
def _rank(margins: Integers, partners: Integers, margin: int, partner: int) -> None:
    """Put a match in its place among an anchor's best, and drop the last."""
    at = len(margins) - 1
    while at and margins[at - 1] < margin:
        margins[at] = margins[at - 1]
        partners[at] = partners[at - 1]
        at -= 1
    margins[at] = margin
    partners[at] = partner


@encoder_kernel
def _compare(signs: Integers, differences: Integers, margins: Integers, partners: Integers) -> None:
    """`signs` has a column for each anchor, and `margins` and `partners` have a row."""
    for anchor in range(len(differences)):
        for other in range(anchor):
            put(differences, other, 0)
        for number in range(len(signs)):
            words = signs[number]
            own = item(words, anchor)
            for other in range(anchor):
                put(differences, other, item(differences, other) + _count_ones(own ^ item(words, other)))
        least = margins[anchor, -1]
        for other in range(anchor - 1, -1, -1):
            margin = abs(_WORD_BITS * len(signs) - 2 * item(differences, other))
            if margin > least:
                _rank(margins[anchor], partners[anchor], margin, other)
                least = margins[anchor, -1]
