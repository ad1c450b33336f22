"""The ways in which 32-bit integers become a channel's words. search/conditioning/ picks one.

A word is the unsigned integer with a sample's bits.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Integers
from bitstream.audio_format import AudioFormat
from bitstream.entropy.bit_packing import pack_fields, unpack_fields
from bitstream.entropy.integer_lists import read_deflated, write_deflated
from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from sparsecodec.codec.conditioning.affine import Affine, read_affine, write_affine

Values = npt.NDArray[np.int32]
Words = npt.NDArray[Any]

_PLAIN, _WIDENED, _SCALED, _SPLIT, AFFINE = range(5)
# By a float's width. Within 2 ** ±this, scaling a 32-bit integer gives no subnormal and no infinity.
LARGEST_EXPONENT = {4: 95, 8: 900}
MANTISSA_BITS = {4: 24, 8: 53}


@dataclass(frozen=True)
class Widened:
    """word = (value × step + offset) mod 2 ** bits, with `top` above those bits."""

    step: int
    offset: int
    bits: int
    top: int = 0

    @classmethod
    def plain(cls, audio: AudioFormat) -> "Widened":
        return cls(1, (audio.kind == "unsigned") << 8 * audio.width - 1, 8 * audio.width)

    def words(self, values: Values, audio: AudioFormat) -> Words:
        words = values.view(np.uint32)
        if (self.step, self.offset) != (1, 0):
            words = words * np.uint32(self.step) + np.uint32(self.offset)
        if self.bits < 32:
            words = words & np.uint32((1 << self.bits) - 1)
        return words | np.uint32(self.top << self.bits) if self.top else words


@dataclass(frozen=True)
class Scaled:
    """sample = value × factor, or value ÷ factor, in float64. Negative values have a factor of their own."""

    divides: bool
    factor: float
    negative_factor: float
    through_float32: bool = False

    def words(self, values: Values, audio: AudioFormat) -> Words:
        factors = np.where(values < 0, self.negative_factor, self.factor)
        samples = values / factors if self.divides else values * factors
        return _float_words(samples.astype(np.float32) if self.through_float32 else samples, audio)


@dataclass(frozen=True, eq=False)
class Split:
    """Floats of `precision` bits. value = sample × 2 ** exponent, cut towards 0; the rest is kept."""

    exponent: int
    precision: int
    remainders: Integers = field(repr=False)

    def words(self, values: Values, audio: AudioFormat) -> Words:
        widths = remainder_widths(values, self.precision)
        mantissas = np.abs(values.astype(np.int64)) << widths | self.remainders
        sizes = np.ldexp(mantissas.astype(np.float64), -self.exponent - widths)
        return _float_words(np.where(values < 0, -sizes, sizes), audio)


Mapping = Widened | Scaled | Split | Affine


def remainder_widths(values: Values, precision: int) -> Integers:
    used = np.frexp(values.astype(np.float64))[1].astype(np.int64)
    return np.where(values == 0, 0, np.maximum(precision - used, 0))


def write_mapping(writer: FieldWriter, mapping: Mapping, values: Values, audio: AudioFormat) -> None:
    if isinstance(mapping, Split):
        writer.number(_SPLIT, mapping.precision)
        writer.signed(mapping.exponent)
        write_deflated(writer, pack_fields(mapping.remainders, remainder_widths(values, mapping.precision)))
    elif isinstance(mapping, Affine):
        writer.number(AFFINE)
        write_affine(writer, mapping)
    elif isinstance(mapping, Scaled):
        writer.number(_SCALED, mapping.divides + 2 * mapping.through_float32)
        writer.real(mapping.factor)
        writer.real(mapping.negative_factor)
    elif mapping == Widened.plain(audio):
        writer.number(_PLAIN)
    else:
        writer.number(_WIDENED, mapping.bits, mapping.step, mapping.offset, mapping.top)


def read_mapping(reader: FieldReader, values: Values, audio: AudioFormat) -> Mapping:
    kinds = (_SCALED, AFFINE) if audio.kind == "float" else (_PLAIN, _WIDENED)
    kind = reader.within("a channel's mapping", *kinds)
    if kind == _PLAIN:
        return Widened.plain(audio)
    if kind == _WIDENED:
        bits = reader.within("a mapping's bits", 1, 8 * audio.width)
        step = reader.within("a mapping's step", 1, (1 << bits) - 1)
        offset = reader.within("a mapping's offset", 0, (1 << bits) - 1)
        top = reader.within("a mapping's top bits", 0, (1 << 8 * audio.width - bits) - 1)
        return Widened(step, offset, bits, top)
    if kind == AFFINE:
        return read_affine(reader, len(values), audio)
    largest = LARGEST_EXPONENT[audio.width]
    if kind == _SCALED:
        through_float32, divides = divmod(reader.within("a mapping's operation", 0, 3), 2)
        factors = reader.real(), reader.real()
        if through_float32:
            largest = LARGEST_EXPONENT[4]
        if not all(2.0**-largest <= factor <= 2.0**largest for factor in factors):
            raise DamagedStreamError("a mapping's factor is out of range")
        return Scaled(bool(divides), *factors, bool(through_float32))
    precision = reader.within("a mapping's precision", 1, MANTISSA_BITS[audio.width])
    exponent = check_range("a mapping's exponent", reader.signed(), -largest, largest)
    widths = remainder_widths(values, precision)
    return Split(
        exponent, precision, unpack_fields(read_deflated(reader, -(-int(widths.sum()) // 8)), widths)
    )


def skip_mapping(reader: FieldReader, zeros: Values, audio: AudioFormat) -> None:
    """Pass over a mapping without the channel's values, which only a `Split` needs."""
    start = reader.position
    if reader.number() == _SPLIT:
        reader.number()
        reader.signed()
        reader.raw(reader.number() // 2)
    else:
        reader.position = start
        read_mapping(reader, zeros, audio)


def _float_words(samples: npt.NDArray[Any], audio: AudioFormat) -> Words:
    return samples.astype(f"f{audio.width}").view(f"u{audio.width}")
