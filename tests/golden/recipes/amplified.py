"""Frames of kinds 4 and 5: every rounding, corrections, a base, stretches, and gains that overlap."""

from functools import partial

import numpy as np

from tests.tools.payloads import coloured_noise
from tests.tools.streams import encoded, wav

COUNTS = coloured_noise(4200, 1, level=60)[:, 0].astype(np.float64)
CHANNELS = {
    "roundings": [
        np.rint(COUNTS * 1.5) + 7,
        np.floor(COUNTS * 2.7).clip(-300, 300),
        np.trunc(COUNTS * 7.3),
        (COUNTS * 4000037.3).astype(np.float32),
    ],
    "layers": [
        np.rint(np.rint(COUNTS * 3.7) * 2.5),
        np.rint((COUNTS + 9000) * np.where(np.arange(len(COUNTS)) < 2200, 1.3, 2.9)),
    ],
}
ROWS = {"roundings": 700, "layers": len(COUNTS)}


def make(name, preset):
    source = wav(np.stack(CHANNELS[name], axis=1)[: ROWS[name]].astype(np.int32), 32)
    return source, encoded(source, preset, frame_seconds=1)


def recipes():
    return {
        "amplified-fast": partial(make, "roundings", "fast"),
        "amplified-light": partial(make, "layers", "light"),
    }
