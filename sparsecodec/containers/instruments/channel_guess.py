"""Telling from the samples alone that a file has another number of channels than it is said to have."""

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.limits import MAX_CHANNELS
from sparsecodec.codec.words import to_samples
from sparsecodec.containers.byte_view import View

_PAIRS = 1024  # of samples that are compared for each count
_LAPLACE_BITS = 2.3  # The entropy of a Laplace distribution lies so far above the mean of log2 |x|.
_MARGIN_BITS = 2  # With the right count, prediction is never this much worse than a plain difference.


def smoother_channel_count(view: View, start: int, audio: AudioFormat, bits: float) -> int | None:
    """The count with which mere differences would take far fewer than `bits` a sample, if there is one."""
    rows = -(-(_PAIRS + MAX_CHANNELS) // audio.channels)
    middle = (view.horizon - start) // audio.row_bytes // 2
    data = view.read(start + middle * audio.row_bytes, rows * audio.row_bytes)
    if len(data) < rows * audio.row_bytes:
        return None
    samples = to_samples(data, audio).astype(np.float64).ravel()
    later = np.lib.stride_tricks.sliding_window_view(samples, _PAIRS)[1 : MAX_CHANNELS + 1]
    costs = np.log2(1 + np.abs(later - samples[:_PAIRS])).mean(axis=1) + _LAPLACE_BITS
    best = int(costs.argmin())
    is_far_better = costs[best] + _MARGIN_BITS < min(bits, costs[audio.channels - 1])
    return best + 1 if is_far_better else None
