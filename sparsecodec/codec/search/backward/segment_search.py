"""Finds where a channel holds one value, and where it leaves low bits unused."""

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Integers
from bitstream.native.jit import kernel
from bitstream.native.lanes import item
from sparsecodec.codec.backward.block_nlms import BLOCK
from sparsecodec.codec.backward.chain import Outline
from sparsecodec.codec.backward.segments import HELD, Segments
from sparsecodec.codec.conditioning.mappings import Values

Mask = npt.NDArray[np.bool_]

# In blocks: anything shorter costs more to describe than it saves.
_SHORTEST_HOLD = 4
_SHORTEST_SHIFT = 3


def outline_of(values: Values) -> Outline:
    return Outline(len(values), int(values.min()), int(values.max()), find_segments(values))


def survey_blocks(values: Values) -> tuple[Integers, Mask]:
    """For each block, the bits that any of its samples has, and whether they are all equal."""
    bits = np.empty(-(-len(values) // BLOCK), np.int64)
    is_constant = np.empty(len(bits), np.bool_)
    _survey(values, bits, is_constant)
    return bits, is_constant


@kernel
def _survey(values: Values, bits: Integers, is_constant: Mask) -> None:
    for block in range(len(bits)):
        in_any, in_all = 0, -1
        for at in range(block * BLOCK, min(block * BLOCK + BLOCK, len(values))):
            in_any |= item(values, at)
            in_all &= item(values, at)
        bits[block] = in_any
        is_constant[block] = in_any == in_all


def find_segments(values: Values) -> Segments:
    bits, is_constant = survey_blocks(values)
    shifts = np.zeros(len(bits), np.int64)
    if not is_constant.any() and np.count_nonzero(bits & 1 == 0) < min(_SHORTEST_SHIFT, len(bits)):
        return Segments(shifts, shifts)
    firsts = values[::BLOCK].astype(np.int64)
    runs = np.cumsum(np.append(True, ~is_constant[1:] | ~is_constant[:-1] | (firsts[1:] != firsts[:-1])))
    is_held = is_constant & (np.bincount(runs)[runs] >= min(_SHORTEST_HOLD, len(bits)))
    # A block of zeros suits any shift, and keeps the one before it.
    bits = bits[np.maximum.accumulate(np.where(bits != 0, np.arange(len(bits)), 0))]
    for shift in range(1, 32):
        suits = _in_long_runs((bits & (1 << shift) - 1 == 0) & (bits != 0), min(_SHORTEST_SHIFT, len(bits)))
        if not suits.any():
            break
        shifts += suits
    return Segments(np.where(is_held, HELD, shifts), firsts * is_held)


def _in_long_runs(mask: Mask, shortest: int) -> Mask:
    if np.count_nonzero(mask) < shortest:
        return np.zeros_like(mask)
    runs = np.cumsum(np.append(True, mask[1:] != mask[:-1]))
    return np.asarray(mask & (np.bincount(runs)[runs] >= shortest))
