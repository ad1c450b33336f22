"""Tells a repeat from a lasting tone. Both resemble their past, but a tone only at a few frequencies."""

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Integers
from sparsecodec.codec.backward.block_nlms import Singles
from sparsecodec.codec.search.sampling import scattered

_SPAN = np.arange(-384, 640)  # the samples that are compared, counted from a place
_LEAST_COHERENCE = 0.3  # Music with long notes and no repeats stays near 0.1.
_MOST_CHECKED = 12


def are_repeats(signal: Singles, places: Integers, lags: Integers) -> npt.NDArray[np.bool_]:
    """Whether the phases around each place agree with those a lag before, in the mean over frequencies."""
    pieces = signal.take(np.add.outer([places, places - lags], _SPAN), mode="clip")
    later, earlier = np.fft.rfft(pieces * np.hanning(len(_SPAN)))
    products = later * earlier.conj()
    cosines = products.real / np.maximum(np.abs(products), np.finfo(np.float64).tiny)
    return np.asarray(np.abs(cosines.mean(axis=1)) > _LEAST_COHERENCE)


def has_repeats(signal: Singles, places: Integers, lags: Integers, least: float) -> bool:
    """Whether `least` of these matches or more are repeats, judging by a few of them."""
    if len(places) < least:
        return False
    checked = scattered(len(places), _MOST_CHECKED)
    return bool(len(places) * are_repeats(signal, places[checked], lags[checked]).mean() >= least)
