"""A cascade of long NLMS filters in float32, and the mixer that weighs them, for the codec.

Each stage predicts what the stages before it left over: from the past of that remainder, or from a given
signal that is known ahead. Weights change once in a block of 16 samples, so one pass over a filter serves 16
predictions. Whatever is stored is first rounded to a grain, so that no product can be subnormal.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import (
    SINGLE_LANES,
    Lanes,
    aligned,
    item,
    load,
    put,
    splat,
    store,
    total,
    whole_vectors,
)

Singles = npt.NDArray[np.float32]

BLOCK = SINGLE_LANES
LENGTH, WEIGHTS, HISTORY, IS_GIVEN = range(4)  # of a stage's row in `layout`
_ROW = 4
# A stage's vectors in `work`, and after the last stage's, the mixer's.
_OUTPUTS, _ERRORS, _HEAD, _SPAN = 0, BLOCK, 2 * BLOCK, 4 * BLOCK
_TARGETS, _LEVELS = 0, BLOCK

SIGNAL_GRAIN = np.float32(12288.0)  # Adding and subtracting it rounds to a multiple of 2**-11 or coarser.
_STEP_GRAIN = np.float32(2.0**-40)
_MIXER_GRAIN = np.float32(16.0)
_RATE_UNIT = 4096  # Rates are whole multiples of its inverse, so that their sums are exact.
_MIXER_KEEP = 0.975
_MIXER_RIDGE = 0.5
_MIXER_PRIOR = 0.3


class Stage(NamedTuple):
    length: int  # a multiple of 16
    step: float
    given: Singles | None  # its taps are centred on the present sample of this signal


class Cascade(NamedTuple):
    stages: int
    layout: Integers
    steps: Singles
    weights: Singles  # oldest tap first
    rates: Singles  # how fast each tap adapts
    shares: Singles  # each input's share in the energy of a block
    history: Singles
    work: Singles
    moments: Floats  # the mixer's normal equations: row i is followed by its right-hand side
    mix: Floats


def new_cascade(stages: Sequence[Stage], samples: int) -> Cascade:
    lengths = np.array([stage.length for stage in stages], np.int64)
    room = whole_vectors(samples, BLOCK)
    weights_at = np.concatenate([[0], np.cumsum(lengths + BLOCK)])
    history_at = np.concatenate([[0], np.cumsum(lengths + room + BLOCK)])
    given = [stage.given is not None for stage in stages]
    cascade = Cascade(
        stages=len(stages),
        layout=np.stack([lengths, weights_at[:-1], history_at[:-1], given], 1).astype(np.int64).ravel(),
        steps=np.array([stage.step for stage in stages], np.float32),
        weights=aligned(weights_at[-1], dtype=np.float32),
        rates=aligned(weights_at[-1], dtype=np.float32),
        shares=aligned(weights_at[-1], dtype=np.float32),
        history=aligned(history_at[-1], dtype=np.float32),
        work=aligned((len(stages) + 1) * _SPAN + lengths.max(initial=0), dtype=np.float32),
        moments=np.zeros(len(stages) * (len(stages) + 1)),
        mix=np.full(len(stages), _MIXER_PRIOR / _MIXER_RIDGE),
    )
    for stage, weights, history in zip(stages, weights_at, history_at, strict=False):
        rates, shares = _rates_and_shares(stage.length, stage.given is not None)
        cascade.rates[weights:][: len(rates)] = rates
        cascade.shares[weights:][: len(shares)] = shares
        if stage.given is not None:
            cascade.history[history + stage.length // 2 :][:samples] = stage.given
    return cascade


@lru_cache(maxsize=64)
def _rates_and_shares(length: int, is_centred: bool) -> tuple[Floats, Floats]:
    distances = np.arange(length, 0, -1)
    if is_centred:
        distances = np.abs(distances - length // 2) + 1
    rates = np.floor(_RATE_UNIT / np.sqrt(distances)).astype(np.int64)
    return rates / _RATE_UNIT, np.convolve(rates, np.ones(BLOCK, np.int64)) / (_RATE_UNIT * BLOCK)


@inlined
def _every_fourth_tap(sums: Lanes, weights: Singles, first: int, history: Singles, at: int) -> Lanes:
    """Taps that are 8 apart share half of their inputs, which AVX2 then loads once."""
    for tap in range(0, BLOCK, 4):
        sums = sums + splat(item(weights, first + tap)) * load(history, at + tap)
    return sums


@kernel
def _filter_block(
    weights: Singles, first: int, history: Singles, at: int, length: int, work: Singles, to: int
) -> None:
    """Each prediction of a block, as far as it rests on inputs that are already in `history`."""
    s0 = s1 = s2 = s3 = splat(np.float32(0))
    j = 0
    while j < length:
        s0 = _every_fourth_tap(s0, weights, first + j, history, at + j)
        s1 = _every_fourth_tap(s1, weights, first + j + 1, history, at + j + 1)
        s2 = _every_fourth_tap(s2, weights, first + j + 2, history, at + j + 2)
        s3 = _every_fourth_tap(s3, weights, first + j + 3, history, at + j + 3)
        j += BLOCK
    store(work, to, (s0 + s1) + (s2 + s3))


@inlined
def begin_block(cascade: Cascade, start: int) -> None:
    layout, weights, work = cascade.layout, cascade.weights, cascade.work
    for stage in range(cascade.stages):
        length, first = item(layout, stage * _ROW + LENGTH), item(layout, stage * _ROW + WEIGHTS)
        at = item(layout, stage * _ROW + HISTORY) + start
        _filter_block(weights, first, cascade.history, at, length, work, stage * _SPAN + _OUTPUTS)
        for lag in range(1, BLOCK):
            put(work, stage * _SPAN + _HEAD + BLOCK + lag, item(weights, first + length - lag))


@inlined
def refine(cascade: Cascade, lane: int) -> float:
    """The prediction of the block's sample number `lane`."""
    prediction = 0.0
    for stage in range(cascade.stages):
        prediction += item(cascade.mix, stage) * item(cascade.work, stage * _SPAN + _OUTPUTS + lane)
    return prediction


