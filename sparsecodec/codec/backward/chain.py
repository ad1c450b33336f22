"""Sets up a channel's filters and coder as a model says, and drives the sample loop."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Integers
from bitstream.entropy import range_coder
from bitstream.entropy.residual_model import MOST_BITS_PER_SAMPLE, new_residual_model
from bitstream.entropy.rice import rice_decode, rice_encode
from bitstream.limits import MAX_TAPS
from bitstream.native.lanes import whole_vectors
from sparsecodec.adaptive.kernels.greedy import per_sample  # noqa: F401  (registers GRLS with the loop)
from sparsecodec.adaptive.kernels.greedy.state import GreedySettings, new_greedy_state
from sparsecodec.adaptive.kernels.order_selection import FIXED, ORDER_CODES
from sparsecodec.codec.backward.block_nlms import BLOCK, Cascade, Singles, Stage, new_cascade
from sparsecodec.codec.backward.coders import Coder, RangedCoder, SymbolCoder
from sparsecodec.codec.backward.far_taps import BlockTaps, far_taps, subtract_echo
from sparsecodec.codec.backward.sample_loop import ChannelState, code_predicted, run_channel
from sparsecodec.codec.backward.segments import Segments
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.model import TAPS_OF_FURTHER_REFERENCE, Model

_MARGIN = MAX_TAPS  # zeros around each channel in the signal that the first filter sees
_REGULARIZATION = 100.0
_ENERGY_FLOOR = 1e-4
_RESTART_UNIT = 1024  # samples
_MOST_RESTARTS = 64  # that a crafted stream can force
_BIC_SCALE = 4.0  # as in section VII of "Greedy Sparse RLS"


class Reference(NamedTuple):
    """What later channels see of a coded one."""

    values: npt.NDArray[Any]  # whole numbers, except in a blend
    residuals: Singles


class Outline(NamedTuple):
    """What is known of a channel's values before the first is coded."""

    length: int
    lowest: int
    highest: int
    segments: Segments


