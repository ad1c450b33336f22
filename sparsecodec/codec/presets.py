"""The presets. A stream holds their parameters and not their names, so they may be retuned freely.

A preset is a name, a frame's length, a `Model` that the decoder is told, and the encoder's `Effort`.
"""

import math
import warnings
from dataclasses import dataclass, replace

from bitstream.audio_format import AudioFormat
from bitstream.limits import MAX_FRAME_SAMPLES
from sparsecodec.codec.model import ORDERS, PREDICTORS, STORED_TAPS, Companion, Model, Refinement, Taps

__all__ = ["ORDERS", "PREDICTORS", "PRESETS", "Preset", "choose_preset"]

# Filters need some thousand samples to settle, so slow signals get frames as if they had this rate.
_LOWEST_RATE = 8000
# A forward-adaptive frame is a whole number of its encoder's units, and long enough to repay its opening.
_FORWARD_UNIT = 2048
_FEWEST_FORWARD_ROWS = 8192
# Bounds a preset's memory, however fast or wide the audio is.
_MOST_FRAME_SAMPLES = 5_400_000
_BLOCK = 16  # rows that the filters take at a time


@dataclass(frozen=True)
class Effort:
    """What the encoder tries. The decoder needs none of this."""

    adjustments: str = "none"  # for frames that are not stereo music: a key of search/backward/adjustments.py
    other_strides: tuple[int, ...] = ()  # values of `learn_every` to try against periodic interference
    expands_g711: bool = False  # tries predicting the amplitudes of µ-law and A-law codes
    finds_blends: bool = False
    finds_unused_values: bool = False  # also where only a stretch of a frame has them
    far_search: str = "quick"  # a key of `SEARCHES` in search/backward/far_plan.py
    doubles_frames: bool = False  # for audio whose start repeats itself
    tries_settings: bool = False  # whether to code each frame's channels last to first
    tries_high: bool = False  # also codes each short frame as `high` does, and keeps the smaller payload


