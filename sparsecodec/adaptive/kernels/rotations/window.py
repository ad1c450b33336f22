"""The remainder under a sliding window, and the downdate that takes the oldest sample out of R.

Section 2.1 of Onose, Dumitrescu and Tăbuş, "Sliding window greedy RLS for sparse filters" (2011). The paper
stores Q and all rows of R. Its rotations need only the oldest sample's row of Q, and the one row of R that
its reflector makes. One substitution gives both, so a downdate costs the same however long the window is.
"""

import math
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, aligned, item, load, put, splat, store, total
from sparsecodec.adaptive.kernels.rotations.triangle import (
    Triangle,
    add_row,
    add_to_remainder,
    clear,
    entry,
    rotate,
    subtract_row,
)
from sparsecodec.adaptive.kernels.underflow import TINY

_NEGLIGIBLE = 1e-32  # a weight at which the window may as well end
# A downdate leaves the rounding errors of the sample behind. R is therefore built anew from the window:
_LEAST_FREEDOM = 1e-4  # when the oldest sample all but decides a coefficient alone,
_LEAST_HELD = 1e-5  # when the window holds this share of the energy that R has seen,
_ROUNDS = 16  # and after this many windows.

HELD, SEEN = 0, 2  # of `energies`, each for the regressors and then for the target


class Window(NamedTuple):
    """The samples stand in a ring. Sample number t is in slot t % length."""

    samples: Floats
    roots: Floats  # of the weight at each age, from 0 to the length
    energies: Floats
    scratch: Floats  # by place


def new_window(length: int, pitch: int, forgetting: float) -> Window:
    if forgetting < 1:
        length = min(length, math.ceil(math.log(_NEGLIGIBLE) / math.log(forgetting)))
    roots = math.sqrt(forgetting) ** np.arange(length + 1.0)
    return Window(aligned(length * pitch), roots, np.zeros(4), np.zeros(pitch))


@inlined
def window_length(window: Window) -> int:
    return len(window.roots) - 1


@inlined
def _sample_at(window: Window, number: int) -> int:
    return number % window_length(window) * len(window.scratch)


@inlined
def _ridge(window: Window, triangle: Triangle, clock: int) -> float:
    """Each tap's energy before the window's first sample. It is gone once the window is full."""
    return triangle.memory.regularization if clock < window_length(window) else triangle.memory.floor


@kernel
def _downdate(triangle: Triangle, row: Floats, root: float, q: Floats) -> bool:
    """Take `root` × `row` out of R. Return False, and change nothing, if that would be inaccurate."""
    spare = triangle.spare
    count = item(triangle.active, 0)
    freedom = 1.0
    for j in range(0, triangle.taps + 1, LANES):
        store(spare, j, load(row, j) * splat(root))
    for place in range(count):
        put(q, place, subtract_row(triangle, place))
        freedom -= item(q, place) * item(q, place)
    if not freedom > _LEAST_FREEDOM:
        return False
    gathered = math.sqrt(freedom)
    for j in range(0, triangle.taps + 1, LANES):
        store(spare, j, load(spare, j) * splat(1.0 / gathered))
    add_to_remainder(triangle, 1.0, -1.0)
    for place in range(count - 1, -1, -1):
        norm = math.sqrt(gathered * gathered + item(q, place) * item(q, place))
        rotate(triangle, place, spare, gathered / norm, -item(q, place) / norm, 1.0)
        gathered = norm
    return True


@inlined
def _count_energy(window: Window, row: Floats, taps: int, decay: float, weight: float) -> None:
    squares = splat(0.0)
    for j in range(0, taps + 1, LANES):
        squares = squares + load(row, j) * load(row, j)
    target = item(row, taps) * item(row, taps)
    for part, energy in enumerate((total(squares) - target, target)):
        for at, share in (HELD + part, weight), (SEEN + part, max(weight, 0.0)):
            put(window.energies, at, item(window.energies, at) * decay + TINY + share * energy)


@kernel
def slide(window: Window, triangle: Triangle, row: Floats, clock: int) -> None:
    """Take in `row` as sample number `clock`, counted from 1, and drop the one that leaves the window."""
    length = window_length(window)
    taps = triangle.taps
    forgetting = triangle.memory.forgetting
    oldest = window.samples[_sample_at(window, clock) :]
    root = item(window.roots, length)
    energies = window.energies
    add_row(triangle, row)
    _count_energy(window, row, taps, forgetting, 1.0)
    is_sound = clock % (_ROUNDS * length) != length
    if clock > length:
        _count_energy(window, oldest, taps, 1.0, -root * root)
        for part in range(2):
            is_sound &= item(energies, HELD + part) >= _LEAST_HELD * item(energies, SEEN + part)
        is_sound = is_sound and _downdate(triangle, oldest, root, window.scratch)
    for j in range(0, taps + 1, LANES):
        store(oldest, j, load(row, j))
    if not is_sound:
        clear(triangle, triangle.memory.floor)
        for number in range(clock - length + 1, clock + 1):
            sample = window.samples[_sample_at(window, number) :]
            add_row(triangle, sample)
            _count_energy(window, sample, taps, forgetting if number > clock - length + 1 else 0.0, 1.0)


@kernel
def window_products(window: Window, triangle: Triangle, tap: int, clock: int) -> float:
    """Write the remainder's products with the column of `tap` into `spare`, and return its own.

    The remainder of that column is its residual after a fit by the active ones. These products are the row
    of R that the paper's last reflector makes.
    """
    spare = triangle.spare
    fit = window.scratch
    count = item(triangle.active, 0)
    for place in range(count - 1, -1, -1):
        left = entry(triangle, place, tap)
        for later in range(place + 1, count):
            left -= entry(triangle, place, item(triangle.ranking, later)) * item(fit, later)
        put(fit, place, left / entry(triangle, place, item(triangle.ranking, place)))
    for j in range(0, triangle.taps + 1, LANES):
        store(spare, j, splat(0.0))
    held = min(clock, window_length(window))
    energy = ridge = _ridge(window, triangle, clock) * item(window.roots, held) ** 2
    for place in range(count):
        put(spare, item(triangle.ranking, place), -ridge * item(fit, place))
        energy += ridge * item(fit, place) * item(fit, place)
    for age in range(held):
        row = window.samples[_sample_at(window, clock - age) :]
        residual = item(row, tap)
        for place in range(count):
            residual -= item(fit, place) * item(row, item(triangle.ranking, place))
        weighted = residual * item(window.roots, age) ** 2
        energy += weighted * residual
        for j in range(0, triangle.taps + 1, LANES):
            store(spare, j, load(spare, j) + splat(weighted) * load(row, j))
    for place in range(count):  # Rounding leaves the residual not quite orthogonal to the active columns.
        subtract_row(triangle, place)
    return float(energy)
