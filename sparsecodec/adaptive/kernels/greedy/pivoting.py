"""Greedy RLS: moving taps between places, and the pool of inactive ones.

Tables III and IV and section IV-F of Dumitrescu, Onose, Helin and Tăbuş, "Greedy Sparse RLS" (2012).
state.py explains the arrays.
"""

from bitstream.array_types import Floats
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, item, load, put, splat, store
from sparsecodec.adaptive.kernels.exchange import exchange
from sparsecodec.adaptive.kernels.greedy.state import (
    ACTIVE,
    ORDER,
    POOL_DECAY,
    QUEUE_LENGTH,
    QUEUED,
    GreedyState,
    filter_at,
)
from sparsecodec.adaptive.kernels.order_selection import FIXED, margin_step
from sparsecodec.adaptive.kernels.underflow import TINY

# What is left of an energy after a subtraction is rounding noise below this share of it.
_NOISE_SHARE = 1e-12


@kernel
def drain_queue(pool: Floats, queue: Floats, weights: Floats, decay: float, first: int) -> None:
    """Equation 12 for a full queue at once, so that Ψ is read and written an eighth as often."""
    places = len(queue) // QUEUE_LENGTH
    for j in range(first & -LANES, places, LANES):
        q0, q1 = load(queue, j), load(queue, places + j)
        q2, q3 = load(queue, 2 * places + j), load(queue, 3 * places + j)
        q4, q5 = load(queue, 4 * places + j), load(queue, 5 * places + j)
        q6, q7 = load(queue, 6 * places + j), load(queue, 7 * places + j)
        q0, q1 = q0 * splat(weights[0]), q1 * splat(weights[1])
        q2, q3 = q2 * splat(weights[2]), q3 * splat(weights[3])
        q4, q5 = q4 * splat(weights[4]), q5 * splat(weights[5])
        q6, q7 = q6 * splat(weights[6]), q7 * splat(weights[7])
        for i in range(j, places):
            at = j * places + i * LANES
            value = splat(decay) * load(pool, at) + splat(TINY)
            value = value + q0 * splat(item(queue, i)) + q1 * splat(item(queue, places + i))
            value = value + q2 * splat(item(queue, 2 * places + i)) + q3 * splat(item(queue, 3 * places + i))
            value = value + q4 * splat(item(queue, 4 * places + i)) + q5 * splat(item(queue, 5 * places + i))
            value = value + q6 * splat(item(queue, 6 * places + i)) + q7 * splat(item(queue, 7 * places + i))
            store(pool, at, value)


@inlined
def enqueue(state: GreedyState, row: Floats, weight: float, first: int) -> None:
    """Add `weight` times the outer product of `row`, from place `first` on, to Ψ."""
    places = len(row)
    queued = state.counts[QUEUED]
    for j in range(first & -LANES, places, LANES):
        store(state.queue, queued * places + j, load(row, j))
    put(state.queue_weights, queued, weight)
    state.counts[QUEUED] = queued + 1
    if queued + 1 == QUEUE_LENGTH:
        drain_queue(state.pool, state.queue, state.queue_weights, state.sums[POOL_DECAY], first)
        store(state.queue_weights, 0, splat(0.0))
        state.sums[POOL_DECAY] = 1.0
        state.counts[QUEUED] = 0


@inlined
def _pool_at(places: int, first: int, second: int) -> int:
    return filter_at(places, min(first, second), max(first, second))


@inlined
def _add_column(filters: Floats, places: int, target: int, factor: float, source: int) -> None:
    """Add a multiple of active column `source`, which is zero below its own row."""
    for row in range(0, source + 1, LANES):
        at = row * places + target * LANES
        store(filters, at, load(filters, at) + splat(factor) * load(filters, row * places + source * LANES))


@inlined
def _swap_neighbours(state: GreedyState) -> None:
    """Table III: a tap moves up one place if it explains more of the target there."""
    filters = state.filters
    energy = state.energy
    cross = state.cross
    places = len(state.energy)
    for k in range(state.settings.pinned, state.counts[ACTIVE] - 1):
        overlap = -item(filters, filter_at(places, k, k + 1))
        old_energy, old_cross = item(energy, k), item(cross, k)
        new_energy = item(energy, k + 1) + overlap * overlap * old_energy
        new_cross = item(cross, k + 1) + overlap * old_cross
        if not new_cross * new_cross * old_energy > old_cross * old_cross * new_energy:
            continue
        back = overlap * old_energy / new_energy
        for row in range(0, k + 2, LANES):
            at = row * places + k * LANES
            old = load(filters, at)
            new = load(filters, at + LANES) + splat(overlap) * old
            store(filters, at, new)
            store(filters, at + LANES, old - splat(back) * new)
        upper = filter_at(places, k, 0)
        lower = filter_at(places, k + 1, 0)
        for j in range(k * LANES, places * LANES, LANES):
            exchange(filters, upper + j, lower + j)
        put(energy, k + 1, old_energy * item(energy, k + 1) / new_energy)
        put(energy, k, new_energy)
        put(cross, k + 1, old_cross - back * new_cross)
        put(cross, k, new_cross)
        exchange(state.offsets, k, k + 1)


