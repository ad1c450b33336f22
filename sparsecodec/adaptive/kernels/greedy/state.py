"""The state of greedy RLS.

Dumitrescu, Onose, Helin and Tăbuş, "Greedy Sparse RLS" (2012), keep M rows R of a pivoted QR factorisation.
With R = √D·U and U unit triangular, we keep D and U's inverse. There are then no square roots, and a sample
is transformed by a matrix product, not by a substitution in which every step waits for the last.

Taps stand in places 0 to N - 1, the M active ones first. A place's *innovation* is its regressor less what
the active places before it predict of it.
"""

from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined
from bitstream.native.lanes import LANES, aligned, whole_vectors
from sparsecodec.adaptive.kernels.order_selection import FIXED
from sparsecodec.adaptive.kernels.underflow import TINY

ACTIVE, ORDER, UNTIL_REORDER, UNTIL_SELECT, QUEUED = range(5)  # of `counts`
TARGET_ENERGY, SAMPLES, POOL_DECAY = range(3)  # of `sums`

QUEUE_LENGTH = LANES


class GreedySettings(NamedTuple):
    taps: int
    forgetting: float
    criterion: int
    reorder_every: int
    select_every: int
    pinned: int
    margin: int  # or FIXED
    bic_scale: float  # BIC counts this many times the effective number of samples
    floor: float  # added to every energy at every sample


class GreedyState(NamedTuple):
    """Sums are stored already decayed for the next sample. Arrays by place are padded to whole vectors."""

    settings: GreedySettings
    counts: Integers
    sums: Floats
    offsets: Integers  # the paper's permutation p
    is_active: Floats  # 1 or 0
    filters: Floats  # U's inverse: column j turns active regressors into innovation j; see `filter_at`
    energy: Floats  # of each innovation: D, then the diagonal of Ψ
    cross: Floats  # of each innovation with the target: √D·b, then s
    inverse: Floats  # is_active / energy
    pool: Floats  # Ψ below its diagonal, by place, but for the queue
    queue: Floats  # rows whose weighted outer products Ψ has yet to take in
    queue_weights: Floats
    scores: Floats  # PLS
    trust: Floats  # the factor on each active place's contribution
    regressors: Floats
    innovations: Floats
    scaled: Floats  # each innovation over its energy
    steps: Floats  # each innovation over its expected variance
    scratch: Floats


@inlined
def filter_at(places: int, row: int, column: int) -> int:
    """Each 8 rows form a panel, which holds one vector of every column."""
    return (row & -LANES) * places + column * LANES + (row & (LANES - 1))


def new_greedy_state(
    settings: GreedySettings, offsets: Integers, active: int, regularization: float
) -> GreedyState:
    taps = settings.taps
    places = whole_vectors(taps)
    rows = whole_vectors(active) if settings.margin == FIXED else places
    has_pool = settings.margin != FIXED or active < taps
    state = GreedyState(
        settings=settings,
        counts=np.array([active, active, settings.reorder_every, settings.select_every, 0], np.int64),
        sums=np.array([0.0, 0.0, 1.0]),
        # The padding repeats a real tap: it is computed like any other and never competes.
        offsets=np.concatenate([offsets, np.full(places - taps, offsets[-1])]).astype(np.int64),
        is_active=aligned(places),
        filters=aligned(rows * places),
        energy=aligned(places, regularization),
        cross=aligned(places),
        inverse=aligned(places),
        pool=aligned(places * places * has_pool),
        queue=aligned(QUEUE_LENGTH * places),
        queue_weights=aligned(QUEUE_LENGTH),
        scores=aligned(places, TINY),
        trust=aligned(places, 1.0),
        regressors=aligned(places),
        innovations=aligned(places),
        scaled=aligned(places),
        steps=aligned(places),
        scratch=aligned(places),
    )
    diagonal = np.arange(active)
    state.filters.reshape(-1, places, LANES)[diagonal // LANES, diagonal, diagonal % LANES] = 1.0
    state.is_active[:active] = 1.0
    state.inverse[:active] = 1.0 / regularization
    return state
