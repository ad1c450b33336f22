"""What programs do to samples after they were quantised. Each takes rows × channels of integers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]
Alteration = Callable[[Samples], Samples]


def as_integers(samples: Samples) -> Samples:
    """In 16 bits if they fit, and else in 32. Fractions are cut off."""
    return samples.clip(-(2**31), 2**31 - 1).astype(np.int16 if np.abs(samples).max() < 2**15 else np.int32)


def through_float32(samples: Samples) -> Samples:
    return as_integers((samples * 65537.3).astype(np.float32).astype(np.float64))


def _changing(samples: Samples) -> Samples:
    is_early = np.arange(len(samples))[:, None] < 0.43 * len(samples)
    return as_integers(np.rint(samples * np.where(is_early, 1.3, 1.8)))


def _by_channel(samples: Samples) -> Samples:
    return as_integers(np.rint(samples * np.random.default_rng(0).uniform(1.2, 20, samples.shape[1])))


def _z_scores(samples: Samples) -> Samples:
    singles = samples.astype(np.float32)
    return np.asarray((singles - singles.mean(axis=0)) / np.maximum(singles.std(axis=0), 1))


AMPLIFIED: dict[str, Alteration] = {
    "× 1.1, rounded": lambda samples: as_integers(np.rint(samples * 1.1)),
    "× 1.37, rounded": lambda samples: as_integers(np.rint(samples * 1.37)),
    "6 dB up, cut off": lambda samples: as_integers(samples * 10 ** (6 / 20)),
    "× 12.02 + 5000.3, rounded": lambda samples: as_integers(np.rint(samples * 12.02 + 5000.3)),
    "× 311.77, rounded": lambda samples: as_integers(np.rint(samples * 311.77)),
    "× 1.3, and later × 1.8": _changing,
    "a gain for each channel": _by_channel,
    "× 65537.3, through float32": through_float32,
}
SCALED_FLOATS: dict[str, Alteration] = {
    "÷ 200, float64": lambda samples: samples / 200,
    "× 0.005 − 5.12, float64": lambda samples: samples * 0.005 - 5.12,
    "z-scores, float32": _z_scores,
}


def clipped(samples: Samples) -> Samples:
    """Louder by 4 dB, and clipped at the peak that they had."""
    peak = int(np.abs(samples.astype(np.int64)).max())
    return as_integers(np.rint(samples * 10 ** (4 / 20)).clip(-peak, peak))