@inlined
def take_in(cascade: Cascade, lane: int, target: float, level: float) -> None:
    """Hand the true value down the stages. The mixer will weigh it by 1 / `level` squared."""
    layout, work = cascade.layout, cascade.work
    left = np.float32(target) + SIGNAL_GRAIN - SIGNAL_GRAIN
    put(work, cascade.stages * _SPAN + _TARGETS + lane, left)
    put(work, cascade.stages * _SPAN + _LEVELS + lane, np.float32(level))
    for stage in range(cascade.stages):
        at = stage * _SPAN
        output = item(work, at + _OUTPUTS + lane)
        if not item(layout, stage * _ROW + IS_GIVEN):
            later = splat(left) * load(work, at + _HEAD + BLOCK - lane)
            store(work, at + _OUTPUTS, load(work, at + _OUTPUTS) + later)
        left = left - output + SIGNAL_GRAIN - SIGNAL_GRAIN
        put(work, at + _ERRORS + lane, left)


@inlined
def _alternate_steps(work: Singles, at: int) -> tuple[np.float32, ...]:
    low = item(work, at), item(work, at + 2), item(work, at + 4), item(work, at + 6)
    return (*low, item(work, at + 8), item(work, at + 10), item(work, at + 12), item(work, at + 14))


@inlined
def _gradient(steps: tuple[np.float32, ...], history: Singles, at: int) -> Lanes:
    sums = splat(steps[0]) * load(history, at)
    for number in range(1, BLOCK // 2):
        sums = sums + splat(steps[number]) * load(history, at + 2 * number)
    return sums


@inlined
def _adapt_stage(cascade: Cascade, stage: int, start: int, inputs: Lanes) -> Lanes:
    """Takes what the stage was to predict in this block, and returns what it left."""
    layout, history, work = cascade.layout, cascade.history, cascade.work
    errors = stage * _SPAN + _ERRORS
    length, first = item(layout, stage * _ROW + LENGTH), item(layout, stage * _ROW + WEIGHTS)
    at = item(layout, stage * _ROW + HISTORY) + start
    if not item(layout, stage * _ROW + IS_GIVEN):
        store(history, at + length, inputs)
    energy = splat(np.float32(0))
    j = 0
    while j <= length:
        energy = energy + load(cascade.shares, first + j) * (load(history, at + j) * load(history, at + j))
        j += BLOCK
    error = load(work, errors)
    # The errors' own energy bounds the step where a given signal is far quieter than the target.
    size = total(energy + error * error * splat(np.float32(1 / BLOCK))) + np.float32(1)
    steps = error * splat(item(cascade.steps, stage) / size)
    store(work, errors, steps + splat(_STEP_GRAIN) - splat(_STEP_GRAIN))
    # One pass for the even samples and one for the odd: the steps of all 16 would not fit AVX2's registers.
    evens = _alternate_steps(work, errors)
    j = 0
    spare = (cascade.stages + 1) * _SPAN
    while j < length:
        store(work, spare + j, _gradient(evens, history, at + j))
        j += BLOCK
    odds = _alternate_steps(work, errors + 1)
    j = 0
    while j < length:
        gradient = load(work, spare + j) + _gradient(odds, history, at + j + 1)
        change = load(cascade.rates, first + j) * gradient
        store(cascade.weights, first + j, load(cascade.weights, first + j) + change)
        j += BLOCK
    return error


@inlined
def _adapt_mixer(cascade: Cascade) -> None:
    """Update the normal equations, and take one Gauss-Seidel sweep towards their solution."""
    stages, work, moments, mix = cascade.stages, cascade.work, cascade.moments, cascade.mix
    weight = splat(np.float32(1)) / load(work, stages * _SPAN + _LEVELS)
    grain = splat(_MIXER_GRAIN)
    for i in range(stages + 1):
        store(work, i * _SPAN, load(work, i * _SPAN) * weight + grain - grain)
    for i in range(stages):
        row = i * (stages + 1)
        for j in range(i, stages + 1):
            product = total(load(work, i * _SPAN) * load(work, j * _SPAN))
            put(moments, row + j, item(moments, row + j) * _MIXER_KEEP + product + 1e-30)
        rest = item(moments, row + stages) + _MIXER_PRIOR
        for j in range(stages):
            if j != i:
                rest -= item(moments, min(i, j) * (stages + 1) + max(i, j)) * item(mix, j)
        put(mix, i, rest / (item(moments, row + i) + _MIXER_RIDGE))


@kernel
def end_block(cascade: Cascade, start: int) -> None:
    """Learn from a whole block."""
    left = load(cascade.work, cascade.stages * _SPAN + _TARGETS)
    for stage in range(cascade.stages):
        left = _adapt_stage(cascade, stage, start, left)
    _adapt_mixer(cascade)
