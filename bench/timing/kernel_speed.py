"""The GRLS and NLMS kernels on their own, beside the most that the core can multiply and add."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats
from bitstream.limits import MAX_TAPS
from bitstream.native.jit import kernel
from bitstream.native.lanes import VECTOR_BYTES, aligned, load, store
from sparsecodec.adaptive.kernels.protocol import predict, update
from sparsecodec.codec.backward import block_nlms
from sparsecodec.codec.backward.block_nlms import BLOCK, Cascade, Stage, new_cascade
from sparsecodec.codec.backward.chain import new_first_filter
from sparsecodec.codec.model import Model

_ROUNDS = 1_000_000


class Rate(NamedTuple):
    """Both for one sample. Operations are the multiplications and additions needed, without padding."""

    nanoseconds: float
    operations: float


def least_cpu(work: Callable[[], object], repeats: int) -> float:
    """In seconds. The first run compiles, and is not counted."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times[1:])


def peak_operations(dtype: npt.DTypeLike, repeats: int) -> float:
    """Multiplications and additions a nanosecond, unfused as the format demands."""
    ones, lanes = aligned(64, 1.0, dtype), VECTOR_BYTES // np.dtype(dtype).itemsize
    return max(
        chains * lanes * _ROUNDS / least_cpu(partial(work, ones, _ROUNDS), repeats) / 1e9
        for chains, work in ((6, _six_chains), (12, _twelve_chains))
    )


def filter_rates(stereo: Floats, model: Model, repeats: int) -> tuple[Rate, Rate]:
    """GRLS and the NLMS cascade, averaged over a channel without a reference and one with."""
    length = len(stereo) & -BLOCK
    signal, errors = np.pad(stereo[:length].T, ((0, 0), (MAX_TAPS, MAX_TAPS))).ravel(), np.empty(length)

    def rates(references: int) -> Floats:
        taps = model.paired if references else model.alone
        given = errors.astype(np.float32) if references else None
        stages = [
            Stage(stage.length, stage.step, given if stage.crossed else None)
            for stage in model.refinements
            if references or not stage.crossed
        ]

        def grls() -> None:
            _run_grls(
                new_first_filter(model, references, len(signal) // 2), signal, model.learn_every, errors
            )

        grls_seconds = least_cpu(grls, repeats)
        nlms_seconds = least_cpu(lambda: _run_nlms(new_cascade(stages, length), errors), repeats)
        active, pool = taps.active, taps.own + taps.behind + taps.ahead - taps.active
        triangle, rectangle = active * (active + 1) / 2, active * pool
        predicting = 2 * (triangle + rectangle) + 4 * active
        learning = 4 * triangle + 2 * rectangle + pool * (pool + 8) + 19 * active
        return np.array(
            [
                [1e9 * grls_seconds / length, predicting + learning / model.learn_every],
                [1e9 * nlms_seconds / length, 4 * sum(stage.length for stage in stages)],
            ]
        )

    grls_rate, nlms_rate = (rates(0) + rates(1)) / 2
    return Rate(*grls_rate), Rate(*nlms_rate)


@kernel
def _run_grls(state: Any, signal: Floats, learn_every: int, errors: Floats) -> None:
    until_learning = learn_every
    for at in range(len(errors)):
        errors[at] = signal[MAX_TAPS + at] - predict(state, signal, MAX_TAPS + at)
        until_learning -= 1
        if until_learning == 0:
            until_learning = learn_every
            update(state, signal[MAX_TAPS + at], 100.0)


@kernel
def _run_nlms(cascade: Cascade, targets: Floats) -> float:
    used = 0.0
    for start in range(0, len(targets), BLOCK):
        block_nlms.begin_block(cascade, start)
        for lane in range(BLOCK):
            used += block_nlms.refine(cascade, lane)
            block_nlms.take_in(cascade, lane, targets[start + lane], 100.0)
        block_nlms.end_block(cascade, start)
    return used


@kernel
def _six_chains(ones: Any, rounds: int) -> None:
    """As many independent vectors as AVX2 has registers for."""
    one, a, b, c = load(ones, 0), load(ones, 1), load(ones, 2), load(ones, 3)
    d, e, f = load(ones, 4), load(ones, 5), load(ones, 6)
    for _ in range(rounds):
        a, b, c, d, e, f = a * one, b * one, c * one, d + one, e + one, f + one
    store(ones, 48, a + b + c + d + e + f)


@kernel
def _twelve_chains(ones: Any, rounds: int) -> None:
    """Enough to hide AVX-512's latency."""
    one, a, b, c = load(ones, 0), load(ones, 1), load(ones, 2), load(ones, 3)
    d, e, f, g, h = load(ones, 4), load(ones, 5), load(ones, 6), load(ones, 7), load(ones, 8)
    i, j, k, m = load(ones, 9), load(ones, 10), load(ones, 11), load(ones, 12)
    for _ in range(rounds):
        a, b, c, d, e, f = a * one, b * one, c * one, d * one, e * one, f * one
        g, h, i, j, k, m = g + one, h + one, i + one, j + one, k + one, m + one
    store(ones, 48, a + b + c + d + e + f + g + h + i + j + k + m)
