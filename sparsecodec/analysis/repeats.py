"""Where audio repeats itself, as the far-tap search of the preset `max` finds it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import numpy.typing as npt

from bitstream.audio_format import AudioFormat
from sparsecodec.codec.backward.far_taps import GAIN_UNIT
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.presets import PRESETS
from sparsecodec.codec.search.backward.far_plan import SEARCHES, Subject, plan_far_taps
from sparsecodec.codec.search.backward.segment_search import outline_of
from sparsecodec.codec.search.conditioning.conditioning_plan import condition

# Lighter filters find the same repeats sooner.
_MODEL = replace(PRESETS["high"].model, far_taps=PRESETS["max"].model.far_taps)
_SEARCH = SEARCHES[PRESETS["max"].effort.far_search]._replace(least_bits=0)


@dataclass(frozen=True)
class Repeat:
    """A stretch of a channel that resembles an earlier one.

    Attributes
    ----------
    channel : int
        From 0.
    start, length : int
        The stretch, in samples.
    lag : int
        How many samples earlier its strongest match lies.
    gain : float
        The factor on that match.
    bits_saved : float
        An estimate for all the stretch's matches together.
    """

    channel: int
    start: int
    length: int
    lag: int
    gain: float
    bits_saved: float


def find_repeats(samples: npt.ArrayLike, sample_rate: float) -> list[Repeat]:
    """Find passages that repeat earlier ones, as the preset `max` does.

    Each channel is searched on its own, within the frames of that preset.

    Parameters
    ----------
    samples : array_like
        Rows × channels, or one channel.
    sample_rate : float
        In Hz.

    Returns
    -------
    list of Repeat
        One for each stretch that has a match.

    Examples
    --------
    >>> loop = np.tile(np.random.default_rng(0).uniform(-0.5, 0.5, 12345), 2)
    >>> max(find_repeats(loop, 8000), key=lambda repeat: repeat.bits_saved).lag
    12345
    """
    array = np.asarray(samples)
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf":
        raise ValueError(
            f"samples must be real numbers in 1 or 2 dimensions, not {array.dtype} {array.shape}"
        )
    if not 0 <= sample_rate < np.inf:
        raise ValueError(f"sample_rate must be finite and at least 0, not {sample_rate}")
    columns = array[:, None] if array.ndim == 1 else array
    audio = AudioFormat(sample_rate, max(columns.shape[1], 1), "float", 8, 64)
    length = PRESETS["max"].frame_length(audio)
    repeats: list[Repeat] = []
    for channel, column in enumerate(columns.T):
        for start in range(0, len(column), length):
            words = column[start : start + length].astype(np.float64).view(np.uint64)
            repeats += _repeats_in(condition(words, audio)[0], channel, start)
    return repeats


def _repeats_in(values: Values, channel: int, offset: int) -> Iterator[Repeat]:
    block = _MODEL.far_block
    plan = plan_far_taps(Subject(values, outline_of(values), (), is_alone=True), _MODEL, _SEARCH)[0]
    if not plan:
        return
    strongest = [
        max((on_samples or on_residuals).items(), key=lambda tap: abs(tap[1]), default=(0, 0))
        for on_samples, on_residuals in zip(plan.sample_taps, plan.residual_taps, strict=True)
    ]
    for lag, group in groupby(range(len(strongest)), key=lambda number: strongest[number][0]):
        numbers = list(group)
        start, stop = numbers[0] * block, min((numbers[-1] + 1) * block, len(values))
        saved = float(plan.savings[numbers].sum())
        if lag and saved > 0:
            gain = float(np.mean([strongest[number][1] for number in numbers])) / GAIN_UNIT
            yield Repeat(channel, offset + start, stop - start, lag, gain, saved)
