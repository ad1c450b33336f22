"""Generated signals of the kinds that sensors give."""

import numpy as np

from tests.tools.payloads import coloured_noise


def spread_channels(rows, channels=12, sources=8, level=1500):
    """Noise in every channel. The last is a mix of many of the others, each with a delay of its own."""
    samples = coloured_noise(rows + 8, channels, level)
    mix = sum(
        samples[4 - number % 5 : rows + 4 - number % 5, number] * (-1) ** number * 0.3
        for number in range(sources)
    )
    samples = samples[4 : rows + 4].copy()
    samples[:, -1] = np.rint(mix + np.random.default_rng(1).normal(0, 1, rows))
    return samples


def with_interference(rows, period, channels=1):
    """AR(0.9) noise of innovation 8, plus a random pattern of deviation 60 that repeats."""
    pattern = np.random.default_rng(period).normal(0, 60, (period, channels))
    noise = coloured_noise(rows, channels, level=8 / np.sqrt(1 - 0.81))
    return np.rint(noise + pattern[np.arange(rows) % period]).astype(np.int16)
