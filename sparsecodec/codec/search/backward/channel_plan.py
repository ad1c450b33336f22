"""Makes the choices for one predicted channel, and has it written."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sparsecodec.codec.backward.chain import Chain, Reference
from sparsecodec.codec.backward.channel import write_channel
from sparsecodec.codec.backward.far_taps import BlockTaps
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.model import Model
from sparsecodec.codec.presets import PRESETS, Effort
from sparsecodec.codec.search.backward.far_plan import plan_far_taps
from sparsecodec.codec.search.backward.far_search import Proposals, choose_taps
from sparsecodec.codec.search.backward.segment_search import outline_of


def encode_channel(
    values: Values, references: Sequence[Reference], model: Model, effort: Effort, hints: Proposals | None
) -> tuple[bytes, Reference, Proposals]:
    """`hints` are the lags that served the first reference. The lags that serve this channel are returned."""
    outline = outline_of(values)

    def new_chain(sample_taps: Sequence[BlockTaps], used: Model = model) -> Chain:
        return Chain(used, outline, references, sample_taps, values)

    if model.far_taps and effort.finds_short_repeats:
        # This search predicts the channel several times, so the filters of `high` stand in for the real ones.
        quicker = replace(PRESETS["high"].model, far_taps=model.far_taps, far_block=model.far_block)
        plan = plan_far_taps(partial(new_chain, used=quicker), model, effort, hints)
        sample_taps = plan.sample_taps
        chain = new_chain(sample_taps)
        residual_taps = choose_taps(chain.predict(), plan.proposals, model)[0]
    elif model.far_taps:
        chain, sample_taps, residual_taps, *_ = plan_far_taps(new_chain, model, effort, hints)
    else:
        chain = new_chain(())
        sample_taps, residual_taps = [], []
    fields = write_channel(chain, sample_taps, residual_taps)
    lags = [
        {*on_samples, *on_residuals}
        for on_samples, on_residuals in zip(sample_taps, residual_taps, strict=True)
    ]
    return fields, chain.reference(), lags
