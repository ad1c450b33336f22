"""Chooses each channel's blend: orthogonal least squares among the lags of all earlier channels.

A channel's own past is fitted along with them, and then left to its adaptive filter.
"""

import math
from collections.abc import Sequence

import numpy as np

from bitstream.array_types import Floats, Integers
from sparsecodec.codec.backward.blends import LAGS, LARGEST_GAIN, MOST_CHANNELS, MOST_PRECISION, Blend
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.model import TAPS_OF_FURTHER_REFERENCE
from sparsecodec.solvers.gram import orthogonal_least_squares_from_gram

_OWN = 16
_REACH = _OWN - LAGS[0]
_PIECE = 4096  # rows that are fitted together
_PIECES = 4
_TAPER = 256  # rows at each end of a piece
_LEAST_PRECISION = 5
_ROUNDING_ENERGY = 0.01  # a row
_MOST_TAPS = 96
_TAP_BITS = 22
_LEAST_SAVING = 0.02  # bits a sample, over references that do not adapt
_MOST_FAILURES = 4  # in a row, from the last channel back


def choose_blends(channels: Sequence[Values], references: Sequence[Sequence[int]]) -> dict[int, Blend]:
    """For the channels whose `references` leave much that other earlier channels explain."""
    length = len(channels[0])
    blends: dict[int, Blend] = {}
    failures = 0
    if length < _PIECE or not any(len(found) < place - 1 for place, found in enumerate(references) if found):
        return blends
    products, rows = _lagged_products(channels)
    for place in reversed(range(len(channels))):
        if 0 < len(references[place]) < place:
            blend = _fit(products, place, references[place], rows, length)
            failures = 0 if blend else failures + 1
            if blend:
                blends[place] = blend
            elif failures == _MOST_FAILURES:
                break
    return blends


def _lagged_products(channels: Sequence[Values]) -> tuple[Floats, int]:
    """Item [reach + k, i, j] sums channel i at t times channel j at t − k. Also returns the rows summed."""
    length = len(channels[0])
    starts = np.linspace(0, length - _PIECE, min(_PIECES, -(-length // _PIECE))).astype(int)
    ramp = np.sin(np.linspace(0, np.pi / 2, _TAPER)) ** 2
    window = np.concatenate([ramp, np.ones(_PIECE - 2 * _TAPER), ramp[::-1]])[:, None]
    products = np.zeros((_REACH + 1, len(channels), len(channels)))
    for start in starts:
        piece = np.stack([values[start : start + _PIECE] for values in channels], axis=1).astype(np.float64)
        piece = (piece - piece.mean(axis=0)) * window
        for lag in range(_REACH + 1):
            products[lag] += piece[lag:].T @ piece[: _PIECE - lag]
    return np.concatenate([products[:0:-1].transpose(0, 2, 1), products]), min(length, _PIECE * len(starts))


def _gram(products: Floats, channels: Integers, lags: Integers, rows: int) -> Floats:
    gram = products[_REACH + lags - lags[:, None], channels[:, None], channels]
    # Rounding's noise, and a little of the energy, keep channels that repeat one another solvable.
    return np.asarray(gram + np.diag(1e-12 * gram.diagonal() + _ROUNDING_ENERGY * rows))


def _fit(products: Floats, place: int, references: Sequence[int], rows: int, length: int) -> Blend | None:
    others = _shortlist(products, place, references)
    channels = np.append(np.repeat(others, len(LAGS)), np.full(1 + _OWN, place))
    lags = np.append(np.tile(LAGS, len(others)), np.arange(1 + _OWN))
    count = len(others) * len(LAGS)
    gram = _gram(products, channels, lags, rows)
    # What the own past leaves of the candidates, and of the channel, which follows them.
    overlaps = gram[count + 1 :, : count + 1]
    gram = gram[: count + 1, : count + 1] - overlaps.T @ np.linalg.solve(
        gram[count + 1 :, count + 1 :], overlaps
    )
    channels, lags = channels[:count], lags[:count]
    energy = max(gram[count, count], 0.0)

    def solve(among: Integers, min_gain: float) -> tuple[Floats, float]:
        found = orthogonal_least_squares_from_gram(
            gram[np.ix_(among, among)], gram[count, among], energy, sparsity=_MOST_TAPS, min_gain=min_gain
        )
        return found.coefficients, found.residual_norm**2 + _ROUNDING_ENERGY * rows

    # A tap must save its bits, and explain more than the best of the candidates would by chance.
    least_gain = max(1 - 4 ** (-_TAP_BITS / length), 2 * math.log(count) / rows)
    weights, left = solve(np.arange(count), least_gain)
    is_near = np.isin(channels, references) & (lags >= 0) & (lags < TAPS_OF_FURTHER_REFERENCE)
    _, left_without = solve(np.flatnonzero(is_near | (channels == references[0])), least_gain)
    taps = np.flatnonzero(weights)
    saving = math.log2(left_without / left) / 2 - _TAP_BITS * len(taps) / length
    if saving < _LEAST_SAVING or not len(taps):
        return None
    for precision in range(_LEAST_PRECISION, MOST_PRECISION + 1):
        gains = np.rint(weights[taps] * (1 << precision))
        errors = gains / (1 << precision) - weights[taps]
        added = errors @ gram[np.ix_(taps, taps)] @ errors
        if added / left * length < 2 * len(taps) or np.abs(gains).max() > LARGEST_GAIN / 2:
            break
    if np.abs(gains).max() > LARGEST_GAIN or left + added >= left_without:
        return None
    blend = Blend(precision, {})
    for tap, gain in zip(taps[gains != 0], gains[gains != 0], strict=True):
        blend.gains.setdefault(int(channels[tap]), {})[int(lags[tap])] = int(gain)
    return blend if blend.gains else None


def _shortlist(products: Floats, place: int, references: Sequence[int]) -> Integers:
    """The references, and the earlier channels whose differences correlate most with this one's."""
    curved = np.diff(products[_REACH + LAGS[0] - 1 : _REACH + LAGS[-1] + 2, place, :place], 2, axis=0)
    energies = (products[_REACH].diagonal() - products[_REACH + 1].diagonal())[:place]
    likeness = np.abs(curved).max(axis=0) / np.sqrt(np.maximum(energies, 1.0))
    likeness[list(references)] = np.inf
    return np.sort(np.argsort(-likeness, kind="stable")[:MOST_CHANNELS])
