"""Proposes lags for each block of a channel, and chooses its far taps among them.

Only the encoder does this, and it writes the result down, so the arithmetic here is no part of the format.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
from numpy.lib.stride_tricks import sliding_window_view

from bitstream.array_types import Floats
from sparsecodec.codec.backward.block_nlms import Singles
from sparsecodec.codec.backward.far_taps import BlockTaps, subtract_echo
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.model import Model
from sparsecodec.codec.search.backward.far_fit import fit_block
from sparsecodec.codec.search.backward.lag_search import levels_of, propose_lags
from sparsecodec.codec.search.sampling import scattered

_OWN_TAPS = 16
_REFERENCE_REACH = 4
_FITTED_ROWS = 8192
_REWEIGHTINGS = 5

Proposals = list[set[int]]
"""Lags worth trying in each block."""


def propose(signal: Singles, span: int, count: int, model: Model, proposals: Proposals) -> None:
    """Add the lags at which stretches of `span` blocks correlate most with their past."""
    for number, lags in enumerate(propose_lags(signal, span * model.far_block, count)):
        for block in proposals[number * span :][:span]:
            # Neighbours let a delay fall between two samples.
            block.update(lags.tolist(), *((lag - 1, lag + 1) for lag in lags[: count // 4].tolist()))


def choose_taps(signal: Singles, proposals: Proposals, model: Model) -> tuple[list[BlockTaps], Floats]:
    """For each block of a roughly white signal, its taps and the bits that they save, net."""
    levels = levels_of(signal)
    savings = np.zeros(len(proposals))
    blocks: list[BlockTaps] = []
    before: BlockTaps = {}
    for number, proposed in enumerate(proposals):
        lags = proposed.union(before) if proposed else ()
        taps, savings[number] = fit_block(signal, levels, number * model.far_block, lags, before, model)
        blocks.append(taps)
        before = taps or before
    return blocks, savings


def block_costs(residuals: Singles, blocks: Sequence[BlockTaps], model: Model) -> Floats:
    """The bits that each block takes with these taps, to within a constant for each sample."""
    errors = np.empty(len(residuals))
    subtract_echo(residuals, blocks, model.far_block, errors)
    bits = np.log2(levels_of(errors.astype(np.float32)), dtype=np.float64)
    return np.add.reduceat(bits, np.arange(0, len(bits), model.far_block))


def whiten(values: Values, reference: npt.NDArray[Any] | None) -> Singles:
    """The error of one linear predictor for all of `values`, so that equal passages stay equal.

    The predictor also reads the first reference, because the chain's filters will. It is fitted with rows
    weighted by their errors' local size, since bits follow the error relative to that.
    """
    signal = np.pad(values.astype(np.float64), (_OWN_TAPS, 0))
    places = scattered(len(values), _FITTED_ROWS)
    rows = sliding_window_view(signal, _OWN_TAPS + 1)[places]
    taps = rows[:, :-1]
    target = rows[:, -1]
    weights = np.ones(len(rows))
    if reference is not None:
        other = np.pad(reference.astype(np.float64), _REFERENCE_REACH)
        taps = np.hstack([taps, sliding_window_view(other, 2 * _REFERENCE_REACH + 1)[places]])
    for _ in range(_REWEIGHTINGS):
        weighted = taps * weights[:, None]
        gram = weighted.T @ weighted
        gram += (1e-13 * gram.trace() + 1e-9) * np.eye(len(gram))
        gains = np.linalg.solve(gram, weighted.T @ (target * weights))
        sizes = np.pad(np.abs(target - taps @ gains), 4, "edge")
        weights = 1 / (np.convolve(sizes, np.full(9, 1 / 9), "valid") + 0.3)
    errors = np.correlate(signal, np.append(-gains[:_OWN_TAPS], 1.0))
    if reference is not None:
        errors -= np.correlate(other, gains[_OWN_TAPS:])
    return errors.astype(np.float32)
