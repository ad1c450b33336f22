"""A quick look at whether two frames would be smaller as one, in which far taps reach twice as far."""

import numpy as np

from bitstream.array_types import Array
from bitstream.audio_format import AudioFormat
from sparsecodec.codec.backward.block_nlms import Singles
from sparsecodec.codec.search.backward.anchors import Matching, find_matches
from sparsecodec.codec.search.backward.coherence import has_repeats
from sparsecodec.codec.search.backward.whitening import QUICK_FITTING, whiten
from sparsecodec.codec.words import to_samples

_MATCHING = Matching(pairs=0.4, signs=512, matches=1, sigmas=5.5)
_LEAST_SHARE = 0.01  # of all anchors, that must lie in the second frame and repeat one of the first
_FEWEST_MATCHES = 3
_FLOAT_PEAK = 1 << 20  # Floats are scaled to this, since the whitening takes its signal for integers.


def repeats_across(first: bytes, second: bytes, audio: AudioFormat) -> bool:
    """Whether enough of the `second` frame repeats the `first`. Only the first two channels are looked at."""
    signal = whiten(_mixed(to_samples(first + second, audio)), None, QUICK_FITTING)
    boundary = len(first) // audio.row_bytes
    places, lags, _ = find_matches(signal, _MATCHING)
    crossing = (places >= boundary) & (places - lags < boundary)
    least = max(_LEAST_SHARE * len(signal) / _MATCHING.spacing(len(signal)), _FEWEST_MATCHES)
    return has_repeats(signal, places[crossing], lags[crossing], least)


def _mixed(samples: Array) -> Singles:
    if samples.dtype.kind == "f":
        with np.errstate(invalid="ignore"):  # from signalling NaNs
            samples = np.nan_to_num(samples[:, :2].astype(np.float64), posinf=0, neginf=0)
        samples = samples / (np.abs(samples).max() or 1) * _FLOAT_PEAK
    return np.asarray(np.add(samples[:, 0], samples[:, min(samples.shape[1] - 1, 1)], dtype=np.float32))
