"""Proposes lags at which a signal repeats itself, by FFT correlation with all of its past."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bitstream.array_types import Integers
from sparsecodec.codec.backward.block_nlms import Singles
from sparsecodec.codec.backward.far_taps import SHORTEST_LAG

_LEVEL_SPAN = 64
_PEAK_SIGMAS = 5.3  # Chance lifts one lag in ten million this high.
_ROWS_AT_ONCE = 16


def levels_of(signal: Singles) -> Singles:
    """The size of the signal around each sample. Bits follow the error relative to it."""
    spans = np.pad(np.abs(signal), (0, -len(signal) % _LEVEL_SPAN), "symmetric").reshape(-1, _LEVEL_SPAN)
    means = np.pad(spans.mean(axis=1), 1, "edge")
    smooth = (means[:-2] + 2 * means[1:-1] + means[2:]) / 4 + np.float32(0.25)
    return np.asarray(np.repeat(smooth, _LEVEL_SPAN)[: len(signal)])


def propose_lags(signal: Singles, span: int, count: int) -> list[Integers]:
    """For each `span` samples of a roughly white signal, up to `count` lags at which it correlates most."""
    even = signal / levels_of(signal)
    spans = -(-len(even) // span)
    padded = np.pad(even, (span, spans * span - len(even)))
    # With any other norm, numpy would transform float32 in float64.
    spectra = np.fft.rfft(sliding_window_view(padded, 2 * span)[::span], norm="forward").conj()
    noise = np.sqrt(np.mean(even * even)) / (2 * span) ** 2
    proposals = []
    for number in range(spans):
        piece = padded[(number + 1) * span :][:span]
        spectrum = np.fft.rfft(np.append(np.zeros_like(piece), piece), norm="forward")
        least = _PEAK_SIGMAS * noise * np.sqrt((piece * piece).sum())
        found_lags, found_sizes = [], []
        for first in range(0, number + 1, _ROWS_AT_ONCE):
            products = spectra[number - first :: -1][:_ROWS_AT_ONCE] * spectrum
            sizes = np.abs(np.fft.irfft(products)[:, :span]).ravel()  # Row r, column c is lag r × span + c.
            sizes[: SHORTEST_LAG * (first == 0)] = 0
            peaks = _largest(np.flatnonzero(sizes > least), sizes, count)
            found_lags.append(peaks + first * span)
            found_sizes.append(sizes[peaks])
        lags = np.concatenate(found_lags)
        proposals.append(lags[_largest(np.arange(len(lags)), np.concatenate(found_sizes), count)])
    return proposals


def _largest(places: Integers, sizes: Singles, count: int) -> Integers:
    if len(places) > count:
        places = places[sizes[places] >= np.partition(sizes[places], -count)[-count]]
    return places[np.argsort(-sizes[places], kind="stable")[:count]]
