"""Where a channel holds one value, and how many low bits are unused elsewhere, by blocks of 16 samples."""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Integers
from bitstream.entropy.bit_packing import unzigzag, zigzag
from bitstream.entropy.integer_lists import read_ascending, read_list, write_ascending, write_list
from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.backward.block_nlms import BLOCK

HELD = 32  # in place of a shift


class Segments(NamedTuple):
    """One entry for each block."""

    shifts: Integers
    held_values: Integers  # 0 unless the block is held

    def coded_samples(self, length: int) -> int:
        coded = self.shifts != HELD
        return int(np.count_nonzero(coded) * BLOCK - coded[-1] * (-length % BLOCK))


def write_segments(writer: FieldWriter, segments: Segments) -> None:
    shifts, held_values = segments
    ends = np.flatnonzero((shifts[1:] != shifts[:-1]) | (held_values[1:] != held_values[:-1]))
    write_ascending(writer, ends)
    lasts = np.append(ends, len(shifts) - 1)
    write_list(writer, shifts[lasts])
    write_list(writer, zigzag(held_values[lasts][shifts[lasts] == HELD]))


def read_segments(reader: FieldReader, length: int) -> Segments:
    blocks = -(-length // BLOCK)
    ends = read_ascending(reader, "segments", blocks - 1, blocks - 1)
    shifts = read_list(reader, len(ends) + 1, 1)
    if shifts.max() > HELD:
        raise DamagedStreamError(f"a segment's shift is {shifts.max()}")
    held_values = np.zeros(len(shifts), np.int64)
    held_values[shifts == HELD] = unzigzag(read_list(reader, int(np.count_nonzero(shifts == HELD)), 4))
    sizes = np.diff(ends, prepend=-1, append=blocks - 1)
    return Segments(np.repeat(shifts, sizes), np.repeat(held_values, sizes))
