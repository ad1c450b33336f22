"""The first rows of R in a pivoted QR factorisation, and the Givens rotations that change them.

Each active tap has a *place*, and row k of R is zero at the taps in the places before k. Columns never move:
column j is tap j, and column `taps` is the target, the papers' b. The rows below the active ones are the
*remainder*. Here it is known only by the scalar products that the greedy choices need.
"""

import math
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, aligned, item, larger, load, put, splat, store, whole_vectors
from sparsecodec.adaptive.interface.memory import Memory
from sparsecodec.adaptive.kernels.exchange import exchange
from sparsecodec.adaptive.kernels.underflow import TINY

NOISE_SHARE = 1e-14  # What a subtraction leaves of a column's energy is rounding noise below this share.


class Triangle(NamedTuple):
    """Each row takes `len(spare)` numbers, which leaves room to read a group past the last column."""

    taps: int
    width: int  # of the widest group
    memory: Memory
    active: Integers  # one number: how many taps have a place
    ranking: Integers  # the tap in each place
    places: Integers  # of each tap; `taps` for an inactive one
    rows: Floats
    spare: Floats  # the row that is on its way in or out
    band: Floats  # row d: the remainder's product of columns j and j + d; the papers' Ψ near its diagonal
    cross: Floats  # the remainder's product of each column with the target: the papers' φ, and last J
    energy: Floats  # of each column, without any subtraction: the scale of its rounding errors


def new_triangle(taps: int, active: int, room: int, width: int, memory: Memory) -> Triangle:
    """The first `active` taps are active, and up to `room` can be. `clear` must follow."""
    pitch = whole_vectors(taps + 1) + whole_vectors(width)
    index = np.arange(taps, dtype=np.int64)
    return Triangle(
        taps=taps,
        width=width,
        memory=memory,
        active=np.array([active], np.int64),
        ranking=index,
        places=np.where(index < active, index, taps),
        rows=aligned(room * pitch),
        spare=aligned(pitch),
        band=aligned(width * pitch),
        cross=aligned(pitch),
        energy=aligned(pitch),
    )


@kernel
def clear(triangle: Triangle, ridge: float) -> None:
    """Forget all samples, and give each tap the energy `ridge`. The places stay."""
    pitch = len(triangle.spare)
    count = item(triangle.active, 0)
    for j in range(count * pitch):
        put(triangle.rows, j, 0.0)
    for j in range(len(triangle.band)):
        put(triangle.band, j, 0.0)
    for j in range(pitch):
        put(triangle.cross, j, 0.0)
        put(triangle.energy, j, TINY if j == triangle.taps else ridge)
    for tap in range(triangle.taps):
        place = item(triangle.places, tap)
        if place < count:
            put(triangle.rows, place * pitch + tap, math.sqrt(ridge))
        else:
            put(triangle.band, tap, ridge)


@inlined
def entry(triangle: Triangle, place: int, column: int) -> float:
    return float(item(triangle.rows, place * len(triangle.spare) + column))


@inlined
def rotate(triangle: Triangle, place: int, lower: Floats, cosine: float, sine: float, scale: float) -> None:
    """Multiply the row in `place` by `scale`, and then rotate it with the row `lower`."""
    rows = triangle.rows
    row = place * len(triangle.spare)
    for j in range(0, triangle.taps + 1, LANES):
        high = load(rows, row + j) * splat(scale) + splat(TINY)
        low = load(lower, j)
        store(rows, row + j, splat(cosine) * high + splat(sine) * low)
        store(lower, j, splat(cosine) * low - splat(sine) * high)


@inlined
def subtract_row(triangle: Triangle, place: int) -> float:
    """Take from `spare` the multiple of a row that zeroes it at that row's tap. Return the multiple."""
    spare = triangle.spare
    row = place * len(triangle.spare)
    tap = item(triangle.ranking, place)
    multiple = item(spare, tap) / entry(triangle, place, tap)
    for j in range(0, triangle.taps + 1, LANES):
        store(spare, j, load(spare, j) - splat(multiple) * load(triangle.rows, row + j))
    put(spare, tap, 0.0)
    return float(multiple)


@inlined
def add_to_remainder(triangle: Triangle, decay: float, weight: float) -> None:
    """Decay the remainder's products, and add `weight` times those of `spare`."""
    spare = triangle.spare
    band = triangle.band
    cross = triangle.cross
    pitch = len(triangle.spare)
    target = splat(weight * item(spare, triangle.taps))
    for j in range(0, triangle.taps + 1, LANES):
        store(cross, j, load(cross, j) * splat(decay) + splat(TINY) + target * load(spare, j))
    for d in range(triangle.width):
        for j in range(0, triangle.taps, LANES):
            kept = load(band, d * pitch + j) * splat(decay) + splat(TINY)
            store(band, d * pitch + j, kept + splat(weight) * load(spare, j) * load(spare, j + d))


@kernel
def add_row(triangle: Triangle, row: Floats) -> None:
    """Forget a little, and rotate a sample into R. `spare` is left with the part that joins the remainder."""
    spare = triangle.spare
    energy = triangle.energy
    forgetting = triangle.memory.forgetting
    floor = triangle.memory.floor
    root = math.sqrt(forgetting)
    for j in range(0, triangle.taps + 1, LANES):
        x = load(row, j)
        store(spare, j, x)
        store(energy, j, load(energy, j) * splat(forgetting) + splat(floor) + x * x)
    for place in range(item(triangle.active, 0)):
        tap = item(triangle.ranking, place)
        old = root * entry(triangle, place, tap)
        new = item(spare, tap)
        pivot = math.sqrt(old * old + new * new)
        rotate(triangle, place, spare, old / pivot, new / pivot, root)
        put(triangle.rows, place * len(spare) + tap, max(pivot, math.sqrt(floor)))
        put(spare, tap, 0.0)
    add_to_remainder(triangle, forgetting, 1.0)


