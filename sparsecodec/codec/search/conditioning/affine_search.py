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
from sparsecodec.codec.conditioning.affine import AT_EVERY_STEP, AT_THE_END, NEVER, Affine
from sparsecodec.codec.conditioning.mappings import Values, Words

_FEWEST_POINTS = 5
_TOLERANCE = 0.1  # steps by which a sample may lie off the grid
_STRAY_SHARE = 0.02
_PROBE_POINTS = 96
_ORIGIN_REACHES = 1 << 11, 1 << 16  # how far from the sample nearest to zero the integer 0 is looked for
_UNITS = 1.0, 1e-6, 1e-3
_HARMLESS_MISSES = 0.0005  # corrections a sample that cost too little to search on


class Grid(NamedTuple):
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
    points = np.unique(samples)
    if not np.any(words << 1 == 0):
        points = points[points != 0]  # Zero only stands in for NaN here.
    grid = _find_grid(points, least_step, 2.0 ** (-23 if is_single else -52))
    if grid is None:
        return None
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


def _find_grid(points: Floats, least_step: float, epsilon: float) -> Grid | None:
    if len(points) < _FEWEST_POINTS:
        return None
    gaps = np.diff(points)
    ordered = np.sort(gaps)
    strays = int(_STRAY_SHARE * len(points)) + 1
    noise = epsilon * max(abs(points[strays]), abs(points[-1 - strays]))
    # Integers that lie 12 or 13 apart have no gap of one step, but their gaps differ by one.
    differences = np.diff(ordered)
    steps = ordered[0], ordered[2 * strays], differences[differences > 64 * noise].min(initial=np.inf)
    grids = (
        _grid_with(points, gaps, float(step)) for step in steps if max(least_step, 4 * noise) < step < 1e120
    )
    best = None
    for grid in filter(None, grids):
        misses = np.abs(grid.points - grid.anchor - grid.numbers * grid.step)
        if np.median(misses) < max(8 * noise, 1e-6 * grid.step):
            return grid
        best = best or grid
    return best


def _grid_with(points: Floats, gaps: Floats, step: float) -> Grid | None:
    """Ever longer gaps make `step` exact. None unless nearly all points then fit."""
    with np.errstate(over="ignore", invalid="ignore"):
        for longest in 1.5, 16, 256, 2**24:
            counts = np.rint(gaps / step)
            fits = (np.abs(gaps / step - counts) < _TOLERANCE) & (counts <= longest) & (counts > 0)
            if fits.any():
                step = float(gaps[fits].sum() / counts[fits].sum())
        if np.count_nonzero(~fits) > 2 * _STRAY_SHARE * len(points) + 2 * (len(points) > 24):
            return None
        places = (points - points[np.flatnonzero(fits)[np.count_nonzero(fits) // 2]]) / step
        misses = np.abs(places - np.rint(places))
        # A stray that lies near a point by chance would spoil the fit of a formula.
        tolerance = min(_TOLERANCE, 16 * float(np.quantile(np.nan_to_num(misses), 0.9)) + 1e-9)
        fits = (misses < tolerance) & (np.abs(places) < 2**29)
    if np.count_nonzero(~fits) > _STRAY_SHARE * len(points) + (len(points) > 24):
        return None
    points, numbers = points[fits], np.rint(places[fits]).astype(np.int64)
    numbers, firsts = np.unique(numbers, return_index=True)
    if len(numbers) < (1 - _STRAY_SHARE) * len(points):
        return None
    points = points[firsts]
    return Grid(points, numbers - numbers[np.abs(points).argmin()], step)


def _best_formula(grid: Grid, is_single: bool, harmless: float, audio: AudioFormat) -> Affine | None:
    some = np.linspace(0, len(grid.points) - 1, min(_PROBE_POINTS, len(grid.points))).astype(int)
    probe = Grid(grid.points[some], grid.numbers[some], grid.step)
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


def _formulas(grid: Grid, probe: Grid, is_single: bool) -> Iterator[Affine]:
    """The likeliest and cheapest first."""
    step, at_zero = _line(grid, np.ones(len(grid.points)))
    rounds, real = (AT_EVERY_STEP, np.float32) if is_single else (NEVER, np.float64)
    for scaling in _scalings(step, 1.0, is_single):
        shift = grid.anchor * scaling.factor if scaling.divides else grid.anchor / scaling.factor
        for tried in dict.fromkeys((float(np.rint(shift)), *_terms_near(shift, real)[1:4])):
            yield replace(scaling, shift=tried)
    if is_single:  # Computed in binary64, so that the smallest samples are the most exact.
        slope, start = _line(grid, 1 / np.maximum(np.abs(grid.points), grid.step) ** 2)
        yield Affine(False, AT_THE_END, 0.0, slope, start)
        yield Affine(False, AT_THE_END, 0.0, step, at_zero)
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


def _scalings(step: float, unit: float, is_single: bool) -> Iterator[Affine]:
    """Products and quotients that give about `step`."""
    rounds, real = (AT_EVERY_STEP, np.float32) if is_single else (NEVER, np.float64)
    for factors in zip(_terms_near(step / unit, real), _terms_near(unit / step, real), strict=True):
        for divides, factor in enumerate(factors):
            yield Affine(bool(divides), rounds, 0.0, factor, 0.0, unit)


def _line(grid: Grid, weights: Floats) -> tuple[float, float]:
    """The least-squares slope, and the value at number 0."""
    misses = grid.points - grid.anchor - grid.numbers * grid.step
    weights = weights / weights.sum()
    middle = float((weights * grid.numbers).sum())
    centred = grid.numbers - middle
    slope = float((weights * centred * misses).sum() / (weights * centred * centred).sum())
    return grid.step + slope, grid.anchor + float((weights * misses).sum()) - slope * middle


def _terms_near(term: float, real: Any) -> list[float]:
    """The short decimal that a person would have typed, then the floats around `term`."""
    with np.errstate(all="ignore"):
        nearest = real(term)
        around = [float(nearest + real(places) * np.spacing(nearest)) for places in (0, 1, -1, 2, -2)]
        return [float(real(f"{term:.{5 if real is np.float32 else 11}g}")), *around]


@inlined
def _rounded(sample: float, is_single: bool) -> float:
    return np.float64(np.float32(sample)) if is_single else sample


@inlined
def _scaled(value: int, factor: float, divides: bool, is_single: bool) -> float:
    return _rounded(value / factor if divides else value * factor, is_single)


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
        offset = _rounded(anchor / terms[3] - _scaled(shift, terms[1], divides, is_single), is_single)
        misses = 0
        for at in range(len(points)):
            product = _scaled(numbers[at] + shift, terms[1], divides, is_single)
            if _rounded((product + offset) * terms[3], is_single) != points[at]:
                misses = 1
                break
        if not misses:
            terms[0], terms[2] = shift, offset
            return turn + 1
    return -1
