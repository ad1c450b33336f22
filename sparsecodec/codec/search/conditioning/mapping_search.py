"""Finds the small integers behind a channel's words. Only the encoder does this, so it may guess."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats, Integers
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
    Widened,
    Words,
    remainder_widths,
)
from sparsecodec.codec.search.conditioning.affine_search import find_affine
from sparsecodec.codec.search.conditioning.ladder_search import find_ladder
from sparsecodec.codec.search.sampling import scattered

_PROBE_SIZE = 2048
_FEWEST_CHANGES = 24  # Fewer samples than this fit patterns by chance.
_MISFIT_SHARE = 0.02
_PATCH_BITS = 32
_SCALED_BYTES = 17
_LARGEST_VALUE = 2**31 - 1
_REPEATED_BYTES = (0x01010101, 0x010101, 0x010001, 0x0101)  # widening that copies the high bits into the low


def find_mapping(words: Words, audio: AudioFormat) -> tuple[Mapping, Values]:
    """A mapping, and values that it turns into all or most of `words`."""
    # Silence fits every pattern, so look only where the signal moves.
    changes = np.flatnonzero(words[1:] != words[:-1])
    places = changes[scattered(len(changes), _PROBE_SIZE)]
    if audio.kind == "float":
        return _from_floats(words, np.append(places + 1, 0), audio)
    mapping = Widened.plain(audio)
    if len(places) >= _FEWEST_CHANGES:
        mapping = _with_step(_smoothest_window(words, places, audio), words, words[places])
    values = _unwrapped(words, mapping)
    return mapping, values if mapping.step == 1 else (values // np.int64(mapping.step)).astype(np.int32)


def _unwrapped(words: Words, mapping: Widened) -> Values:
    unused = 32 - mapping.bits
    moved = words.astype(np.uint32)
    moved -= np.uint32(mapping.offset)
    moved <<= unused
    return moved.view(np.int32) >> unused


def _commonest(numbers: npt.NDArray[Any]) -> int | None:
    """The number that nearly all of `numbers` equal."""
    middle = np.partition(numbers, len(numbers) // 2)[len(numbers) // 2]
    return int(middle) if np.count_nonzero(numbers != middle) <= _MISFIT_SHARE * len(numbers) else None


def _smoothest_window(words: Words, places: Integers, audio: AudioFormat) -> Widened:
    """Tell signed samples in the low bits of a wider word, with something constant above, from the rest."""
    plain, probe = Widened.plain(audio), words[places]
    narrow = plain
    for bits in range(plain.bits - 1, 1, -1):
        top = _commonest(probe >> bits)
        if top is None:
            break
        narrow = Widened(1, 0, bits, top)

    def roughness(mapping: Widened) -> float:
        before, after = (_unwrapped(part, mapping).astype(np.int64) for part in (probe, words[places + 1]))
        return float(np.abs(after - before).mean())

    return narrow if narrow is not plain and roughness(narrow) < 0.7 * roughness(plain) else plain


def _with_step(mapping: Widened, words: Words, probe: Words) -> Widened:
    values = _unwrapped(probe, mapping).astype(np.int64)
    shift = 0
    while shift < mapping.bits - 1 and _commonest(values & (2 << shift) - 1) is not None:
        shift += 1
    for step in (*(step for step in _REPEATED_BYTES if 1 << shift < step < 1 << mapping.bits), 1 << shift):
        fill = _commonest(values % step)
        if fill is None or step == 1:
            continue
        if fill == 0 and step == 1 << shift:
            # Misfits that lie together cost less as a stretch with a smaller shift.
            misfits = np.flatnonzero(_unwrapped(words, mapping) & step - 1)
            blocks = np.count_nonzero(np.diff(misfits // 16, prepend=-1))
            if len(misfits) * _PATCH_BITS > blocks * (16 * shift + _PATCH_BITS):
                break
        # Counted from the lowest word, so that taking the offset away cannot wrap a sample around.
        if step != 1 << shift and values.min() - fill < -(1 << mapping.bits - 1):
            continue
        return Widened(step, (mapping.offset + fill) % (1 << mapping.bits), mapping.bits, mapping.top)
    return mapping


def _from_floats(words: Words, places: Integers, audio: AudioFormat) -> tuple[Mapping, Values]:
    samples = _ordinary(words, audio)
    places = places[samples[places] != 0]
    if not len(places):
        return Scaled(False, 1.0, 1.0), np.zeros(len(words), np.int32)
    probe, sizes, largest = samples[places], np.abs(samples), LARGEST_EXPONENT[audio.width]
    peak = sizes.max(where=sizes <= 64 * np.quantile(np.abs(probe), 1 - _MISFIT_SHARE), initial=0.0)
    fractions, exponents = np.frexp(probe)
    mantissas = np.abs(np.ldexp(fractions, 53)).astype(np.int64)
    precisions = 54 - np.frexp((mantissas & -mantissas).astype(np.float64))[1]
    precision = MANTISSA_BITS[4 if _usual_most(precisions) <= MANTISSA_BITS[4] else 8]
    exponent = int(np.clip(min(precision, 30) - np.frexp(peak)[1], -largest, largest))
    # Costs are in bits a sample, less what all mappings share: a step half as large costs one more.
    split_cost = np.maximum(precision - exponents, exponent).mean()
    # Half a bit is a margin, not a measured cost: it lets a scaling win a near tie with the split.
    least_cost = split_cost + 0.5
    best = None
    is_exact = False
    is_single = precision == MANTISSA_BITS[4]
    largest = LARGEST_EXPONENT[4] if is_single else largest
    for mapping in _scalings(probe, _usual_most(precisions - exponents), precision):
        mapping, step = replace(mapping, through_float32=is_single), _step_of(mapping)
        if max(peak / _LARGEST_VALUE, 2.0**-largest) <= step <= 2.0**largest:
            misfits = (mapping.words(_descaled(probe, mapping), audio) != words[places]).mean()
            cost = _PATCH_BITS * misfits - np.log2(step)
            if misfits <= _MISFIT_SHARE and cost < least_cost - 0.001:
                least_cost, best = cost, mapping
                is_exact = not misfits
    # No coarser grid will do better if neighbouring values occur, or if a ladder gives them.
    is_settled = best is not None and is_exact and _leaves_no_gaps(best, probe, samples, words, audio)
    affine = None if is_settled else find_affine(samples, words, is_single, 2.0**-least_cost, audio)
    if affine and _is_cheaper(*affine, words, least_cost, audio):
        return affine
    if best:
        return best, _descaled(samples, best)
    scaled = np.where(sizes < 2.0 ** (31 - exponent), samples, 0.0) * 2.0**exponent
    values = scaled.astype(np.int32)
    remainders = np.ldexp(np.abs(scaled - values), remainder_widths(values, precision)).astype(np.int64)
    return Split(exponent, precision, remainders), values


def _leaves_no_gaps(
    mapping: Scaled, probe: Floats, samples: Floats, words: Words, audio: AudioFormat
) -> bool:
    if np.any(words == 1 << 8 * audio.width - 1):  # Each negative zero would be a patch.
        return False
    return 1 in np.diff(np.sort(_descaled(probe, mapping))) or bool(find_ladder(_descaled(samples, mapping)))


def _is_cheaper(mapping: Affine, values: Values, words: Words, cost: float, audio: AudioFormat) -> bool:
    """Than `cost`, in the bits a sample of `_from_floats`. No mapping gives NaN, so that is not counted."""
    writer = FieldWriter()
    write_affine(writer, mapping)
    is_finite = np.isfinite(words.view(f"f{audio.width}"))
    misfits = np.count_nonzero((mapping.words(values, audio) != words) & is_finite)
    bits = 8 * max(len(writer.data) - _SCALED_BYTES, 0) + _PATCH_BITS * misfits
    return bool(bits / len(words) - np.log2(_step_of(mapping)) < cost - 0.01)


def _ordinary(words: Words, audio: AudioFormat) -> Floats:
    """As float64, with 0 for what no mapping gives. It tests bits, so flush-to-zero changes nothing."""
    exponent_bits = 8 * audio.width - MANTISSA_BITS[audio.width]
    exponents = (words >> MANTISSA_BITS[audio.width] - 1).astype(np.int64) & (1 << exponent_bits) - 1
    usable = np.abs(exponents - (1 << exponent_bits - 1) + 1) <= LARGEST_EXPONENT[audio.width] + 30
    return np.where(usable, words, 0).astype(f"u{audio.width}").view(f"f{audio.width}").astype(np.float64)


def _usual_most(numbers: npt.NDArray[Any]) -> int:
    return int(np.quantile(numbers, 1 - _MISFIT_SHARE, method="higher"))


def _scalings(probe: Floats, fraction_bits: int, precision: int) -> Iterator[Scaled]:
    """How programs turn integers into floats."""
    yield Scaled(False, 2.0**-fraction_bits, 2.0**-fraction_bits)
    steps = [1 / (2**bits - 1) for bits in (7, 15, 23)]
    for full_scale in 2.0**7, 2.0**15, 2.0**19, 2.0**23, 2.0**31:
        yield Scaled(True, full_scale - 1, full_scale - 1)
        yield Scaled(True, full_scale - 1, full_scale)
    # Any other gain: the least gap between samples, made exact on ever larger ones.
    distinct = np.unique(np.abs(probe))
    distinct = distinct[distinct <= 64 * np.quantile(distinct, 1 - _MISFIT_SHARE)]
    if len(distinct) >= _FEWEST_CHANGES:
        step = float(np.quantile(np.diff(distinct), _MISFIT_SHARE, method="lower"))
        if distinct[-1] / 2**24 < step:
            for share in 0.05, 0.2, 0.5, 1.0:
                some = distinct[: int(share * len(distinct)) + 1]
                step = float(np.median(some / np.maximum(np.rint(some / step), 1)))
            # Each sample, being rounded, confines the gain to an interval.
            counts = np.maximum(np.rint(distinct / step), 1)
            slack = np.ldexp(0.5, np.frexp(distinct)[1] - precision) / counts
            near = np.abs(distinct / counts - step) <= 4 * slack
            low, high = (distinct / counts - slack)[near], (distinct / counts + slack)[near]
            steps += [step, float(low.max() + high.min()) / 2] if near.any() else [step]
    for step in steps:
        if 1e-30 < step < 1e30:
            yield Scaled(False, float(np.float32(step)), float(np.float32(step)))
        yield Scaled(False, step, step)


def _step_of(mapping: Scaled | Affine) -> float:
    return 1 / mapping.factor if mapping.divides else mapping.factor


def _descaled(samples: Floats, mapping: Scaled) -> Values:
    factors = np.where(samples < 0, mapping.negative_factor, mapping.factor)
    with np.errstate(over="ignore", under="ignore"):
        values = np.rint(samples * factors if mapping.divides else samples / factors)
    return np.where(np.abs(values + 0.5) < 2**31, values, 0).astype(np.int32)
