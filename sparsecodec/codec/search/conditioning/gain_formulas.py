"""Turns a grid of integers into a formula that gives them exactly: a ladder, or a gain with corrections."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import kernel
from bitstream.native.lanes import item, put
from sparsecodec.codec.conditioning.affine import AT_THE_END, NEVER, Affine
from sparsecodec.codec.conditioning.gains import DOWN, TO_NEAREST, TOWARDS_ZERO, Gain
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.conditioning.value_tables import Ladder
from sparsecodec.codec.search.conditioning.grid.fit import Grid
from sparsecodec.codec.search.conditioning.grid.line import Intervals, best_line

_ROUNDINGS = {TO_NEAREST: np.rint, DOWN: np.floor, TOWARDS_ZERO: np.trunc}
_PRECISIONS = 31  # of a ladder, so that its products fit 64 bits
_EXACT_SINGLES = 2**24  # binary32 holds every integer up to here
_HARMLESS_MISSES = 1 / 1500  # corrections a sample that cost too little to search on
_TIE_ROOM = 1e-6  # A line with less room met ties. One that misses by more met roundings to binary32.
_TYPED_DIGITS, _SHORT_DIGITS = 7, 4  # Where a fitted line is exact, a typed gain only saves bytes.
_LEAST_DOUBT, _DRIFT = 0.005, 0.05  # by which a typed formula may miss the fitted line at 0, and at its ends
_MANY_TIES = 20  # A gain that is a multiple of its inverse meets too many ties to correct.
# A rounding, the offset that it is given, and the one at which the fit then finds the line.
_CUT_OFF = TOWARDS_ZERO, 0.0, 0.0
_ROUNDED = [(TO_NEAREST, 0.0, 0.0), (DOWN, 0.0, -0.5), (DOWN, 0.5, 0.0)]
_LINE_POINTS = 2048
_LEAST_ROOM, _BLURRED_ROOM = 2.0**-12, 2.0**-6


class _Guess(NamedTuple):
    rounding: int
    base: int
    formula: Affine


def ladder_through(points: Floats, grid: Grid) -> Ladder | None:
    """The shortest ladder that has every one of the grid's `points`."""
    if grid.room <= 0 or grid.blur.width != 1 or grid.blur.lean:
        return None
    terms = np.empty(3, np.int64)
    return Ladder(*terms.tolist()) if _fit_ladder(points, grid.numbers, grid.gain, terms) else None


@kernel
def _fit_ladder(points: Floats, numbers: Values, gain: float, terms: Integers) -> bool:
    for precision in range(_PRECISIONS):
        scaled_gain = np.int64(np.rint(gain * (1 << precision)))
        least = most = (np.int64(item(points, 0)) << precision) - item(numbers, 0) * scaled_gain
        for at in range(len(points) - 1, 0, -1):  # The far end is the likeliest to miss.
            offset = (np.int64(item(points, at)) << precision) - item(numbers, at) * scaled_gain
            least, most = min(least, offset), max(most, offset)
            if most - least >> precision:
                break
        if not most - least >> precision:
            put(terms, 0, precision)
            put(terms, 1, scaled_gain)
            put(terms, 2, most)
            return True
    return False


def gain_through(points: Floats, numbers: Values, grid: Grid, rows: range) -> Gain:
    """The likeliest formula, corrected so that it turns `numbers`, which ascend, into `points`."""
    wanted = points.astype(np.int32)
    tried: list[tuple[Gain, Values]] = []
    for guess in _guesses(points, numbers, grid):
        gain = Gain(rows.start, rows.stop, *guess)
        misses = wanted - gain.values(numbers)
        tried.append((gain, misses))
        if np.count_nonzero(misses) <= _HARMLESS_MISSES * len(rows):
            break
    else:
        gain, misses = min(tried, key=lambda each: np.count_nonzero(each[1]))
    missed = np.flatnonzero(misses)
    corrected, corrections = numbers[missed].astype(np.int64), misses[missed].astype(np.int64)
    return gain._replace(formula=replace(gain.formula, corrected=corrected, corrections=corrections))