@inlined
def swap_places(triangle: Triangle, place: int) -> None:
    """Exchange the taps in `place` and the next one, and restore the triangle."""
    lower = triangle.rows[(place + 1) * len(triangle.spare) :]
    sinking, rising = item(triangle.ranking, place), item(triangle.ranking, place + 1)
    high = entry(triangle, place, rising)
    low = item(lower, rising)
    pivot = math.sqrt(high * high + low * low)
    rotate(triangle, place, lower, high / pivot, low / pivot, 1.0)
    put(lower, rising, 0.0)
    exchange(triangle.ranking, place, place + 1)
    exchange(triangle.places, sinking, rising)


@inlined
def least_energy(triangle: Triangle, tap: int) -> float:
    return float(NOISE_SHARE * item(triangle.energy, tap) + triangle.memory.floor)


@inlined
def admit(triangle: Triangle, tap: int, energy: float) -> None:
    """Give `tap` the next place. `spare` holds the remainder's products with its column of that `energy`."""
    spare = triangle.spare
    place = item(triangle.active, 0)
    row = place * len(spare)
    pivot = math.sqrt(max(energy, least_energy(triangle, tap)))
    for j in range(0, triangle.taps + 1, LANES):
        store(spare, j, load(spare, j) * splat(1.0 / pivot))
    for earlier in range(place):
        put(spare, item(triangle.ranking, earlier), 0.0)
    put(spare, tap, pivot)
    for j in range(0, triangle.taps + 1, LANES):
        store(triangle.rows, row + j, load(spare, j))
    add_to_remainder(triangle, 1.0, -1.0)
    put(triangle.band, tap, 0.0)
    put(triangle.ranking, place, tap)
    put(triangle.places, tap, place)
    put(triangle.active, 0, place + 1)


@inlined
def retire_last(triangle: Triangle) -> None:
    """Move the last row into the remainder, and leave it in `spare`."""
    place = item(triangle.active, 0) - 1
    for j in range(0, triangle.taps + 1, LANES):
        store(triangle.spare, j, load(triangle.rows, place * len(triangle.spare) + j))
    add_to_remainder(triangle, 1.0, 1.0)
    put(triangle.places, item(triangle.ranking, place), triangle.taps)
    put(triangle.active, 0, place)


@kernel
def weigh(
    triangle: Triangle, place: int, start: int, stop: int, size: int, block: Floats, gains: Floats
) -> None:
    """What a run of taps would explain of the target, were it to follow the places before `place`.

    For each first tap from `start` to `stop`, row s of `gains` gets that of s + 1 taps, up to `size`. This
    solves equation 12 of the group paper by elimination in `block`, with one candidate in each lane.
    """
    rows = triangle.rows
    pitch = len(triangle.spare)
    count = item(triangle.active, 0)
    side = (size + 1) * LANES
    for first in range(start, stop, LANES):
        for i in range(size):
            for j in range(i, size):
                product = load(triangle.band, (j - i) * pitch + first + i)
                for at in range(place * pitch + first, count * pitch, pitch):
                    product = product + load(rows, at + i) * load(rows, at + j)
                store(block, i * side + j * LANES, product)
            cross = load(triangle.cross, first + i)
            for at in range(place * pitch, count * pitch, pitch):
                cross = cross + load(rows, at + first + i) * splat(item(rows, at + triangle.taps))
            store(block, i * side + size * LANES, cross)
        gain = splat(0.0)
        for i in range(size):
            least = splat(NOISE_SHARE) * load(triangle.energy, first + i) + splat(triangle.memory.floor)
            inverse = splat(1.0) / larger(load(block, i * (side + LANES)), least)
            cross = load(block, i * side + size * LANES)
            gain = gain + cross * inverse * cross
            store(gains, i * pitch + first, gain)
            for k in range(i + 1, size):
                overlap = load(block, i * side + k * LANES) * inverse
                for j in range(k * LANES, side, LANES):
                    left = load(block, k * side + j) - overlap * load(block, i * side + j)
                    store(block, k * side + j, left)


@inlined
def nested_outputs(triangle: Triangle, regressors: Floats, outputs: Floats) -> None:
    """The least-squares prediction of each order."""
    innovations = triangle.spare
    output = 0.0
    for place in range(item(triangle.active, 0)):
        tap = item(triangle.ranking, place)
        left = item(regressors, tap)
        for earlier in range(place):
            left -= item(innovations, earlier) * entry(triangle, earlier, tap)
        put(innovations, place, left / entry(triangle, place, tap))
        output += item(innovations, place) * entry(triangle, place, triangle.taps)
        put(outputs, place, output)


def solution(triangle: Triangle, trust: Floats) -> Floats:
    """The coefficient in each place, when `trust` scales what each place adds to the prediction."""
    rows = triangle.rows.reshape(-1, len(triangle.spare))[: len(trust)]
    upper = np.triu(rows[:, triangle.ranking[: len(trust)]])
    return np.linalg.solve(upper, rows[:, triangle.taps] * trust).astype(np.float64)
