"""Integers that a program computed from smaller ones, as in `np.rint(a * 1.37)`. They are part of format 3.

gains     their count; for each: its first row, its rows, its rounding, a signed base, and a formula
formula   an `affine` of affine.py

Gains apply in their order, and may overlap, as in audio that was amplified twice.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats
from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_TABLES
from bitstream.native.jit import kernel
from bitstream.native.lanes import item, put
from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from sparsecodec.codec.conditioning.affine import Affine, read_affine, write_affine
from sparsecodec.codec.conditioning.mappings import Values

GAINS = 66  # in place of the number of tables
MOST_LAYERS = 3  # The rows of all gains add up to at most this many times the channel's.
TO_NEAREST, DOWN, TOWARDS_ZERO = range(3)

_SINGLES = AudioFormat(0, 1, "float", 4, 32)  # A formula has the limits of one for binary32 samples.


class Gain(NamedTuple):
    """value = base + the formula's rounded sample, kept within int32; plus its correction modulo 2 ** 32."""

    start: int
    stop: int
    rounding: int
    base: int
    formula: Affine

    def values(self, ranks: npt.NDArray[Any]) -> Values:
        values = np.empty(len(ranks), np.int32)
        _round(self.formula.samples(ranks), self.rounding, self.base, values)
        self.formula.correct(values, ranks)
        return values


@kernel
def _round(samples: Floats, rounding: int, base: int, values: Values) -> None:
    for at in range(len(samples)):
        sample = item(samples, at)
        if rounding == TO_NEAREST:
            whole = np.rint(sample)
        elif rounding == DOWN or sample >= 0:
            whole = np.floor(sample)
        else:
            whole = -np.floor(-sample)
        put(values, at, np.int32(max(-(2.0**31), min(whole + base, 2.0**31 - 1))))


def apply_gains(gains: Sequence[Gain], ranks: Values) -> Values:
    values = ranks.copy()
    for gain in gains:
        values[gain.start : gain.stop] = gain.values(values[gain.start : gain.stop])
    return values


def write_gains(writer: FieldWriter, gains: Sequence[Gain]) -> None:
    writer.number(GAINS, len(gains))
    for gain in gains:
        writer.number(gain.start, gain.stop - gain.start, gain.rounding)
        writer.signed(gain.base)
        write_affine(writer, gain.formula)


def read_gains(reader: FieldReader, length: int) -> list[Gain]:
    """What follows the number `GAINS`."""
    gains = []
    spare_rows = MOST_LAYERS * length
    for _ in range(reader.limited("the number of gains", MAX_TABLES)):
        start = reader.within("the first row of a gain", 0, length - 1)
        rows = reader.within("the span of a gain", 1, length - start)
        spare_rows -= rows
        if spare_rows < 0:
            raise DamagedStreamError(f"a channel's gains cover it more than {MOST_LAYERS} times")
        rounding = reader.within("a gain's rounding", 0, TOWARDS_ZERO)
        base = check_range("a gain's base", reader.signed(), -(2**31), 2**31 - 1)
        gains.append(Gain(start, start + rows, rounding, base, read_affine(reader, rows, _SINGLES)))
    return gains