class Chain:
    """One channel of one frame. The decoder leaves `values` out."""

    def __init__(
        self,
        model: Model,
        outline: Outline,
        references: Sequence[Reference],
        sample_taps: Sequence[BlockTaps] = (),
        values: Values | None = None,
    ) -> None:
        self.model, self.outline, self.references = model, outline, references
        length, lowest, highest, segments = outline
        self._coded = segments.coded_samples(length)
        self._stride = length + _MARGIN
        self._state = ChannelState(
            length=length,
            restart_every=_RESTART_UNIT * -(-length // (_RESTART_UNIT * _MOST_RESTARTS)),
            lowest=lowest,
            highest=highest,
            shifts=segments.shifts,
            values=np.repeat(segments.held_values.astype(np.int32), BLOCK),
            signal=np.zeros(_MARGIN + (1 + len(references)) * self._stride),
            origin=_MARGIN,
            predictions=np.zeros(0),
            residuals=np.zeros(whole_vectors(length, BLOCK), np.float32),
            sample_taps=far_taps(sample_taps, model.far_block, length),
            residual_taps=far_taps((), model.far_block, length),
            sample_echo=np.zeros(BLOCK),
            residual_echo=np.zeros(BLOCK),
        )
        if values is not None:
            self._state.values[:length] = values
        for place, reference in enumerate(references, 1):
            # Under this channel's far taps, so that the two stay as alike as they were.
            seen = self._state.signal[_MARGIN + place * self._stride :][:length]
            subtract_echo(reference.values, sample_taps, model.far_block, seen)

    @property
    def values(self) -> Values:
        return self._state.values[: self._state.length]

    def reference(self) -> Reference:
        return Reference(self.values, self._state.residuals[: self._state.length])

    def predict(self) -> Singles:
        """The encoder's optional first pass. Returns the residuals."""
        self._state = self._state._replace(predictions=np.zeros(self._state.length))
        # The coder is not called. It is of the model's kind so that the decoder's compiled code serves.
        if self.model.coder == "rice":
            self._run(_symbols(np.zeros(0, np.int64), decoding=False), ())
        else:
            self._run(_ranged(range_coder.start_encoding(0)), ())
        return self._state.residuals[: self._state.length]

    def encode(self, residual_taps: Sequence[BlockTaps] = ()) -> bytes:
        if self.model.coder == "rice":
            symbols = np.empty(self._coded, np.int64)
            self._write(_symbols(symbols, decoding=False), residual_taps)
            return rice_encode(symbols, self.model.rice_unit)
        encoder = range_coder.start_encoding(self._coded * MOST_BITS_PER_SAMPLE)
        self._write(_ranged(encoder), residual_taps)
        return range_coder.finish_encoding(encoder)

    def decode(self, code: memoryview, residual_taps: Sequence[BlockTaps]) -> None:
        if self.model.coder == "rice":
            symbols = rice_decode(code, self._coded, self.model.rice_unit)
            self._run(_symbols(symbols, decoding=True), residual_taps)
        else:
            decoder = range_coder.start_decoding(code)
            self._run(_ranged(decoder), residual_taps)
            range_coder.finish_decoding(decoder)

    def _write(self, coder: Coder, residual_taps: Sequence[BlockTaps]) -> None:
        if len(self._state.predictions):
            code_predicted(self._with_taps(residual_taps), coder)
        else:
            self._run(coder, residual_taps)

    def _with_taps(self, residual_taps: Sequence[BlockTaps]) -> ChannelState:
        return self._state._replace(
            residual_taps=far_taps(residual_taps, self.model.far_block, self._state.length)
        )

    def _run(self, coder: Coder, residual_taps: Sequence[BlockTaps]) -> None:
        model = self.model
        state = self._with_taps(residual_taps)
        start = 0
        while start < state.length:
            first_filter, cascade = self._new_filters()
            start = run_channel(
                state, first_filter, cascade, coder, model.level_rate, model.learn_every, start
            )

    def _new_filters(self) -> tuple[Any, Cascade]:
        if not self.model.is_ensemble:
            return self._new_chain(self.model)
        from sparsecodec.codec.backward.ensemble import Member, new_ensemble

        members = [Member(*self._new_chain(model), model.level_rate) for model in self.model.members()]
        return new_ensemble(members, self._state.signal, _MARGIN, self.model.law), new_cascade((), 0)

    def _new_chain(self, model: Model) -> tuple[Any, Cascade]:
        stages = [
            Stage(stage.length, stage.step, self.references[0].residuals if stage.crossed else None)
            for stage in model.refinements
            if self.references or not stage.crossed
        ]
        first_filter = new_first_filter(model, len(self.references), self._stride)
        return first_filter, new_cascade(stages, self._state.length)


def _symbols(symbols: Integers, decoding: bool) -> Coder:
    return SymbolCoder(decoding, symbols, np.zeros(1, np.int64))


def _ranged(coder: range_coder.RangeCoder) -> Coder:
    return RangedCoder(coder.decoding, coder, new_residual_model(), np.zeros(1, np.int64))


def tap_offsets(model: Model, references: int, stride: int) -> Integers:
    """The candidate taps, likeliest first. Reference r lies r × `stride` after the channel itself."""
    taps = model.paired if references else model.alone
    ranked = [(2 * lag, -lag) for lag in range(1, taps.own + 1)]
    ranked += [(3 * lag + 1, stride - lag) for lag in range(1, taps.behind + 1)]
    ranked += [(3 * lead, stride + lead) for lead in range(taps.ahead)]
    for reference in range(2, references + 1):
        ranked += [(4 * lag, reference * stride - lag) for lag in range(TAPS_OF_FURTHER_REFERENCE)]
    return np.array([offset for _, offset in sorted(ranked, key=lambda tap: tap[0])], np.int64)


def new_first_filter(model: Model, references: int, stride: int) -> Any:
    offsets = tap_offsets(model, references, stride)
    active = (model.paired if references else model.alone).active
    if model.predictor != "grls":
        from sparsecodec.codec.backward.first_filters import new_state

        return new_state(model.predictor, offsets, active, model.forgetting, model.order)
    settings = GreedySettings(
        taps=len(offsets),
        forgetting=float(model.forgetting),
        criterion=ORDER_CODES[model.order],
        reorder_every=model.reorder_every,
        select_every=model.select_every,
        pinned=model.pinned,
        margin=FIXED,
        bic_scale=_BIC_SCALE,
        floor=_ENERGY_FLOOR,
    )
    return new_greedy_state(settings, offsets, active, _REGULARIZATION)
