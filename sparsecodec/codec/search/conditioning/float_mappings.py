"""Finds the integers behind a channel of floats. Only the encoder does this, so it may guess."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array, Floats
from bitstream.audio_format import AudioFormat
from bitstream.stream.fields import FieldWriter
from sparsecodec.codec.conditioning.affine import Affine, write_affine
from sparsecodec.codec.conditioning.mappings import (
    LARGEST_EXPONENT,
    MANTISSA_BITS,
    Mapping,
    Scaled,
    Split,
    Values,
    Words,
    remainder_widths,
)
from sparsecodec.codec.search.conditioning.float_formulas import find_affine
from sparsecodec.codec.search.conditioning.gain_layers import grid_of_integers
from sparsecodec.codec.search.conditioning.grid.tally import tally_of, unused_share
from sparsecodec.codec.search.conditioning.word_layouts import MISFIT_SHARE, PATCH_BITS
from sparsecodec.codec.search.sampling import before_changes

_SCALED_BYTES = 17
_LARGEST_VALUE = 2**31 - 1
_WILD = 64  # times the usual peak
_GLANCES = 5  # samples, most of which a scaling must nearly give before it is tried


class _Probe(NamedTuple):
    """Some samples that are not zero."""

    samples: Floats
    words: Words
    peak: float  # of all samples that are not wild
    precision: int  # the bits of a mantissa, in the narrowest format that holds them
    fraction_bits: int  # that they need after the point


class _Choice(NamedTuple):
    mapping: Scaled | None
    cost: float  # in bits a sample, less what all mappings share: a step half as large costs one more
    is_exact: bool


def find_float_mapping(words: Words, audio: AudioFormat) -> tuple[Mapping, Values]:
    """A mapping, and values that it turns into all or most of `words`."""
    samples = _ordinary(words, audio)
    places = np.append(before_changes(words) + 1, 0)
    places = places[samples[places] != 0]
    if not len(places):
        return Scaled(False, 1.0, 1.0), np.zeros(len(words), np.int32)
    probe = _probe_of(samples, words, places)
    largest = LARGEST_EXPONENT[audio.width]
    exponent = max(-largest, min(min(probe.precision, 30) - math.frexp(probe.peak)[1], largest))
    split_cost = np.maximum(probe.precision - np.frexp(probe.samples)[1], exponent).mean()
    # Half a bit is a margin, not a measured cost: it lets a scaling win a near tie with the split.
    best, cost, is_exact = _best_scaling(probe, split_cost + 0.5, audio)
    # No coarser grid of floats will do better if neighbouring values occur, or if the values have a gain.
    if not (best and is_exact and _leaves_no_gaps(best, probe, samples, words)):
        affine = find_affine(samples, words, probe.precision == MANTISSA_BITS[4], 2.0**-cost, audio)
        if affine and _is_cheaper(*affine, words, cost, audio):
            return affine
    if best:
        return best, _descaled(samples, best)
    scaled = np.where(np.abs(samples) < 2.0 ** (31 - exponent), samples, 0.0) * 2.0**exponent
    values = scaled.astype(np.int32)
    remainders = np.ldexp(np.abs(scaled - values), remainder_widths(values, probe.precision))
    return Split(exponent, probe.precision, remainders.astype(np.int64)), values


def _probe_of(samples: Floats, words: Words, places: Array) -> _Probe:
    some = samples[places]
    sizes = np.abs(samples)
    peak = float(sizes.max())
    if peak > (wild := _WILD * _usual_most(sizes[places])):
        peak = float(sizes.max(where=sizes <= wild, initial=0.0))
    fractions, exponents = np.frexp(some)
    mantissas = np.abs(fractions * 2.0**53).astype(np.int64)
    precisions = 54 - np.frexp((mantissas & -mantissas).astype(np.float64))[1]
    precision = MANTISSA_BITS[4 if _usual_most(precisions) <= MANTISSA_BITS[4] else 8]
    return _Probe(some, words[places], peak, precision, int(_usual_most(precisions - exponents)))


def _best_scaling(probe: _Probe, most_cost: float, audio: AudioFormat) -> _Choice:
    is_single = probe.precision == MANTISSA_BITS[4]
    largest = LARGEST_EXPONENT[4 if is_single else audio.width]
    glances = probe.samples[:: len(probe.samples) // _GLANCES + 1].tolist()
    best = _Choice(None, most_cost, False)
    for scaling in _scalings(probe.fraction_bits):
        step = _step_of(scaling)
        is_in_range = max(probe.peak / _LARGEST_VALUE, 2.0**-largest) <= step <= 2.0**largest
        if not is_in_range or -math.log2(step) >= best.cost or not _nearly_gives(scaling, glances):
            continue
        mapping = replace(scaling, through_float32=is_single)
        misfits = (mapping.words(_descaled(probe.samples, mapping), audio) != probe.words).mean()
        cost = PATCH_BITS * misfits - math.log2(step)
        if misfits <= MISFIT_SHARE and cost < best.cost - 0.001:
            best = _Choice(mapping, cost, not misfits)
    return best


def _nearly_gives(mapping: Scaled, samples: list[float]) -> bool:
    """Most of the samples, to about binary32's precision."""
    near = 0
    for sample in samples:
        factor = mapping.negative_factor if sample < 0 else mapping.factor
        value = sample * factor if mapping.divides else sample / factor
        near += abs(value) < 2**32 and abs(value - round(value)) <= 2**-21 * abs(value)
    return 2 * near >= len(samples) - 1


