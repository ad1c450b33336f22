"""Several chains of GRLS and NLMS stages, side by side, and the mixer that weighs their estimates.

Chains with different memories err differently, so their mix beats the best of them. To the sample loop the
whole ensemble is one first filter. With a law of G.711 it works on amplitudes, though the loop sees ranks.
docs/format/extended.md gives every operation.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined
from bitstream.native.lanes import SINGLE_LANES, aligned, item, put, whole_vectors
from sparsecodec.adaptive.kernels.greedy.state import QUEUE_LENGTH, GreedySettings, GreedyState
from sparsecodec.adaptive.kernels.protocol import implements, predict, update
from sparsecodec.codec.backward.block_nlms import BLOCK, Cascade, begin_block, end_block, refine, take_in
from sparsecodec.codec.backward.laws import amplitudes_of, compress, expand, expand_all
from sparsecodec.codec.backward.sample_loop import FIRST_LEVEL, MIXER_LEVEL_RATE
from sparsecodec.codec.model import MOST_COMPANIONS

_SLOTS = 1 + MOST_COMPANIONS
_ROUGH, _ESTIMATE, _LEVEL, _MIXER_LEVEL, _LEVEL_RATE = range(5)  # of a member's `notes`
_TIME, _MIXED, _MIXED_LEVEL, _EXPANDED = range(4)  # of `shared`
_KEEP = 0.998
_RIDGE = 2.0
_MIXED_LEVEL_RATE = 0.0625


class Member(NamedTuple):
    first_filter: GreedyState
    cascade: Cascade
    level_rate: float


class Ensemble(NamedTuple):
    """The members' arrays are stacked, a row each: picking one tuple out of several would copy it all."""

    size: int
    origin: int  # the place of sample 0 in the signal
    filters: Any  # a GreedyState of stacks, without its settings
    settings: tuple[GreedySettings, ...]  # filled up to one length, so that all sizes share compiled code
    places: Integers
    cascades: Any  # a Cascade of stacks
    notes: Floats  # a row for each member
    shared: Floats
    leads: Floats  # over member 0's estimate, in levels: the target's, then those of members 1 and up
    moments: Floats  # the normal equations of members 1 and up; column 0 is their right-hand side
    mix: Floats
    amplitudes: Floats  # of each rank, or empty
    expanded: Floats  # the signal in amplitudes, or empty


def new_ensemble(members: Sequence[Member], signal: Floats, origin: int, law: str) -> Ensemble:
    filters, cascades = [member.first_filter for member in members], [member.cascade for member in members]
    settings = [first_filter.settings for first_filter in filters]
    amplitudes = amplitudes_of(law)
    return Ensemble(
        size=len(members),
        origin=origin,
        filters=GreedyState._make([0, *map(_stacked, list(zip(*filters, strict=True))[1:])]),
        settings=(*settings, *settings[:1] * (_SLOTS - len(members))),
        places=np.array([len(first_filter.energy) for first_filter in filters], np.int64),
        cascades=Cascade._make(map(_stacked, zip(*cascades, strict=True))),
        notes=np.array([[0, 0, FIRST_LEVEL, FIRST_LEVEL, member.level_rate] for member in members]),
        shared=np.array([0, 0, FIRST_LEVEL, origin]),
        leads=np.zeros(_SLOTS),
        moments=np.zeros(_SLOTS * _SLOTS),
        mix=np.zeros(_SLOTS),
        amplitudes=amplitudes,
        expanded=expand_all(amplitudes, signal) if len(amplitudes) else np.zeros(0),
    )


def _stacked(fields: Sequence[Any]) -> Any:
    if isinstance(fields[0], int):
        return np.array(fields, np.int64)
    width = whole_vectors(max(map(len, fields)), SINGLE_LANES)
    stack = aligned(len(fields) * width, dtype=fields[0].dtype).reshape(len(fields), width)
    for row, field in zip(stack, fields, strict=True):
        row[: len(field)] = field
    return stack


@inlined
def _first_filter(state: Ensemble, k: int) -> GreedyState:
    """Member k's. The arrays whose lengths GRLS reads are cut to size."""
    stacks = state.filters
    places = item(state.places, k)
    return GreedyState(
        state.settings[k],
        stacks.counts[k],
        stacks.sums[k],
        stacks.offsets[k],
        stacks.is_active[k],
        stacks.filters[k],
        stacks.energy[k][:places],
        stacks.cross[k],
        stacks.inverse[k],
        stacks.pool[k],
        stacks.queue[k][: QUEUE_LENGTH * places],
        stacks.queue_weights[k],
        stacks.scores[k],
        stacks.trust[k],
        stacks.regressors[k][:places],
        stacks.innovations[k][:places],
        stacks.scaled[k],
        stacks.steps[k][:places],
        stacks.scratch[k][:places],
    )


