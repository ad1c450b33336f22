"""Where a channel holds one value, and how many low bits are unused elsewhere, by blocks of 16 samples."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.entropy.integer_lists import (
    Integers,
    fold,
    read_ascending,
    read_list,
    unfold,
    write_ascending,
    write_list,
)
from bitstream.errors import DamagedStreamError
from bitstream.native.jit import kernel
from bitstream.native.lanes import item
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.backward.block_nlms import BLOCK
from sparsecodec.codec.conditioning.mappings import Values

Mask = npt.NDArray[np.bool_]

HELD = 32  # in place of a shift
# In blocks: anything shorter costs more to describe than it saves.
_SHORTEST_HOLD, _SHORTEST_SHIFT = 4, 3


class Segments(NamedTuple):
    """One entry for each block."""

    shifts: Integers
    held_values: Integers  # 0 unless the block is held

    def coded_samples(self, length: int) -> int:
        coded = self.shifts != HELD
        return int(np.count_nonzero(coded) * BLOCK - coded[-1] * (-length % BLOCK))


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
            in_any, in_all = in_any | item(values, at), in_all & item(values, at)
        bits[block], is_constant[block] = in_any, in_any == in_all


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


def write_segments(writer: FieldWriter, segments: Segments) -> None:
    shifts, held_values = segments
    ends = np.flatnonzero((shifts[1:] != shifts[:-1]) | (held_values[1:] != held_values[:-1]))
    write_ascending(writer, ends)
    lasts = np.append(ends, len(shifts) - 1)
    write_list(writer, shifts[lasts])
    write_list(writer, fold(held_values[lasts][shifts[lasts] == HELD]))


def read_segments(reader: FieldReader, length: int) -> Segments:
    blocks = -(-length // BLOCK)
    ends = read_ascending(reader, "segments", blocks - 1, blocks - 1)
    shifts = read_list(reader, len(ends) + 1, 1)
    if shifts.max() > HELD:
        raise DamagedStreamError(f"a segment's shift is {shifts.max()}")
    held_values = np.zeros(len(shifts), np.int64)
    held_values[shifts == HELD] = unfold(read_list(reader, int(np.count_nonzero(shifts == HELD)), 4))
    sizes = np.diff(ends, prepend=-1, append=blocks - 1)
    return Segments(np.repeat(shifts, sizes), np.repeat(held_values, sizes))


def _in_long_runs(mask: Mask, shortest: int) -> Mask:
    if np.count_nonzero(mask) < shortest:
        return np.zeros_like(mask)
    runs = np.cumsum(np.append(True, mask[1:] != mask[:-1]))
    return np.asarray(mask & (np.bincount(runs)[runs] >= shortest))
