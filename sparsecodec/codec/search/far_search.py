"""Proposes lags for each block of a channel, and chooses its far taps among them.

Only the encoder does this, and it writes the result down, so the arithmetic here is no part of the format.
"""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from sparsecodec.adaptive.kernels.protocol import Floats
from sparsecodec.codec.backward.block_nlms import Singles
from sparsecodec.codec.backward.far_taps import BlockTaps, subtract_echo
from sparsecodec.codec.model import Model
from sparsecodec.codec.search.far_fit import fit_block
from sparsecodec.codec.search.lag_search import levels_of, propose_lags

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
    levels, savings = levels_of(signal), np.zeros(len(proposals))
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


def whiten(values: npt.NDArray[np.number], order: int = 32) -> Singles:
    """The error of one linear predictor for all of `values`, so that equal passages stay equal."""
    signal, size = values.astype(np.float64), 1024
    pieces = np.pad(signal, (0, -len(signal) % size)).reshape(-1, size)[:: len(signal) // (256 * size) + 1]
    power = np.abs(np.fft.rfft(pieces * np.hanning(size), 2 * size)) ** 2
    power = (power / (power.mean(axis=1, keepdims=True) + 1.0) ** 0.5).mean(axis=0)
    covariance = np.fft.irfft(power + 1e-12 * power.max() + 1e-9)[: order + 1]
    matrix = covariance[np.abs(np.subtract.outer(np.arange(order), np.arange(order)))]
    error_filter = np.append(1.0, -np.linalg.solve(matrix, covariance[1:]))
    return np.convolve(signal, error_filter)[: len(signal)].astype(np.float32)
