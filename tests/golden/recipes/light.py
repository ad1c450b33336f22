"""Forward-adaptive payloads."""

import numpy as np

from corpus.signals import hard_signal, music
from sparsecodec.codec.words import to_bytes
from tests.tools.payloads import audio_of, coloured_noise
from tests.tools.streams import encoded


def raw(samples, width=None, frame_seconds=None):
    audio = audio_of(samples, width)
    source = to_bytes(samples, audio)
    return source, encoded(source, "light", raw=audio, frame_seconds=frame_seconds)


def every_table():
    """Noise of four shapes that swells from silence to full scale, with an outlier, and then a constant."""
    rng, rows = np.random.default_rng(0), 4096
    noise = np.stack([rng.standard_t(freedom, rows) for freedom in (3, 7, 15, 99)], axis=1)
    samples = np.rint(noise * np.logspace(-1, 2, rows)[:, None])
    samples[-150:] *= np.logspace(0, 7, 150)[:, None]
    samples[700, 1] = 2**31 - 1
    return np.vstack([samples, np.zeros((2100, 4))]).clip(-(2**31), 2**31 - 1).astype(np.int32)


def recipes():
    many = coloured_noise(400, 12, level=40) + coloured_noise(400, 1, seed=1)
    floats = np.column_stack([music(600, 1) / 32767, music(600, 1, seed=1) * np.linspace(1, 2, 600)[:, None]])
    return {
        "light": lambda: raw(music(6500), frame_seconds=0.1),
        "light-every-table": lambda: raw(every_table()),
        "light-int24": lambda: raw(music(2500, 2, 24) // 2 + 3_000_000, width=3),
        "light-uint8": lambda: raw((hard_signal("clipping", 900, 1, 8).astype(int) + 128).astype(np.uint8)),
        "light-12-channels": lambda: raw(many),
        "light-float32": lambda: raw(floats.astype(np.float32)),
    }