@inlined
def _retire_last(state: GreedyState) -> None:
    """Make the last active tap inactive: its row of R moves into the past."""
    filters = state.filters
    energy = state.energy
    cross = state.cross
    places = len(state.energy)
    m = state.counts[ACTIVE] - 1
    overlaps = state.scratch
    for j in range(m + 1, places):
        overlap = -item(filters, filter_at(places, m, j))
        _add_column(filters, places, j, overlap, m)
        put(energy, j, item(energy, j) + overlap * overlap * item(energy, m))
        put(cross, j, item(cross, j) + overlap * item(cross, m))
        put(state.pool, filter_at(places, m, j), 0.0)
        put(overlaps, j, overlap)
    for row in range(QUEUE_LENGTH):
        put(state.queue, row * places + m, 0.0)
    put(overlaps, m, 1.0)
    put(filters, filter_at(places, m, m), 0.0)
    put(state.is_active, m, 0.0)
    state.counts[ACTIVE] = m
    enqueue(state, overlaps, item(energy, m), m)


@inlined
def _bring_forward(state: GreedyState, winner: int) -> None:
    """Exchange an inactive tap with the first inactive one."""
    m = state.counts[ACTIVE]
    places = len(state.energy)
    for row in range(0, m, LANES):
        here = row * places + m * LANES
        there = row * places + winner * LANES
        kept = load(state.filters, here)
        store(state.filters, here, load(state.filters, there))
        store(state.filters, there, kept)
    for j in range(m + 1, places):
        if j != winner:
            exchange(state.pool, filter_at(places, m, j), _pool_at(places, winner, j))
    for row in range(QUEUE_LENGTH):
        exchange(state.queue, row * places + m, row * places + winner)
    exchange(state.energy, m, winner)
    exchange(state.cross, m, winner)
    exchange(state.offsets, m, winner)


@inlined
def _admit_next(state: GreedyState) -> None:
    """Make the first inactive tap active: its row of R comes out of the past."""
    filters = state.filters
    energy = state.energy
    cross = state.cross
    places = len(state.energy)
    m = state.counts[ACTIVE]
    overlaps = state.scratch
    put(filters, filter_at(places, m, m), 1.0)
    for j in range(m + 1, places):
        product = state.sums[POOL_DECAY] * item(state.pool, filter_at(places, m, j))
        for row in range(state.counts[QUEUED]):
            weighted = item(state.queue, row * places + m) * item(state.queue_weights, row)
            product += weighted * item(state.queue, row * places + j)
        overlap = product / item(energy, m)
        _add_column(filters, places, j, -overlap, m)
        left = item(energy, j) - overlap * product
        least = _NOISE_SHARE * item(energy, j)
        put(energy, j, left if left > least else least + state.settings.floor)
        put(cross, j, item(cross, j) - overlap * item(cross, m))
        put(overlaps, j, overlap)
    put(state.is_active, m, 1.0)
    state.counts[ACTIVE] = m + 1
    enqueue(state, overlaps, -item(energy, m), m + 1)


@inlined
def _best_candidate(state: GreedyState, place: int) -> int:
    """Equation 14: of the taps from `place` on, the one that would explain most of the target there."""
    energy = state.energy
    cross = state.cross
    places = len(state.energy)
    winner = place
    best_square = item(cross, place) * item(cross, place)
    best_energy = item(energy, place)
    occupied = place < state.counts[ACTIVE]
    for j in range(place + 1, state.settings.taps):
        overlap = -item(state.filters, filter_at(places, place, j)) if occupied else 0.0
        new_energy = item(energy, j) + overlap * overlap * item(energy, place)
        new_cross = item(cross, j) + overlap * item(cross, place)
        if new_cross * new_cross * best_energy > best_square * new_energy:
            winner = j
            best_square = new_cross * new_cross
            best_energy = new_energy
    return winner


@kernel
def reorder(state: GreedyState) -> None:
    """Swap neighbours, then hold the contest for the last active place; with a margin, change M by one."""
    settings = state.settings
    active = state.counts[ACTIVE]
    _swap_neighbours(state)
    change = 0
    if settings.margin != FIXED:
        change = margin_step(active, state.counts[ORDER], settings.margin, settings.taps)
    for place in range(max(active - 1, settings.pinned), active + max(change, 0)):
        winner = _best_candidate(state, place)
        if place < active and (winner != place or change < 0):
            _retire_last(state)
        if place == state.counts[ACTIVE] and change >= 0:
            _bring_forward(state, winner)
            _admit_next(state)
    if change > 0:  # The new order has no past errors of its own.
        put(state.scores, active, item(state.scores, active - 1))
    touched = active + 1 if active < settings.taps else active
    for j in range(0, touched, LANES):
        store(state.inverse, j, load(state.is_active, j) / load(state.energy, j))
