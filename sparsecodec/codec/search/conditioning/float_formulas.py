"""Finds the integers behind floats such as `a / 200`, `a * 0.005 - 5.12` or z-scores. Only the encoder does.

The distinct samples lie on a grid, whose points are numbered. Then the usual formulas are tried, with terms
near those of a fitted line, until one gives every point to the last bit. Failing that, the best is corrected.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.audio_format import AudioFormat
from bitstream.native.jit import inlined, kernel
from sparsecodec.codec.conditioning.affine import AT_EVERY_STEP, AT_THE_END, NEVER, Affine, as_single_if
from sparsecodec.codec.conditioning.mappings import Values, Words
from sparsecodec.codec.search.conditioning.grid.fit import Grid, fit_grid
from sparsecodec.codec.search.conditioning.grid.line import GAIN, OFFSET, Intervals, best_line
from sparsecodec.codec.search.conditioning.grid.tally import Tally, tally_of
from sparsecodec.codec.search.conditioning.grid.walk import Blur

_FEWEST_POINTS = 5
_SINGLE_BLUR, _DOUBLE_BLUR = 2.0**-21, 2.0**-44  # of a sample's size
_LOOSE_BLUR = 0.1  # of a step
_LARGEST_STEP = 1e120
_PROBE_POINTS = 96
_ORIGIN_REACHES = 1 << 11, 1 << 16  # how far from the sample nearest to zero the integer 0 is looked for
_UNITS = 1.0, 1e-6, 1e-3
_HARMLESS_MISSES = 0.0005  # corrections a sample that cost too little to search on


class _Points(NamedTuple):
    """`points` ascend, and lie about `step` × `numbers` from the one nearest to zero, whose number is 0."""

    points: Floats
    numbers: Integers
    step: float

    @property
    def anchor(self) -> float:
        return float(self.points[np.searchsorted(self.numbers, 0)])


def find_affine(
    samples: Floats, words: Words, is_single: bool, least_step: float, audio: AudioFormat
) -> tuple[Affine, Values] | None:
    """`samples` are `words` as finite floats. `is_single` says that they have binary32's precision."""
    is_real = (samples != 0) | (words << 1 == 0)  # Other zeros only stand in for NaN.
    tally = tally_of(samples if is_real.all() else samples[is_real])
    fitted = _find_grid(tally, least_step, is_single) if len(tally.points) >= _FEWEST_POINTS else None
    if fitted is None:
        return None
    grid = _points_on(fitted, tally.points)
    mapping = _best_formula(grid, is_single, _HARMLESS_MISSES * len(samples), audio)
    if mapping is None:
        return None
    with np.errstate(over="ignore"):
        numbers = np.rint((samples - grid.anchor) / grid.step)
    values = np.where(np.abs(numbers) < 2**31, numbers, 0).astype(np.int32)
    wanted = _words_of(grid.points, audio)
    if grid.anchor == 0:  # A negative gain makes every zero negative.
        wanted[grid.numbers == 0] = words[np.argmax(words << 1 == 0)]
    misses = (wanted - mapping.words(grid.numbers, audio)).view(f"i{audio.width}").astype(np.int64)
    return replace(mapping, corrected=grid.numbers[misses != 0], corrections=misses[misses != 0]), values


def _words_of(samples: Floats, audio: AudioFormat) -> Words:
    return samples.astype(f"f{audio.width}").view(f"u{audio.width}")


