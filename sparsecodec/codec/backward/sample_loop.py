"""The one sample loop, which encoder and decoder share. docs/format/README.md gives every operation.

    sample = far taps on samples + first filter + NLMS cascade + far taps on residuals + error

The decoder predicts and codes in one pass. The encoder may do so in two, and choose far taps in between.
"""

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, put
from sparsecodec.adaptive.kernels.protocol import predict, update
from sparsecodec.codec.backward.block_nlms import (
    BLOCK,
    SIGNAL_GRAIN,
    Cascade,
    Singles,
    begin_block,
    end_block,
    refine,
    take_in,
)
from sparsecodec.codec.backward.coders import Coder, exchange, set_shift
from sparsecodec.codec.backward.far_taps import FarTaps, echo_block
from sparsecodec.codec.backward.segments import HELD

FIRST_LEVEL = 100.0
MIXER_LEVEL_RATE = 0.1
_EAGER_SAMPLES = 256  # A new filter has most to learn, and skips none of these.
_SANE = 2.0**36  # A prediction beyond this, or NaN, means that a filter has diverged.


class ChannelState(NamedTuple):
    """One channel's arrays. All but `signal` hold whole blocks."""

    length: int
    restart_every: int  # samples: where new filters may take over from diverged ones
    lowest: int
    highest: int
    shifts: Integers
    values: npt.NDArray[np.int32]
    signal: Floats  # what the first filter sees: this channel from `origin` on, then its references
    origin: int
    predictions: Floats  # before the far taps on residuals; kept only between two passes
    residuals: Singles  # of the predictions
    sample_taps: FarTaps
    residual_taps: FarTaps
    sample_echo: Floats
    residual_echo: Floats


@inlined
def _exchange_sample(state: ChannelState, coder: Coder, at: int, shift: int, prediction: float) -> None:
    """The encoder writes sample `at`, and the decoder reads it. Its `shift` unused bits are left out."""
    prediction = (prediction + item(state.residual_echo, at & BLOCK - 1)) * (1.0 / (1 << shift))
    value = item(state.values, at) >> shift
    lowest, highest = state.lowest >> shift, state.highest >> shift
    value = exchange(coder, value, prediction, lowest, highest)
    if coder.decoding:
        put(state.values, at, min(max(value, lowest), highest) << shift)


@inlined
def _begin_coding(state: ChannelState, coder: Coder, start: int, shift: int) -> None:
    """Prepare the coder and the far taps on residuals for the block at `start`."""
    set_shift(coder, shift)
    echo_block(state.residual_taps, state.residuals, start, state.residual_echo)


@kernel
def code_predicted(state: ChannelState, coder: Coder) -> None:
    """The encoder's second pass: write the samples under the predictions that `run_channel` kept."""
    for start in range(0, state.length, BLOCK):
        shift = item(state.shifts, start // BLOCK)
        if shift != HELD:
            _begin_coding(state, coder, start, shift)
            for at in range(start, min(start + BLOCK, state.length)):
                _exchange_sample(state, coder, at, shift, item(state.predictions, at))


@kernel
def run_channel(
    state: ChannelState,
    first_filter: Any,
    cascade: Cascade,
    coder: Coder,
    level_rate: float,
    learn_every: int,
    start: int,
) -> int:
    """Predict, code and learn from sample `start` to the end, or to where new filters must take over.

    Returns that place. If `state` has room for predictions, they are kept there and nothing is coded.
    """
    level = mixer_level = FIRST_LEVEL
    diverged = False
    until_learning = 1
    while start < state.length and not (diverged and start % state.restart_every == 0):
        shift = item(state.shifts, start // BLOCK)
        count = min(BLOCK, state.length - start)
        if shift == HELD:
            for at in range(start, start + count):
                put(state.signal, state.origin + at, float(item(state.values, at)))
            start += BLOCK
            continue
        _begin_coding(state, coder, start, shift)
        echo_block(state.sample_taps, state.values, start, state.sample_echo)
        begin_block(cascade, start)
        for lane in range(count):
            at = start + lane
            echo = item(state.sample_echo, lane)
            rough = predict(first_filter, state.signal, state.origin + at)
            estimate = rough + refine(cascade, lane)
            if diverged or not abs(rough) + abs(estimate) < _SANE:
                diverged = True
                estimate = item(state.signal, state.origin + at - 1)

            if len(state.predictions):
                put(state.predictions, at, echo + estimate)
            else:
                _exchange_sample(state, coder, at, shift, echo + estimate)

            target = item(state.values, at) - echo
            put(state.signal, state.origin + at, target)
            put(state.residuals, at, np.float32(target - estimate) + SIGNAL_GRAIN - SIGNAL_GRAIN)
            if not diverged:
                take_in(cascade, lane, target - rough, mixer_level + 1.0)
                level += level_rate * (abs(target - rough) + 1e-9 - level)
                until_learning -= 1
                if until_learning == 0:
                    until_learning = learn_every if at >= _EAGER_SAMPLES else 1
                    update(first_filter, target, level + 1.0)
                mixer_level += MIXER_LEVEL_RATE * (abs(target - estimate) + 1e-9 - mixer_level)
        if count == BLOCK and not diverged:
            end_block(cascade, start)
        start += BLOCK
    return start
