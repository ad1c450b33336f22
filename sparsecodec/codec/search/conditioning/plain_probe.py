"""Tells in one pass that a channel of integers needs no conditioning, as most music does not."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.audio_format import AudioFormat
from bitstream.native.jit import kernel
from bitstream.native.lanes import item, put
from sparsecodec.codec.conditioning.mappings import Values, Words

NO_CONDITIONING = bytes(3)  # no tables, the plain mapping, no patches

_BINS = 1 << 16
_SCATTER = 0x9E36  # Moves each further 2**16 values elsewhere, or a step of 2**16 + 1 would pass for 1.
_FEWEST_PAIRS = 400
_FIRST_LOOK = 4096  # samples, after which clear gaps end the pass
_MOST_COUNT = 255  # so that silence and clipping weigh little


def condition_unless_plain(words: Words, audio: AudioFormat) -> tuple[Values, bytes]:
    """As `condition`, but with no search if the words are plain."""
    return condition_channels([words], audio)[0]


def condition_channels(channels: Sequence[Words], audio: AudioFormat) -> list[tuple[Values, bytes]]:
    """For the channels of a frame. The search is imported only when one of them is not plain."""
    conditioned: list[tuple[Values, bytes]] = []
    for number, words in enumerate(channels):
        values = plain_values(words, audio)
        if values is None:
            from sparsecodec.codec.search.conditioning.conditioning_plan import condition_in_turn

            return [*conditioned, *condition_in_turn(channels[number:], audio)]
        conditioned.append((values, NO_CONDITIONING))
    return conditioned


def plain_values(words: Words, audio: AudioFormat) -> Values | None:
    """The samples, if they are integers that use all values and both halves of their range."""
    if audio.kind == "float":
        return None
    values = words.astype(np.uint32).view(np.int32)
    middle = (audio.kind == "unsigned") << 31
    is_plain = _extend_and_probe(values, 32 - 8 * audio.width, middle, np.zeros(_BINS + 2, np.uint8))
    return values if is_plain else None


@kernel
def _extend_and_probe(values: Values, unused: int, middle: int, counts: npt.NDArray[np.uint8]) -> bool:
    """Sign-extend `values`. Where all values are in use, two samples differ by 1 twice as often as by 0."""
    negative, equal, adjacent = 0, 0, 0
    for at in range(len(values)):
        value: Any = np.int32(item(values, at) << unused ^ middle) >> unused
        put(values, at, value)
        negative += int(value < 0)
        place = (value + (value + _BINS // 2 >> 16) * _SCATTER & _BINS - 1) + 1
        count = item(counts, place)
        equal += count
        adjacent = adjacent + item(counts, place - 1) + item(counts, place + 1)
        put(counts, place, min(count + 1, _MOST_COUNT))
        if at == _FIRST_LOOK and equal - adjacent / 2 > 0.05 * equal + 6 * math.sqrt(equal):
            return False
    has_both_signs = len(values) < 20 * negative < 19 * len(values)
    return (
        has_both_signs
        and equal > _FEWEST_PAIRS
        and equal - adjacent / 2 < 0.005 * equal + 4 * math.sqrt(equal)
    )