def _find_grid(tally: Tally, least_step: float, is_single: bool) -> Grid | None:
    """First with the blur of a few roundings. Taking off a large offset, or printing, blurs much more."""
    points = tally.points
    usual_size = max(abs(points[len(points) // 8]), abs(points[-1 - len(points) // 8]))
    relative = _SINGLE_BLUR if is_single else _DOUBLE_BLUR
    short_gap = float(np.sort(np.diff(points))[len(points) // 8])
    for width in relative * usual_size, _LOOSE_BLUR * short_gap:
        least_gain = max(least_step, 3 * width)
        if least_gain < 2 * short_gap < _LARGEST_STEP and (
            grid := fit_grid(tally, Blur(width, relative, 0.0), np.array([[least_gain, math.inf]]), 0.0)
        ):
            return grid
    return None


def _points_on(grid: Grid, points: Floats) -> _Points:
    """One for each number, and numbered from the one nearest to zero."""
    points, numbers = points[grid.fits], grid.numbers[grid.fits].astype(np.int64)
    is_first = np.append(True, numbers[1:] != numbers[:-1])
    points, numbers = points[is_first], numbers[is_first]
    return _Points(points, numbers - numbers[np.abs(points).argmin()], grid.gain)


def _best_formula(grid: _Points, is_single: bool, harmless: float, audio: AudioFormat) -> Affine | None:
    some = np.linspace(0, len(grid.points) - 1, min(_PROBE_POINTS, len(grid.points))).astype(int)
    probe = _Points(grid.points[some], grid.numbers[some], grid.step)
    wanted, best, fewest = _words_of(probe.points, audio), None, math.inf
    all_wanted = _words_of(grid.points, audio)
    least_probed = len(some)
    for mapping in _formulas(grid, probe, is_single):
        if not mapping.is_in_range(audio):
            continue
        probed = int(np.count_nonzero(mapping.words(probe.numbers, audio) != wanted))
        if probed < least_probed or best is None or not probed:
            misses = int(np.count_nonzero(mapping.words(grid.numbers, audio) != all_wanted))
            if misses < fewest:
                best, fewest, least_probed = mapping, misses, probed
            if fewest <= harmless:
                break
    return best


def _formulas(grid: _Points, probe: _Points, is_single: bool) -> Iterator[Affine]:
    """The likeliest and cheapest first."""
    step, at_zero = _least_squares(grid)
    rounds, real = (AT_EVERY_STEP, np.float32) if is_single else (NEVER, np.float64)
    scalings = list(_scalings(step, 1.0, is_single))
    shifts = [grid.anchor * each.factor if each.divides else grid.anchor / each.factor for each in scalings]
    whole_shift = float(np.rint(shifts[0]))
    if abs(shifts[0] - whole_shift) < _LOOSE_BLUR:
        yield from (replace(scaling, shift=whole_shift) for scaling in scalings)
        yield from _rounded_once(grid, whole_shift) if is_single else ()
    if grid.anchor:
        for scaling, shift in zip(scalings, shifts, strict=True):
            others = (tried for tried in _terms_near(shift, real)[1:4] if tried != whole_shift)
            yield from (replace(scaling, shift=tried) for tried in others)
    if is_single:  # Computed in binary64, with an offset.
        radii = _half_spacings(grid.points)
        line = best_line(Intervals(grid.numbers.astype(np.float64), grid.points - radii, grid.points + radii))
        yield Affine(False, AT_THE_END, 0.0, float(line[GAIN]), float(line[OFFSET]))
    yield Affine(False, min(rounds, AT_THE_END), (at_zero - grid.anchor) / step, step, grid.anchor)
    # An offset that is added last: the product's rounding depends on where the integers start.
    mixed = np.argsort(np.arange(len(probe.points)) * 0.618 % 1)
    points, numbers = probe.points[mixed], probe.numbers[mixed]
    for reach, unit in itertools.product(_ORIGIN_REACHES, _UNITS[:1] if is_single else _UNITS):
        for scaling in _scalings(step, unit, is_single):
            terms, start = np.array([0.0, scaling.factor, 0.0, unit]), 0
            for _ in range(4):  # A few origins may fit the probe and not the rest.
                start = _next_origin(
                    points, numbers, grid.anchor, scaling.divides, is_single, terms, start, reach
                )
                if start < 0:
                    break
                yield replace(scaling, shift=float(terms[0]), offset=float(terms[2]))


def _rounded_once(grid: _Points, shift: float) -> Iterator[Affine]:
    """A product in binary64 that was rounded to binary32. Each point confines its factor."""
    counts = grid.numbers + shift
    points, counts = np.abs(grid.points[counts != 0]), np.abs(counts[counts != 0])
    radii = _half_spacings(points)
    least, most = ((points - radii) / counts).max(), ((points + radii) / counts).min()
    if least <= most:
        yield Affine(False, AT_THE_END, shift, float(least + most) / 2, 0.0)


def _half_spacings(points: Floats) -> Floats:
    """How far a sample may lie from the binary32 that it was rounded to."""
    powers_of_two = (points.view(np.int64) & 0x7FF << 52).view(np.float64)
    return np.asarray(powers_of_two * 2.0**-24)


def _scalings(step: float, unit: float, is_single: bool) -> Iterator[Affine]:
    """Products and quotients that give about `step`."""
    rounds, real = (AT_EVERY_STEP, np.float32) if is_single else (NEVER, np.float64)
    for factors in zip(_terms_near(step / unit, real), _terms_near(unit / step, real), strict=True):
        for divides, factor in enumerate(factors):
            yield Affine(bool(divides), rounds, 0.0, factor, 0.0, unit)


def _least_squares(grid: _Points) -> tuple[float, float]:
    """The slope, and the value at number 0. Unlike the grid's own, they average out the roundings."""
    misses = grid.points - grid.anchor - grid.numbers * grid.step
    middle = float(grid.numbers.mean())
    centred = grid.numbers - middle
    slope = float((centred * misses).sum() / (centred * centred).sum())
    return grid.step + slope, grid.anchor + float(misses.mean()) - slope * middle


def _terms_near(term: float, real: Any) -> list[float]:
    """The short decimal that a person would have typed, then the floats around `term`."""
    with np.errstate(all="ignore"):
        nearest = real(term)
        around = [float(nearest + real(places) * np.spacing(nearest)) for places in (0, 1, -1, 2, -2)]
        return [float(real(f"{term:.{5 if real is np.float32 else 11}g}")), *around]


@inlined
def _scaled(value: int, factor: float, divides: bool, is_single: bool) -> float:
    return as_single_if(value / factor if divides else value * factor, is_single)


@kernel
def _next_origin(
    points: Floats,
    numbers: Integers,
    anchor: float,
    divides: bool,
    is_single: bool,
    terms: Floats,
    start: int,
    reach: int,
) -> int:
    """Try shifts 0, -1, 1, ... from the `start`th on, for one that gives all `points`.

    `terms` are shift, factor, offset and unit. Sets shift and offset and returns where to go on, or else -1.
    """
    for turn in range(start, 2 * reach + 1):
        shift = turn >> 1 ^ -(turn & 1)
        offset = as_single_if(anchor / terms[3] - _scaled(shift, terms[1], divides, is_single), is_single)
        misses = 0
        for at in range(len(points)):
            product = _scaled(numbers[at] + shift, terms[1], divides, is_single)
            if as_single_if((product + offset) * terms[3], is_single) != points[at]:
                misses = 1
                break
        if not misses:
            terms[0], terms[2] = shift, offset
            return turn + 1
    return -1