@dataclass(frozen=True)
class Preset:
    name: str
    frame_seconds: float
    model: Model
    effort: Effort = Effort()
    exact_frames: bool = False  # `frame_seconds` is the user's own

    @property
    def is_forward(self) -> bool:
        """Whether the encoder stores the taps, so that the decoder learns nothing."""
        return self.model.predictor == STORED_TAPS

    @property
    def format_version(self) -> int:
        """For a stream's header. Under 1, a frame that needs more still says so by its kind."""
        return 2 if self.model.companions or self.is_forward else 1

    def for_law(self, law: str) -> "Preset":
        """For the ranks of G.711 codes."""
        if not self.effort.expands_g711 or self.model.predictor != "grls":
            return self
        return replace(self, model=replace(self.model, law=law))

    def frame_length(self, audio: AudioFormat) -> int:
        """Samples of each channel in a frame."""
        if self.exact_frames:
            wanted = self.frame_seconds * (audio.sample_rate or _LOWEST_RATE)
            return max(1, round(min(wanted, MAX_FRAME_SAMPLES // audio.channels)))
        wanted = self.frame_seconds * max(audio.sample_rate, _LOWEST_RATE)
        if self.is_forward:
            units = min(wanted, MAX_FRAME_SAMPLES) // _FORWARD_UNIT
            wanted = max(units * _FORWARD_UNIT, _FEWEST_FORWARD_ROWS)
        most = _MOST_FRAME_SAMPLES // max(audio.channels, 2)
        return round(min(wanted, most - most % _BLOCK))

    def may_double_frames(self, audio: AudioFormat) -> bool:
        """Whether the encoder may take frames of twice `frame_length`, for far taps to reach further."""
        fits = 2 * self.frame_length(audio) * max(audio.channels, 2) <= _MOST_FRAME_SAMPLES
        return fits and self.effort.doubles_frames and self.model.far_taps > 0 and not self.exact_frames


_FAST = Preset(
    "fast",
    4,
    Model(
        alone=Taps(8, 0, 0, active=8),
        paired=Taps(6, 6, 4, active=16),
        references=1,
        refinements=(Refinement(160, 0.08), Refinement(16, 0.1, crossed=True), Refinement(16, 0.06)),
        forgetting=0.987,
        level_rate=0.5,
        learn_every=13,
        reorder_every=64,
        select_every=32,
    ),
    Effort("fast", other_strides=(5, 7), expands_g711=True),
)
_NORMAL = Preset(
    "normal",
    4,
    Model(
        alone=Taps(16, 0, 0, active=8),
        paired=Taps(11, 10, 11, active=24),
        references=3,
        refinements=(
            Refinement(608, 0.07),
            Refinement(48, 0.12, crossed=True),
            Refinement(16, 0.02),
            Refinement(112, 0.133),
        ),
        forgetting=0.9954,
        level_rate=0.85,
        learn_every=3,
        reorder_every=32,
        select_every=16,
        far_taps=7,
        far_block=1536,
    ),
    Effort("normal", other_strides=(5, 7), expands_g711=True, finds_blends=True, doubles_frames=True),
)
_HIGH = Preset(
    "high",
    8,
    Model(
        alone=Taps(16, 0, 0, active=8),
        paired=Taps(12, 10, 10, active=24),
        references=3,
        refinements=(
            Refinement(640, 0.07),
            Refinement(128, 0.05),
            Refinement(32, 0.02, crossed=True),
            Refinement(32, 0.04),
        ),
        forgetting=0.9965,
        learn_every=2,
        reorder_every=32,
        select_every=8,
        coder="range",
        far_taps=7,
    ),
    Effort(
        "normal",
        other_strides=(3, 5, 7),
        expands_g711=True,
        finds_blends=True,
        finds_unused_values=True,
        far_search="careful",
    ),
)
# Four chains: many taps, a short memory, a very long one, and few taps before quick NLMS stages.
_MAX = Preset(
    "max",
    30,
    Model(
        alone=Taps(24, 0, 0, active=24),
        paired=Taps(20, 18, 18, active=56),
        references=3,
        refinements=(
            Refinement(1024, 0.03),
            Refinement(256, 0.16),
            Refinement(64, 0.13, crossed=True),
            Refinement(32, 0.004),
            Refinement(32, 0.05),
            Refinement(32, 0.02),
        ),
        level_rate=0.013,
        reorder_every=256,
        select_every=64,
        coder="range",
        far_taps=15,
        far_block=1536,
        companions=(
            Companion(
                alone=Taps(8, 0, 0, active=8),
                paired=Taps(4, 2, 2, active=8),
                refinements=(Refinement(128, 0.16), Refinement(32, 0.13)),
                forgetting=0.985,
                level_rate=0.2,
            ),
            Companion(
                alone=Taps(4, 0, 0, active=4),
                paired=Taps(12, 6, 6, active=24),
                refinements=(
                    Refinement(1024, 0.05),
                    Refinement(512, 0.1),
                    Refinement(128, 0.08, crossed=True),
                    Refinement(128, 0.006),
                    Refinement(32, 0.04),
                    Refinement(16, 0.008),
                ),
                forgetting=0.99997,
                level_rate=0.05,
            ),
            Companion(
                alone=Taps(8, 0, 0, active=8),
                paired=Taps(4, 2, 2, active=8),
                refinements=(
                    Refinement(768, 0.11),
                    Refinement(512, 0.36),
                    Refinement(64, 0.04, crossed=True),
                    Refinement(128, 0.15),
                ),
                forgetting=0.9985,
                level_rate=0.2,
            ),
        ),
    ),
    Effort(
        "max",
        expands_g711=True,
        finds_blends=True,
        finds_unused_values=True,
        far_search="thorough",
        tries_settings=True,
        tries_high=True,
    ),
)
# Section VII of Dumitrescu, Onose, Helin and Tăbuş, "Greedy Sparse RLS" (2012).
_PAPER = Preset(
    "paper",
    1,
    Model(
        alone=Taps(173, 0, 0, active=100),
        paired=Taps(173, 0, 0, active=100),
        references=0,
        order="pls",
        forgetting=0.9965,
        level_rate=0.0,
        reorder_every=3,
        select_every=1,
        pinned=8,
        rice_unit=900,
    ),
)
_LIGHT = Preset(
    "light",
    0.5,
    Model(
        alone=Taps(96, 0, 0, active=64),
        paired=Taps(72, 11, 12, active=64),
        references=8,
        predictor=STORED_TAPS,
        coder="ans",
    ),
)

PRESETS = {preset.name: preset for preset in (_FAST, _NORMAL, _HIGH, _MAX, _PAPER, _LIGHT)}


def choose_preset(
    preset: str | Preset = "normal",
    *,
    order: str | None = None,
    predictor: str | None = None,
    frame_seconds: float | None = None,
) -> Preset:
    """The named preset, with whatever is not None changed."""
    if not isinstance(preset, Preset):
        preset = PRESETS[_one_of("preset", preset, tuple(PRESETS))]
    if preset.is_forward and (order, predictor) != (None, None):
        warnings.warn(
            f"{preset.name} has no adaptive filter, so order and predictor are ignored", stacklevel=3
        )
        order = predictor = None
    if order is not None:
        preset = replace(preset, model=replace(preset.model, order=_one_of("order", order, ORDERS)))
    if predictor is not None:
        model = replace(preset.model, predictor=_one_of("predictor", predictor, PREDICTORS))
        # Only GRLS runs in an ensemble.
        preset = replace(preset, model=model if predictor == "grls" else replace(model, companions=()))
    if order is not None or predictor is not None:  # `high` would not honour the choice.
        preset = replace(preset, effort=replace(preset.effort, tries_high=False))
    if frame_seconds is not None:
        if not 0 < frame_seconds < math.inf:
            raise ValueError(f"frame_seconds must be finite and above 0, not {frame_seconds}")
        preset = replace(preset, frame_seconds=float(frame_seconds), exact_frames=True)
    return preset


def _one_of(what: str, name: str, names: tuple[str, ...]) -> str:
    if name not in names:
        raise ValueError(f"{what} must be one of {', '.join(names)}, not {name!r}")
    return name