def _guesses(points: Floats, numbers: Values, grid: Grid) -> Iterator[_Guess]:
    """The likeliest first."""
    reach = max(-int(numbers[0]), int(numbers[-1]))
    if grid.blur.width > 1:  # No single formula gives these.
        yield _Guess(TO_NEAREST, 0, _shortened([grid.gain, grid.offset, _BLURRED_ROOM], reach, NEVER))
        return
    precisions = [NEVER]
    if grid.room < -_TIE_ROOM and (points.astype(np.float32) == points).all():
        precisions = [AT_THE_END] if max(-points[0], points[-1]) > 2 * _EXACT_SINGLES else [NEVER, AT_THE_END]
    roundings = [TOWARDS_ZERO] if grid.blur.lean else [TO_NEAREST, DOWN, TOWARDS_ZERO]
    for rounds in precisions:
        yield from _typed_guesses(grid, rounds, reach)
        if rounds == NEVER:
            yield _Guess(roundings[0], 0, _shortened([grid.gain, grid.offset, grid.room], reach, rounds))
            continue
        for rounding in roundings:
            line = _line_of_singles(points, numbers, grid, rounding)
            yield _Guess(rounding, 0, _shortened(line, reach, rounds))


def _typed_guesses(grid: Grid, rounds: int, reach: int) -> Iterator[_Guess]:
    """Gains that a person would type. Their products fall on ties, which no fitted line gets all right."""
    doubt = 2 * abs(grid.room) + _LEAST_DOUBT
    most_digits = _SHORT_DIGITS if grid.room > _TIE_ROOM else _TYPED_DIGITS
    typed = (float(f"{grid.gain:.{digits}g}") for digits in range(1, most_digits + 1))
    gain = next((gain for gain in typed if abs(gain - grid.gain) * reach <= doubt + _DRIFT), None)
    if gain is None:
        return
    factors = [gain] if rounds == NEVER else dict.fromkeys((gain, float(np.float32(gain))))
    ways = [_CUT_OFF] if grid.blur.lean else _ROUNDED
    if rounds != NEVER:  # The blur of binary32 can hide a lean.
        ways = [_CUT_OFF, *_ROUNDED]
    for rounding, given, found in ways:
        shift = float(round((grid.offset - found) / gain))
        if abs(grid.offset - found - shift * gain) <= doubt:
            yield from (_Guess(rounding, 0, Affine(False, rounds, shift, each, given)) for each in factors)
    if rounds == NEVER and not grid.blur.lean and round(gain * _MANY_TIES, 6).is_integer():
        yield from islice(_guesses_with_base(grid, gain), 2)  # Ties go to even, so two bases differ.


def _guesses_with_base(grid: Grid, gain: float) -> Iterator[_Guess]:
    """An integer may have been added after the rounding."""
    for shift in sorted(range(-_MANY_TIES, _MANY_TIES), key=abs):
        base = grid.offset - shift * gain
        if abs(base - round(base)) < _LEAST_DOUBT and abs(base) < 2**31 - 1:
            yield _Guess(TO_NEAREST, round(base), Affine(False, NEVER, float(shift), gain, 0.0))


def _line_of_singles(points: Floats, numbers: Values, grid: Grid, rounding: int) -> list[float]:
    """The best line for samples that were binary32 before they were rounded to integers."""
    stride = len(points) // _LINE_POINTS + 1
    points, numbers = points[::stride], numbers[::stride]
    is_near = np.abs(points - grid.offset - grid.gain * numbers) < 1.5 + grid.blur.relative * np.abs(points)
    if np.count_nonzero(is_near) > 1:
        points, numbers = points[is_near], numbers[is_near]
    lows, highs = _threshold(points, rounding), _threshold(points + 1, rounding)
    line = best_line(Intervals(numbers.astype(np.float64), lows, highs))
    return list(line.tolist())


def _threshold(values: Floats, rounding: int) -> Floats:
    """The least samples that give `values` or more."""
    edges = values - 0.5 if rounding == TO_NEAREST else values - (rounding == TOWARDS_ZERO) * (values <= 0)
    singles = edges.astype(np.float32)
    is_short = _ROUNDINGS[rounding](singles) < values
    across = np.nextafter(singles, np.where(is_short, np.float32(np.inf), np.float32(-np.inf)))
    return np.asarray((singles.astype(np.float64) + across) / 2)


def _shortened(line: list[float], reach: int, rounds: int) -> Affine:
    """With no more bits in its terms than the line's room calls for."""
    gain, offset, room = line
    grain = 2.0 ** math.floor(math.log2(max(room, _LEAST_ROOM) / 2))
    fine_grain = grain / (1 << reach.bit_length())
    return Affine(False, rounds, 0.0, round(gain / fine_grain) * fine_grain, round(offset / grain) * grain)
