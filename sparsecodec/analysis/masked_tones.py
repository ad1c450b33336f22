"""Steady tones that louder sound hides for much of the time, such as mains hum under a bass drum.

A spectrum of the whole excerpt spreads the loud moments over all of it. Here the excerpt is cut into short
windows. A tone is proposed where their phases keep step, whatever their levels, and is then fitted with most
weight on the quiet windows.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from bitstream.array_types import Array
from sparsecodec.analysis.tone_model import Tone
from sparsecodec.solvers.dictionaries.dictionary import reciprocals

_WINDOW_COUNTS = 48, 144, 432  # The pauses may be long or short.
_SHORTEST_HOP = 4
_HOPS = 4  # in a window
_REDUNDANCY = 8 / 3  # Hann windows that overlap so far count each sample's noise this many times.
_FALSE_ALARMS = 0.02
_MOST_PROPOSALS = 200
_PLAIN_TO_SEE = 40  # A tone with this much more power than the spectrum around it is not hidden.
_PARTS = 3  # A tone must show in each such part of the excerpt,
_STEADINESS = 0.5  # and differ there from its mean by less than this share.
_CARRIER_SHARE = 0.3  # A tone may be a side band of one that has this share of its amplitude.
_OTHER_HOP = 1.137  # in no simple ratio to 1, so that aliases fall elsewhere
_TRIALS = 41  # frequencies within one bin of the whole excerpt
_REWEIGHTINGS = 4
_WEIGHT_RANGE = 1e-12  # Windows quieter than this share of the mean count no more for it.
_TINY = 1e-200  # keeps a divisor from zero


def masked_tones(
    signal: Array, floor: Array, lowest: float, highest: float, known: Sequence[Tone]
) -> list[Tone]:
    """The tones besides those `known`, in cycles per sample. `floor` is the noise's power in each FFT bin."""
    found = list(known)
    threshold = math.log(max((highest - lowest) * len(signal), 1) / _FALSE_ALARMS)
    for count in _WINDOW_COUNTS:
        if (hop := fft.next_fast_len(len(signal) // (count * _HOPS), real=True)) < _SHORTEST_HOP:
            break
        window = _hann(hop)
        for channel, values, frequency in _proposals(signal, window, lowest, highest, threshold):
            tone = _steady_fit(values, window, channel, frequency, threshold)
            if tone is None or not lowest <= tone.frequency <= highest:
                continue
            # A rhythm in the pauses gives a tone side bands, and the windows cannot tell those from it.
            is_new = not any(
                abs(other.frequency - tone.frequency) * len(window) < 2
                and other.amplitude > _CARRIER_SHARE * tone.amplitude
                for other in found
            )
            is_hidden = tone.amplitude**2 < _PLAIN_TO_SEE * floor[int(tone.frequency * len(signal))]
            if is_new and is_hidden and not _is_alias(signal, tone, hop, threshold):
                found.append(tone)
    return found[len(known) :]


def _hann(hop: int) -> Array:
    return np.asarray(np.sin(np.pi * (np.arange(_HOPS * hop) + 0.5) / (_HOPS * hop)) ** 2)


def _is_alias(signal: Array, tone: Tone, hop: int, threshold: float) -> bool:
    """What leaks from a loud tone passes for one that is a whole number of cycles a hop away."""
    other_hop = math.ceil(_OTHER_HOP * hop)
    window = _hann(other_hop)
    channel = round(tone.frequency * len(window))
    probe = window * np.exp(-2j * np.pi * channel * np.arange(len(window)) / len(window))
    values = np.array([piece @ probe for piece in sliding_window_view(signal, len(window))[::other_hop]])
    return _steady_fit(values, window, channel, tone.frequency, threshold / 2) is None


def _proposals(
    signal: Array, window: Array, lowest: float, highest: float, threshold: float
) -> Iterator[tuple[int, Array, float]]:
    """A bin of the windows' spectra, its value in each window, and the frequency at which those keep step."""
    width = len(window)
    hop = len(window) // _HOPS
    # Nearer to 0 Hz or to half the rate, a tone meets its mirror image.
    channels = np.arange(max(round(lowest * width), 2), min(round(highest * width), width // 2 - 2) + 1)
    if not len(channels):
        return
    pieces = sliding_window_view(signal, width)[::hop]
    spectra = np.array([fft.rfft(piece * window)[channels] for piece in pieces]).T
    size = _HOPS * fft.next_fast_len(len(pieces))
    steps = np.arange(-(size // (2 * _HOPS)), size // (2 * _HOPS) + 1)  # half a bin to each side
    scores, frequencies = np.zeros((2, len(channels)))
    for turn in range(_HOPS):  # Every `_HOPS`-th bin advances by the same phase in a hop.
        rows = np.flatnonzero(channels % _HOPS == turn)
        sums = fft.fft(spectra[rows] * reciprocals(np.abs(spectra[rows])), size)
        heights = np.abs(sums[:, (turn * size // _HOPS + steps) % size]) ** 2 / (_REDUNDANCY * len(pieces))
        scores[rows] = heights.max(axis=1)
        frequencies[rows] = channels[rows] / width + steps[heights.argmax(axis=1)] / (size * hop)
    for row in np.argsort(-scores)[: min(int((scores > threshold).sum()), _MOST_PROPOSALS)]:
        yield int(channels[row]), spectra[row], float(frequencies[row])


def _steady_fit(
    values: Array, window: Array, channel: int, frequency: float, threshold: float
) -> Tone | None:
    """Least squares in which each window weighs the inverse of the power that the tone leaves near it."""
    times = len(window) // _HOPS * np.arange(len(values))
    trials = frequency + np.linspace(-0.5, 0.5, _TRIALS) / times[-1]
    turned = values * np.exp(-2j * np.pi * np.outer(trials, times))
    left = values
    for _ in range(_REWEIGHTINGS):
        powers = ndimage.convolve1d(np.abs(left) ** 2, np.ones(2 * _HOPS + 1) / (2 * _HOPS + 1))
        weights = 1 / (powers + _WEIGHT_RANGE * powers.mean() + _TINY)
        best = int(np.abs(turned @ weights).argmax())
        mean = turned[best] @ weights / weights.sum()
        left = turned[best] - mean
    if abs(mean) ** 2 * weights.sum() < 2 * _REDUNDANCY * threshold:
        return None
    for part in np.array_split(np.arange(len(values)), _PARTS):
        if abs(np.average(left[part], weights=weights[part])) > _STEADINESS * abs(mean):
            return None
    offset = trials[best] - channel / len(window)
    amplitude = 2 * mean / (window @ np.exp(2j * np.pi * offset * np.arange(len(window))))
    return Tone(float(trials[best]), float(abs(amplitude)), float(np.angle(amplitude)))
