"""Fits a preset's model to a frame that is not ordinary stereo music, at almost no cost to one that is.

The frame's shape decides some parameters outright. A probe then looks for two rarer things: periodic
interference, which a filter that skips samples would see in only some of its phases, and a spectrum so steep
that it needs many taps, as after upsampling. Only if it finds either are other models tried on an excerpt.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bitstream.array_types import Floats, Integers
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.model import Model
from sparsecodec.codec.presets import Effort
from sparsecodec.codec.search.backward.adjustments import ADJUSTMENTS
from sparsecodec.codec.search.sampling import scattered

_SPEECH_RATE = 24000  # and below
_SHORT_ROWS = 1 << 12
_PROBE_ROWS = 384
_FEW_TAPS = 8
_MANY_TAPS = 24
# In bits a sample. Ordinary music seldom reaches either.
_ALIASING_BITS = 0.4
_STEEPNESS_BITS = 0.75
_EXCERPT_ROWS = 1 << 13
_EXCERPT_CHANNELS = 4
_FADE_ROWS = 512

SizeWith = Callable[[Model, Sequence[Values]], int]


def fit_model(
    model: Model, effort: Effort, channels: Sequence[Values], sample_rate: float, size_with: SizeWith
) -> Model:
    """`channels` are those that will be predicted. `size_with` codes some of them with a model."""
    adjustments = ADJUSTMENTS[effort.adjustments]
    for kind in _kinds_of(channels, sample_rate):
        model = replace(model, **adjustments.get(kind, {}))
    if not effort.other_strides or model.law != "linear" or not _is_unusual(channels, model.learn_every):
        return model
    strides = (model.learn_every, *effort.other_strides) if model.learn_every > 1 else (1,)
    excerpt = _excerpt(channels, math.lcm(*strides))
    size = cache(lambda tried: size_with(tried, excerpt))
    best = min((replace(model, learn_every=stride) for stride in strides), key=size)
    # Many taps may alias where few did not, as in audio that was upsampled exactly twofold.
    longer = replace(best, **adjustments.get("steep spectrum", {}))
    other_stride = strides[1] if len(strides) > 1 else 1
    return min(best, longer, replace(longer, learn_every=other_stride), key=size)


def _kinds_of(channels: Sequence[Values], sample_rate: float) -> list[str]:
    kinds = {
        "mono": len(channels) == 1,
        "many channels": len(channels) > 2,
        "short": len(channels[0]) <= _SHORT_ROWS,
        "speech": len(channels) <= 2 and sample_rate <= _SPEECH_RATE,
    }
    return [kind for kind, applies in kinds.items() if applies]


def _excerpt(channels: Sequence[Values], period: int) -> list[Values]:
    """The middle of the middle channels. It starts at a multiple of `period`, to keep the frame's phase."""
    first = max(len(channels) - _EXCERPT_CHANNELS, 0) // 2
    start = max(len(channels[0]) - _EXCERPT_ROWS, 0) // 2
    start -= start % period
    return [_faded_in(values[start:][:_EXCERPT_ROWS]) for values in channels[first:][:_EXCERPT_CHANNELS]]


def _faded_in(values: Values) -> Values:
    """An abrupt start upsets long filters for longer than an excerpt lasts, though for little of a frame."""
    ramp = np.sin(np.pi / 2 * np.minimum(np.arange(len(values)) / _FADE_ROWS, 1)) ** 4
    return np.asarray(np.rint(values * ramp), np.int32)


def _is_unusual(channels: Sequence[Values], stride: int) -> bool:
    span = _PROBE_ROWS * stride + _MANY_TAPS
    if len(channels[0]) < span:
        return False
    count = 2 if len(channels) <= 2 else 4
    findings = []
    for number in range(count):
        values = channels[(2 * number + 1) * len(channels) // (2 * count)]
        start = (len(values) - span) * (number + 1) // (count + 1)
        findings.append(_probe(values[start : start + span].astype(np.float64), stride))
    aliasing, steepness = np.mean(findings, axis=0)
    return bool(aliasing > _ALIASING_BITS or steepness > _STEEPNESS_BITS)


def _probe(piece: Floats, stride: int) -> tuple[float, float]:
    """The bits that least squares loses by learning from one phase only, and by having few taps."""
    rows = sliding_window_view(piece - piece.mean(), _MANY_TAPS + 1)
    turns = np.arange(_PROBE_ROWS)
    travel = np.cumsum(np.abs(np.diff(piece)))
    levels = travel[_MANY_TAPS - 2 : -1] - travel[_MANY_TAPS - 10 : -9] + 8

    def products(places: Integers) -> Floats:
        weighted = rows[places] / levels[places, None]
        gram = weighted.T @ weighted
        gram.flat[:: _MANY_TAPS + 2] += 1e-13 * gram.trace() + 1e-12
        return np.asarray(gram)

    all_phases = products(scattered(_PROBE_ROWS * stride, _PROBE_ROWS))

    def bits(learned: Floats, taps: int) -> float:
        past = slice(_MANY_TAPS - taps, _MANY_TAPS)
        error_filter = np.append(-np.linalg.solve(learned[past, past], learned[past, -1]), 1.0)
        return float(np.log2(error_filter @ all_phases[past.start :, past.start :] @ error_filter) / 2)

    least = bits(all_phases, _MANY_TAPS)
    return bits(products(turns * stride), _MANY_TAPS) - least, bits(all_phases, _FEW_TAPS) - least