@inlined
def _cascade(state: Ensemble, k: int) -> Cascade:
    stacks = state.cascades
    return Cascade(
        stacks.stages[k],
        stacks.layout[k],
        stacks.steps[k],
        stacks.weights[k],
        stacks.rates[k],
        stacks.shares[k],
        stacks.history[k],
        stacks.work[k],
        stacks.moments[k],
        stacks.mix[k],
    )


@implements(predict, Ensemble)
def _predict(state: Ensemble, signal: Floats, at: int) -> float:
    time = at - state.origin
    mixed = 0.0
    first = 0.0
    if len(state.amplitudes):
        for known in range(int(item(state.shared, _EXPANDED)), at):  # more than one after a held block
            put(state.expanded, known, expand(state.amplitudes, item(signal, known)))
        put(state.shared, _EXPANDED, float(at))
        signal = state.expanded
    for number in range(state.size):
        cascade = _cascade(state, number)
        notes = state.notes[number]
        if time % BLOCK == 0:
            begin_block(cascade, time)
        rough = predict(_first_filter(state, number), signal, at)
        estimate = rough + refine(cascade, time % BLOCK)
        put(notes, _ROUGH, rough)
        put(notes, _ESTIMATE, estimate)
        if number == 0:
            mixed = first = estimate
        else:
            mixed += item(state.mix, number) * (estimate - first)
    put(state.shared, _TIME, float(time))
    put(state.shared, _MIXED, mixed)
    return compress(state.amplitudes, mixed) if len(state.amplitudes) else mixed


@inlined
def _learn_member(state: Ensemble, number: int, time: int, target: float) -> None:
    """What the sample loop does for a single chain."""
    cascade = _cascade(state, number)
    notes = state.notes[number]
    lane = time % BLOCK
    left = target - item(notes, _ROUGH)
    level = item(notes, _LEVEL)
    mixer_level = item(notes, _MIXER_LEVEL)
    take_in(cascade, lane, left, mixer_level + 1.0)
    level += item(notes, _LEVEL_RATE) * (abs(left) + 1e-9 - level)
    update(_first_filter(state, number), target, level + 1.0)
    mixer_level += MIXER_LEVEL_RATE * (abs(target - item(notes, _ESTIMATE)) + 1e-9 - mixer_level)
    put(notes, _LEVEL, level)
    put(notes, _MIXER_LEVEL, mixer_level)
    if lane == BLOCK - 1:
        end_block(cascade, time - lane)


@inlined
def _adapt_mixer(state: Ensemble) -> None:
    """Update the normal equations, and take one Gauss-Seidel sweep. The ridge pulls towards equal weights."""
    moments, mix, leads = state.moments, state.mix, state.leads
    for i in range(1, state.size):
        for j in range(state.size):
            product = item(leads, i) * item(leads, j)
            put(moments, i * _SLOTS + j, item(moments, i * _SLOTS + j) * _KEEP + product + 1e-30)
        rest = item(moments, i * _SLOTS) + _RIDGE / state.size
        for j in range(1, state.size):
            if j != i:
                rest -= item(moments, i * _SLOTS + j) * item(mix, j)
        put(mix, i, rest / (item(moments, i * _SLOTS + i) + _RIDGE))


@implements(update, Ensemble)
def _update(state: Ensemble, target: float, variance: float) -> None:
    """Each member and the mixer keep levels of their own, so `variance` goes unused."""
    if len(state.amplitudes):
        target = expand(state.amplitudes, target)
    time = int(item(state.shared, _TIME))
    level = item(state.shared, _MIXED_LEVEL)
    level += _MIXED_LEVEL_RATE * (abs(target - item(state.shared, _MIXED)) + 1e-9 - level)
    put(state.shared, _MIXED_LEVEL, level)
    first = item(state.notes[0], _ESTIMATE)
    weight = 1.0 / (level + 0.25)
    for number in range(state.size):
        _learn_member(state, number, time, target)
        lead = (item(state.notes[number], _ESTIMATE) if number else target) - first
        put(state.leads, number, lead * weight + 16.0 - 16.0)
    _adapt_mixer(state)
