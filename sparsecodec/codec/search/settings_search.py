"""Fits a model to one frame, by coding an excerpt with a few variations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.model import Model
from sparsecodec.codec.search.model_fit import SizeWith

_EXCERPT_SAMPLES = 1 << 16  # over all channels
_PIECES = 4
_MOST_CHANNELS = 16
_ORDER_MARGIN = 0.004  # bits a sample: an excerpt shows no smaller difference reliably
_FORGETTING = (0.994, 0.9965, 0.998, 0.999, 0.9995, 0.9998)


def search_settings(
    model: Model, scout: Model, channels: Sequence[Values], size_with: SizeWith
) -> tuple[Model, bool]:
    """The model with the best forgetting factor, and whether to code the channels last to first.

    The cheaper `scout` judges the order.
    """
    some = channels[:_MOST_CHANNELS]
    length = _EXCERPT_SAMPLES // min(len(some), 8)
    if len(some[0]) < 2 * length:
        return model, False
    starts = np.linspace(0, len(some[0]) - length // _PIECES, _PIECES).astype(int)
    excerpt = [np.concatenate([values[at : at + length // _PIECES] for at in starts]) for values in some]
    is_reversed = len(some) > 1 and (
        size_with(scout, excerpt[::-1]) + _ORDER_MARGIN * length * len(some) / 8 < size_with(scout, excerpt)
    )
    excerpt = excerpt[::-1] if is_reversed else excerpt
    best, least = model, size_with(model, excerpt)
    longer = [forgetting for forgetting in _FORGETTING if forgetting > model.forgetting]
    shorter = [forgetting for forgetting in reversed(_FORGETTING) if forgetting < model.forgetting]
    for direction in longer, shorter:
        for forgetting in direction if best is model else ():
            tried = replace(model, forgetting=forgetting)
            size = size_with(tried, excerpt)
            if size >= least:
                break
            best, least = tried, size
    return best, is_reversed
