"""Floats that a program computed from integers, with a gain and an offset.

affine   flags; shift, factor and offset, each an `exact`; perhaps a unit, likewise; corrections
exact    a signed mantissa and, unless that is 0, a signed power of two

The formula need not be the program's. Each value whose word it misses has a correction, which is stored once
however often the value occurs.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats, Integers
from bitstream.audio_format import AudioFormat
from bitstream.entropy.integer_lists import read_ascending, read_list, write_ascending, write_list
from bitstream.errors import DamagedStreamError
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, put
from bitstream.stream.fields import FieldReader, FieldWriter, check_range

NEVER, AT_THE_END, AT_EVERY_STEP = range(3)  # when a result is rounded to binary32
# Terms within 2 ** ±this give no subnormal and no infinity.
_SINGLE_EXPONENT = 60
_DOUBLE_EXPONENT = 400
_DENSE_SPAN = 8


def _none() -> Integers:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Affine:
    """sample = ((value + shift) × factor + offset) × unit, or the same with ÷ factor."""

    divides: bool
    rounds: int
    shift: float
    factor: float
    offset: float
    unit: float = 1.0  # as when microvolts become volts; only in binary64
    corrected: Integers = field(default_factory=_none, repr=False)  # values, ascending
    corrections: Integers = field(default_factory=_none, repr=False)  # added to their words

    def samples(self, values: npt.NDArray[Any]) -> Floats:
        """The formula alone, without corrections."""
        samples = np.empty(len(values))
        terms = float(self.shift), float(self.factor), float(self.offset), float(self.unit)
        _evaluate(np.ascontiguousarray(values, np.int32), terms, bool(self.divides), self.rounds, samples)
        return samples

    def words(self, values: npt.NDArray[Any], audio: AudioFormat) -> npt.NDArray[Any]:
        words = self.samples(values).astype(f"f{audio.width}").view(f"u{audio.width}")
        self.correct(words, values)
        return words

    def correct(self, words: npt.NDArray[Any], values: npt.NDArray[Any]) -> None:
        """Add each value's correction to its word, in place."""
        if not len(self.corrected):
            return
        before, after = self.corrected[0] - 1, self.corrected[-1] + 1
        if after - before < _DENSE_SPAN * len(values):  # Then a table of every value beats a search.
            table = np.zeros(after - before + 1, words.dtype)
            table[self.corrected - before] = self.corrections.astype(words.dtype)
            words += table.take(values - before, mode="clip")
        else:
            places = np.searchsorted(self.corrected, values).clip(max=len(self.corrected) - 1)
            words += (self.corrections[places] * (self.corrected[places] == values)).astype(words.dtype)

    def is_in_range(self, audio: AudioFormat) -> bool:
        is_single = bool(self.rounds) or audio.width == 4
        if self.unit != 1 and (is_single or not 2.0**-_SINGLE_EXPONENT <= self.unit <= 2.0**_SINGLE_EXPONENT):
            return False
        largest = 2.0 ** (_SINGLE_EXPONENT if is_single else _DOUBLE_EXPONENT)
        terms = self.factor, abs(self.shift) or 1.0, abs(self.offset) or 1.0
        return all(1 / largest <= term <= largest for term in terms)


@inlined
def as_single_if(sample: float, is_single: bool) -> float:
    return np.float64(np.float32(sample)) if is_single else sample


@kernel
def _evaluate(
    values: npt.NDArray[np.int32], terms: tuple[float, ...], divides: bool, rounds: int, samples: Floats
) -> None:
    shift, factor, offset, unit = terms
    for at in range(len(values)):
        sample = as_single_if(item(values, at) + shift, rounds >= AT_EVERY_STEP)
        sample = as_single_if(sample / factor if divides else sample * factor, rounds >= AT_EVERY_STEP)
        put(samples, at, as_single_if((sample + offset) * unit, rounds >= AT_THE_END))


def write_affine(writer: FieldWriter, mapping: Affine) -> None:
    has_unit = mapping.unit != 1
    writer.number(mapping.divides + 2 * mapping.rounds + 6 * bool(len(mapping.corrected)) + 12 * has_unit)
    for term in (mapping.shift, mapping.factor, mapping.offset, mapping.unit)[: 3 + has_unit]:
        _write_exact(writer, term)
    if len(mapping.corrected):
        writer.signed(mapping.corrected[0])
        write_ascending(writer, mapping.corrected - mapping.corrected[0])
        write_list(writer, mapping.corrections << 1 ^ mapping.corrections >> 63)


def read_affine(reader: FieldReader, length: int, audio: AudioFormat) -> Affine:
    flags = reader.within("a mapping's operation", 0, 23)
    shift, factor, offset = (_read_exact(reader) for _ in range(3))
    unit = _read_exact(reader) if flags >= 12 else 1.0
    corrected = corrections = _none()
    if flags % 12 >= 6:
        lowest = check_range("the first corrected value", reader.signed(), -(2**31), 2**31 - 1)
        corrected = lowest + read_ascending(reader, "corrected values", length, 2**31 - lowest)
        folded = read_list(reader, len(corrected), audio.width)
        corrections = (folded.view(np.uint64) >> 1).view(np.int64) ^ -(folded & 1)  # may take all 64 bits
    mapping = Affine(bool(flags & 1), flags % 6 // 2, shift, factor, offset, unit, corrected, corrections)
    if not mapping.is_in_range(audio):
        raise DamagedStreamError("a mapping's factor or offset is out of range")
    return mapping


def _write_exact(writer: FieldWriter, term: float) -> None:
    numerator, denominator = term.as_integer_ratio()
    if not numerator:
        writer.signed(0)
        return
    zeros = (numerator & -numerator).bit_length() - 1
    writer.signed(numerator >> zeros, zeros + 1 - denominator.bit_length())


def _read_exact(reader: FieldReader) -> float:
    mantissa = check_range("a mapping's mantissa", reader.signed(), -(2**53), 2**53)
    if not mantissa:
        return 0.0
    return math.ldexp(mantissa, check_range("a mapping's exponent", reader.signed(), -500, 500))
