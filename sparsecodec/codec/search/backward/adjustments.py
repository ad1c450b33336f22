"""The fields of a preset's model that change for a frame that is not ordinary stereo music.

model_fit.py decides of which kinds a frame is. Where it is of several, the later one here wins.
"""

from typing import Any

from sparsecodec.codec.model import Refinement, Taps

_ATTENTIVE = {"forgetting": 0.992, "level_rate": 0.15, "learn_every": 6}

# By `Effort.adjustments`, then by the kind of frame.
ADJUSTMENTS: dict[str, dict[str, dict[str, Any]]] = {
    "none": {},
    "fast": {
        "mono": _ATTENTIVE,
        "many channels": {
            "paired": Taps(10, 3, 3, active=16),
            "references": 3,
            "forgetting": 0.997,
            "level_rate": 0.15,
            "learn_every": 5,
        },
        "short": _ATTENTIVE,
        "speech": _ATTENTIVE,
        "steep spectrum": {
            "alone": Taps(24, 0, 0, active=24),
            "paired": Taps(20, 2, 2, active=24),
            "forgetting": 0.994,
        },
    },
    "normal": {
        "mono": {
            "alone": Taps(24, 0, 0, active=16),
            "forgetting": 0.998,
            "level_rate": 0.15,
            "learn_every": 2,
            "refinements": (
                Refinement(1280, 0.06),
                Refinement(256, 0.06),
                Refinement(32, 0.04),
                Refinement(16, 0.02),
            ),
        },
        "many channels": {
            "paired": Taps(14, 5, 5, active=24),
            "references": 5,
            "forgetting": 0.999,
            "level_rate": 0.15,
            "learn_every": 2,
        },
        "short": {"forgetting": 0.9975, "level_rate": 0.15, "learn_every": 1},
        "speech": {
            "alone": Taps(24, 0, 0, active=16),
            "forgetting": 0.995,
            "level_rate": 0.15,
            "learn_every": 1,
            "refinements": (
                Refinement(384, 0.05),
                Refinement(128, 0.1),
                Refinement(32, 0.02, crossed=True),
                Refinement(32, 0.04),
            ),
        },
        "steep spectrum": {
            "alone": Taps(40, 0, 0, active=32),
            "paired": Taps(32, 8, 8, active=40),
            "forgetting": 0.998,
        },
    },
    "max": {
        "mono": {"alone": Taps(40, 0, 0, active=40)},
        "many channels": {"paired": Taps(20, 8, 8, active=36), "references": 6, "forgetting": 0.999},
    },
}
