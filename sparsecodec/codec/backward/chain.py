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
from sparsecodec.adaptive.kernels.greedy.state import new_greedy_state
from sparsecodec.codec.backward.block_nlms import BLOCK, Cascade, Singles, Stage, new_cascade
from sparsecodec.codec.backward.coders import Coder, RangedCoder, SymbolCoder
from sparsecodec.codec.backward.far_taps import BlockTaps, far_taps, subtract_echo
from sparsecodec.codec.backward.sample_loop import Track, code_predicted, run_channel
from sparsecodec.codec.backward.segments import Segments
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.model import TAPS_OF_FURTHER_REFERENCE, Model

_MARGIN = MAX_TAPS  # zeros around each channel in a track's signal
_REGULARIZATION, _ENERGY_FLOOR = 100.0, 1e-4
_BIC_SCALE = 4.0  # as in section VII of "Greedy Sparse RLS"


class Reference(NamedTuple):
    """What later channels see of a coded one."""

    values: npt.NDArray[Any]  # whole numbers, except in a blend
    residuals: Singles


class Chain:
    """One channel of one frame. The decoder leaves `values` out."""

    def __init__(
        self,
        model: Model,
        length: int,
        bounds: tuple[int, int],
        segments: Segments,
        references: Sequence[Reference],
        sample_taps: Sequence[BlockTaps] = (),
        values: Values | None = None,
    ) -> None:
        self.model, self.bounds, self.segments, self.references = model, bounds, segments, references
        self._coded = segments.coded_samples(length)
        room, self._stride = whole_vectors(length, BLOCK), length + _MARGIN
        self._track = Track(
            length=length,
            restart_every=1024 * -(-length // 65536),  # so a crafted stream can force only 64 restarts
            lowest=bounds[0],
            highest=bounds[1],
            shifts=segments.shifts,
            values=np.repeat(segments.held_values.astype(np.int32), BLOCK),
            signal=np.zeros(_MARGIN + (1 + len(references)) * self._stride),
            origin=_MARGIN,
            predictions=np.zeros(0),
            residuals=np.zeros(room, np.float32),
            sample_taps=far_taps(sample_taps, model, length),
            residual_taps=far_taps((), model, length),
            sample_echo=np.zeros(BLOCK),
            residual_echo=np.zeros(BLOCK),
        )
        if values is not None:
            self._track.values[:length] = values
        for place, reference in enumerate(references, 1):
            # Under this channel's far taps, so that the two stay as alike as they were.
            seen = self._track.signal[_MARGIN + place * self._stride :][:length]
            subtract_echo(reference.values, sample_taps, model.far_block, seen)

    @property
    def values(self) -> Values:
        return self._track.values[: self._track.length]

    def reference(self) -> Reference:
        return Reference(self.values, self._track.residuals[: self._track.length])

    def predict(self) -> Singles:
        """The encoder's optional first pass. Returns the residuals."""
        self._track = self._track._replace(predictions=np.zeros(self._track.length))
        # The coder is not called. It is of the model's kind so that the decoder's compiled code serves.
        is_rice = self.model.coder == "rice"
        self._run(
            _symbols(np.zeros(0, np.int64), False) if is_rice else _ranged(range_coder.start_encoding(0)), ()
        )
        return self._track.residuals[: self._track.length]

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
        if len(self._track.predictions):
            code_predicted(self._with_taps(residual_taps), coder)
        else:
            self._run(coder, residual_taps)

    def _with_taps(self, residual_taps: Sequence[BlockTaps]) -> Track:
        return self._track._replace(residual_taps=far_taps(residual_taps, self.model, self._track.length))

    def _run(self, coder: Coder, residual_taps: Sequence[BlockTaps]) -> None:
        model, track = self.model, self._with_taps(residual_taps)
        start = 0
        while start < track.length:
            first_filter, cascade = self._new_filters()
            start = run_channel(
                track, first_filter, cascade, coder, model.level_rate, model.learn_every, start
            )

    def _new_filters(self) -> tuple[Any, Cascade]:
        if not self.model.is_ensemble:
            return self._new_chain(self.model)
        from sparsecodec.codec.backward.ensemble import Member, new_ensemble

        members = [Member(*self._new_chain(model), model.level_rate) for model in self.model.members()]
        return new_ensemble(members, self._track.signal, _MARGIN, self.model.law), new_cascade((), 0)

    def _new_chain(self, model: Model) -> tuple[Any, Cascade]:
        stages = [
            Stage(stage.length, stage.step, self.references[0].residuals if stage.crossed else None)
            for stage in model.refinements
            if self.references or not stage.crossed
        ]
        first_filter = new_first_filter(model, len(self.references), self._stride)
        return first_filter, new_cascade(stages, self._track.length)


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
    return new_greedy_state(
        offsets,
        active,
        model.forgetting,
        model.order,
        reorder_every=model.reorder_every,
        regularization=_REGULARIZATION,
        floor=_ENERGY_FLOOR,
        select_every=model.select_every,
        pinned=model.pinned,
        bic_scale=_BIC_SCALE,
    )