def _leaves_no_gaps(mapping: Scaled, probe: _Probe, samples: Floats, words: Words) -> bool:
    if np.any(words == 1 << 8 * words.itemsize - 1):  # Each negative zero would be a patch.
        return False
    if 1 in np.diff(np.sort(_descaled(probe.samples, mapping))):
        return True
    # Values that fill a mantissa were rounded as floats, which an affine mapping says in fewer bytes.
    if mapping.through_float32 and probe.peak > 2**23 * _step_of(mapping):
        return False
    tally = tally_of(_descaled(samples, mapping))
    return grid_of_integers(tally, unused_share(tally), 0.0) is not None


def _is_cheaper(mapping: Affine, values: Values, words: Words, cost: float, audio: AudioFormat) -> bool:
    """Than `cost`, in bits a sample. No mapping gives NaN, so that is not counted."""
    writer = FieldWriter()
    write_affine(writer, mapping)
    is_finite = np.isfinite(words.view(f"f{audio.width}"))
    misfits = np.count_nonzero((mapping.words(values, audio) != words) & is_finite)
    bits = 8 * max(len(writer.data) - _SCALED_BYTES, 0) + PATCH_BITS * misfits
    return bool(bits / len(words) - np.log2(_step_of(mapping)) < cost - 0.01)


def _ordinary(words: Words, audio: AudioFormat) -> Floats:
    """As float64, with 0 for what no mapping gives. It tests bits, so flush-to-zero changes nothing."""
    exponent_bits = 8 * audio.width - MANTISSA_BITS[audio.width]
    exponents = (words >> MANTISSA_BITS[audio.width] - 1).astype(np.int16) & (1 << exponent_bits) - 1
    usable = np.abs(exponents - (1 << exponent_bits - 1) + 1) <= LARGEST_EXPONENT[audio.width] + 30
    return np.asarray((words * usable).view(f"f{audio.width}"), np.float64)


def _usual_most(numbers: Array) -> float:
    """The most that all but the misfits reach."""
    return float(np.sort(numbers)[math.ceil((1 - MISFIT_SHARE) * (len(numbers) - 1))])


def _scalings(fraction_bits: int) -> Iterator[Scaled]:
    """How programs turn integers into floats."""
    yield Scaled(False, 2.0**-fraction_bits, 2.0**-fraction_bits)
    for full_scale in 2.0**7, 2.0**15, 2.0**19, 2.0**23, 2.0**31:
        yield Scaled(True, full_scale - 1, full_scale - 1)
        yield Scaled(True, full_scale - 1, full_scale)
    for bits in 7, 15, 23:
        step = 1 / (2**bits - 1)
        yield Scaled(False, float(np.float32(step)), float(np.float32(step)))
        yield Scaled(False, step, step)


def _step_of(mapping: Scaled | Affine) -> float:
    return 1 / mapping.factor if mapping.divides else mapping.factor


def _descaled(samples: Floats, mapping: Scaled) -> Values:
    factors: Floats | float = mapping.factor
    if mapping.negative_factor != mapping.factor:
        factors = np.where(samples < 0, mapping.negative_factor, mapping.factor)
    with np.errstate(over="ignore", under="ignore"):
        values = np.rint(samples * factors if mapping.divides else samples / factors)
    values[np.abs(values + 0.5) >= 2**31] = 0
    return values.astype(np.int32)
