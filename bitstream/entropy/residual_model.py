"""Range codes an integer around a real-valued prediction, learning the error's scale and shape as it goes.

The scale is a learned mix of running means of the error's size. The shape is a symmetric histogram over
u = z / (z + 2), where z is the error's size in scales, so that its 64 bins reach to infinity.
docs/format/README.md gives every operation.
"""

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats
from bitstream.entropy.range_coder import RangeCoder, exchange_bits, narrow, peek
from bitstream.native.jit import inlined
from bitstream.native.lanes import (
    LANES,
    aligned,
    item,
    larger,
    leading_zeros,
    load,
    put,
    smaller,
    splat,
    store,
    total,
)

MOST_BITS_PER_SAMPLE = 58  # the least likely cell, then an escape
_SLOT_BITS = 24
_REACH = 1024  # cells on either side of the prediction; each has at least one slot
_HALF = (1 << _SLOT_BITS - 1) - _REACH - 1  # the slots that one side of the histogram shares out
_CELL_BITS = 5  # A cell is widened until the scale is under 2**5 cells.
_BINS = 64
_GUIDE_SHIFT = _SLOT_BITS - 1 - 7
_REBUILD_EVERY = 256
_RATES = (1 / 3, 1 / 8, 1 / 16, 1 / 32, 1 / 64, 1 / 160, 1 / 512, 1 / 2048)
_LEAST_SCALE = 1 / 64
_SMALL_SCALE = 4.0
_STEP = 0.0008
_KEEP = 0.996


class ResidualModel(NamedTuple):
    seen: npt.NDArray[np.int64]  # one number: the samples so far
    rates: Floats
    means: Floats
    weights: Floats
    counts: Floats
    edges: npt.NDArray[np.int64]  # the slots before each bin
    guide: npt.NDArray[np.int64]  # for each 128th of the slots, the bin in which it starts


def new_residual_model() -> ResidualModel:
    rates = aligned(LANES)
    rates[:] = _RATES
    # A bell with heavy tails, worth some 300 samples.
    fall = np.arange(_BINS) / 30
    fall = 1.0 + (fall * fall) * (fall * fall) * (fall * fall)
    counts = (6.0 + np.arange(_BINS) / 4) / (fall * fall)
    return ResidualModel(
        seen=np.zeros(1, np.int64),
        rates=rates,
        means=aligned(LANES, 256.0),
        weights=aligned(LANES, 1 / LANES),
        counts=counts,
        edges=np.zeros(_BINS + 2, np.int64),
        guide=np.zeros(128, np.int64),
    )


@inlined
def rescale(model: ResidualModel, factor: float) -> None:
    """From now on, values come in units 1 / `factor` times as large."""
    store(model.means, 0, load(model.means, 0) * splat(factor))


@inlined
def _rebuild(model: ResidualModel) -> None:
    counts = model.counts
    whole = 0.0
    for index in range(_BINS):
        put(counts, index, item(counts, index) * _KEEP + 1e-5)
        whole += item(counts, index)
    share = (_HALF - _BINS) / whole
    before = 0.0
    guided = 0
    for index in range(_BINS):
        before += item(counts, index)
        edge = int(before * share) + index + 1 if index < _BINS - 1 else _HALF
        put(model.edges, index + 1, edge)
        while guided << _GUIDE_SHIFT < edge:
            put(model.guide, guided, index)
            guided += 1
    put(model.edges, _BINS + 1, _HALF)


@inlined
def _place(z: float) -> float:
    """Where z lies among the bins. Written so that rounding cannot make it fall as z rises."""
    return _BINS - 2.0 * _BINS / (abs(z) + 2.0)


@inlined
def _slots_below(model: ResidualModel, z: float) -> int:
    place = _place(z)
    index = int(place)
    edge: int = item(model.edges, index)
    slots = edge + int((place - index) * (item(model.edges, index + 1) - edge))
    return _HALF + slots if z > 0.0 else _HALF - slots


@inlined
def _z_at(model: ResidualModel, slot: int) -> float:
    """The inverse of `_slots_below`, to within rounding."""
    slots = min(abs(slot - _HALF), _HALF - 1)
    index = item(model.guide, slots >> _GUIDE_SHIFT)
    while item(model.edges, index + 1) <= slots:
        index += 1
    edge = item(model.edges, index)
    size = item(model.edges, index + 1) - edge
    z: float = 2.0 * _BINS * size / ((_BINS - index) * size - (slots - edge)) - 2.0
    return z if slot > _HALF else -z


@inlined
def _learn(model: ResidualModel, z: float, scale: float, inverse: float) -> None:
    seen = item(model.seen, 0)
    size = abs(z)
    index = min(int(_place(size)), _BINS - 1)
    put(model.counts, index, item(model.counts, index) + 1.0)
    means, rates = load(model.means, 0), load(model.rates, 0)
    change = splat(_STEP * (min(size, 6.0) - 1.0)) * smaller(means * splat(inverse), splat(3.0))
    store(model.weights, 0, larger(load(model.weights, 0) + change, splat(0.0)))
    if seen < 4096:  # The first errors say little about the later ones.
        rates = larger(rates, splat(3.0 / (seen + 4.0)))
    store(model.means, 0, means + rates * (splat(size * scale + 1e-9) - means))
    put(model.seen, 0, seen + 1)


@inlined
def exchange_value(
    model: ResidualModel, coder: RangeCoder, value: int, prediction: float, lowest: int, highest: int
) -> int:
    """Write `value`, or read it. It lies from `lowest` to `highest`, which are under 2**32 apart."""
    if item(model.seen, 0) % _REBUILD_EVERY == 0:
        _rebuild(model)
    scale = min(total(load(model.means, 0) * load(model.weights, 0)) + _LEAST_SCALE, 2.0**32)
    inverse = 1.0 / scale
    plain = 64 - leading_zeros(int(scale) >> _CELL_BITS)
    centre = min(max(math.floor(prediction), lowest), highest) >> plain
    first, last = max(centre - _REACH, lowest >> plain), min(centre + _REACH, highest >> plain)
    origin = prediction + 0.5
    slot = 0
    if coder.decoding:
        slot = peek(coder, _SLOT_BITS)
        value = math.floor(origin + _z_at(model, slot - (centre - first)) * scale)
    # The decoder's first cell is a guess, nearly always right; bisection corrects it.
    cell = min(max(value >> plain, first), last)
    below, above = first, last
    while True:
        start = _slots_below(model, ((cell << plain) - origin) * inverse) + cell - first
        stop = _slots_below(model, ((cell + 1 << plain) - origin) * inverse) + cell + 1 - first
        start = 0 if cell == first else start
        stop = 1 << _SLOT_BITS if cell == last else stop
        if not coder.decoding or start <= slot < stop:
            break
        below, above = (below, cell - 1) if slot < start else (cell + 1, above)
        cell = below + above >> 1
    narrow(coder, start, stop, _SLOT_BITS)
    base, bits = (lowest, 32) if abs(cell - centre) == _REACH else (cell << plain, plain)
    value = base + exchange_bits(coder, value - base, bits)
    z = (value - prediction) * inverse
    if scale < _SMALL_SCALE and bits == 0 and first < cell < last:
        # Rounding hides a small error's true size. Draw one from the part of the shape that the cell covers.
        fraction = item(model.seen, 0) * 40503 & 0xFFFF
        z = _z_at(model, start - (cell - first) + ((stop - start - 1) * fraction >> 16))
    _learn(model, z, scale, inverse)
    return value
