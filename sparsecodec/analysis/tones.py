"""Steady tones in a recording of any length: `line_spectrum` on a narrow band around each spectral peak."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage, special

from bitstream.array_types import Array
from sparsecodec.analysis.masked_tones import masked_tones
from sparsecodec.analysis.spectrum import FEWEST_SAMPLES, line_spectrum
from sparsecodec.analysis.tone_model import Tone
from sparsecodec.argument_checks import check_array, check_count, check_nonnegative, check_positive

_LONGEST_WHOLE = 4096  # samples that are analysed without cutting them into bands
_FLOOR_BINS = 129
_KAISER_BETA = 9.0
_PEAK_SHORTFALL = 1.5
_BANDS_PER_TONE = 3
_FEWEST_FITTED = 32
FEWEST_CYCLES = 1.5

# A band's filter is a box smoothed by a Gaussian, and so is short in time too. In FFT bins from its centre:
_KEPT = 32  # tones are reported this far out; what folds onto them is 145 dB down
_EDGE = 160  # half gain; also where the centre lies in the band's own spectrum
_SMOOTHING = 24
_STOP = 320  # no gain beyond
_BAND_SAMPLES = 4 * _EDGE
_SETTLING = math.ceil(5.5 * _BAND_SAMPLES / (2 * math.pi * _SMOOTHING))  # samples that the ends spoil
_BAND_TONES = 16


def find_tones(
    samples: ArrayLike,
    sample_rate: float,
    *,
    low: float = 0.0,
    high: float | None = None,
    max_tones: int = 20,
) -> list[Tone]:
    """Find the strongest steady tones in a recording of any length.

    The noise may have any colour, and may be louder than a tone if it pauses. What makes fewer than 1.5
    cycles counts as offset or drift, and is not reported.

    Parameters
    ----------
    samples : array_like
        One channel.
    sample_rate : float
        In Hz.
    low : float
        The lowest frequency to report, in Hz.
    high : float, optional
        The highest.
    max_tones : int
        The most to report.

    Returns
    -------
    list of Tone
        By rising frequency in Hz. Phases are those at the first sample.

    Examples
    --------
    >>> hum = 0.1 * np.sin(2 * np.pi * 50 * np.arange(8000) / 8000)
    >>> noise = 0.01 * np.random.default_rng(0).standard_normal(8000)
    >>> [round(tone.frequency, 1) for tone in find_tones(hum + noise, 8000)]
    [50.0]
    """
    signal = check_array("samples", samples, 1, real=True)
    if len(signal) < FEWEST_SAMPLES:
        raise ValueError(f"samples must have at least {FEWEST_SAMPLES} entries, not {len(signal)}")
    rate = check_positive("sample_rate", sample_rate)
    top = math.inf if high is None else check_nonnegative("high", high)
    if check_nonnegative("low", low) >= top:
        raise ValueError(f"low must be below high, and {low} is not below {high}")
    most = check_count("max_tones", max_tones, 0)
    lowest = max(low / rate, FEWEST_CYCLES / len(signal))
    highest = min(top / rate, 0.5)
    centred = signal - signal.mean()
    powers, floor = _periodogram(centred)
    if len(signal) <= _LONGEST_WHOLE:
        found: list[Tone] = line_spectrum(signal, max_tones=tones_to_fit(most), coloured_noise=True)
    else:
        found = _band_by_band(
            centred, _peaks(powers, floor, len(signal), lowest, highest), lowest, highest, most
        )
    found = [*found, *masked_tones(centred, floor, lowest, highest, found)]
    wanted = [tone for tone in found if lowest <= tone.frequency <= highest]
    strongest = sorted(wanted, key=lambda tone: -tone.amplitude)[:most]
    scaled = (Tone(tone.frequency * rate, tone.amplitude, tone.phase) for tone in strongest)
    return sorted(scaled, key=lambda tone: tone.frequency)


def tones_to_fit(wanted: int) -> int:
    """More than are wanted, since a tone that is left out disturbs the others."""
    return max(2 * wanted, _FEWEST_FITTED)


def _band_by_band(
    signal: Array, peaks: Iterator[tuple[int, float]], lowest: float, highest: float, most: int
) -> list[Tone]:
    length = len(signal)
    spectrum = fft.fft(signal)
    bands: list[_Band] = []
    found: list[Tone] = []
    for peak, amplitude in peaks:
        # Between bins, or beside a tone that cancels it, a tone is stronger than its peak.
        stronger = sum(tone.amplitude > _PEAK_SHORTFALL * amplitude for tone in found)
        if stronger >= most or len(bands) >= _BANDS_PER_TONE * most:
            break
        if any(band.holds(peak, margin=2) for band in bands):
            continue
        band = _Band(0 if peak < _KEPT - 2 else peak)
        earlier = np.array([tone.frequency * length for tone in found])
        for tone in band.tones(spectrum):
            place = tone.frequency * length
            known = any(other.holds(place, margin=1) for other in bands) or any(abs(earlier - place) < 0.5)
            # Only the band around 0 Hz knows drift from a tone.
            known |= band.centre > 0 and place < _KEPT - 2
            if not known and lowest <= tone.frequency <= highest:
                found.append(tone)
        bands.append(band)
    return found


def _periodogram(signal: Array) -> tuple[Array, Array]:
    """The squared amplitude in each FFT bin, and that of the noise around it."""
    window = np.kaiser(len(signal), _KAISER_BETA)
    powers = np.abs(fft.rfft(signal * window) * 2 / window.sum()) ** 2
    return powers, ndimage.median_filter(powers, min(_FLOOR_BINS, len(powers)), mode="mirror") / math.log(2)


def _peaks(
    powers: Array, floor: Array, length: int, lowest: float, highest: float
) -> Iterator[tuple[int, float]]:
    """The bin and rough amplitude of each peak that stands out from its surroundings, strongest first."""
    bins = np.arange(len(powers))
    inside = (bins >= lowest * length - 1) & (bins <= highest * length + 1)
    standing = powers > floor * math.log(10 * max(inside.sum(), 1))
    peaks = bins[inside & standing & (powers == ndimage.maximum_filter1d(powers, 3))]
    for peak in peaks[np.argsort(-powers[peaks])]:
        yield int(peak), math.sqrt(powers[peak])


class _Band(NamedTuple):
    """The FFT bins within `_KEPT` of `centre`."""

    centre: int

    def holds(self, place: float, margin: int) -> bool:
        return abs(place - self.centre) <= _KEPT - margin

    def tones(self, spectrum: Array) -> Iterator[Tone]:
        """Filter and decimate. A sinusoid stays one, so the band's tones are as sharp as the whole's."""
        length = len(spectrum)
        offsets = np.arange(-_STOP, _STOP)
        gains = special.ndtr((_EDGE - np.abs(offsets)) / _SMOOTHING)
        shift = _EDGE if self.centre else 0
        shifted = np.roll(spectrum[(self.centre + offsets) % length] * gains, shift - _STOP)
        band = fft.ifft(shifted).real * (2 if shift else 1) * _BAND_SAMPLES / length
        # The band around 0 Hz is its own mirror image, and so is half as wide.
        times = np.arange(_SETTLING, _BAND_SAMPLES - _SETTLING, 1 if shift else 2)
        for tone in line_spectrum(band[times], times, max_tones=_BAND_TONES, coloured_noise=True):
            offset = tone.frequency * _BAND_SAMPLES - shift
            if abs(offset) <= _KEPT:
                yield Tone((self.centre + offset) / length, tone.amplitude, tone.phase)
