"""Makes the choices for one predicted channel, and codes it."""

from dataclasses import replace

from sparsecodec.codec.backward.chain import Chain, Reference
from sparsecodec.codec.backward.channel import CodedChannel
from sparsecodec.codec.model import Model
from sparsecodec.codec.presets import PRESETS, Effort
from sparsecodec.codec.search.backward.far_fit import choose_taps
from sparsecodec.codec.search.backward.far_plan import SEARCHES, FarPlan, Subject, plan_far_taps

_FEWEST_FAR_BLOCKS = 2  # In a shorter channel, little lies far back.


def encode_channel(
    subject: Subject, model: Model, effort: Effort, lead: FarPlan | None
) -> tuple[CodedChannel, Reference, FarPlan | None]:
    """`lead` is the plan of the first reference. That of this channel is returned, if it has far taps."""
    plan, chain = _plan(subject, model, effort, lead)
    sample_taps = plan.sample_taps if plan else []
    residual_taps = plan.residual_taps if plan else []
    coded = CodedChannel(subject.outline, sample_taps, residual_taps, memoryview(chain.encode(residual_taps)))
    return coded, chain.reference(), plan


def _plan(
    subject: Subject, model: Model, effort: Effort, lead: FarPlan | None
) -> tuple[FarPlan | None, Chain]:
    if not model.far_taps or len(subject.values) < _FEWEST_FAR_BLOCKS * model.far_block:
        return None, subject.chain(model)
    search = SEARCHES[effort.far_search]
    if not model.companions:
        return plan_far_taps(subject, model, search, lead)
    # The search predicts the channel several times, so the filters of `high` stand in for an ensemble.
    quicker = replace(PRESETS["high"].model, far_taps=model.far_taps, far_block=model.far_block)
    plan = plan_far_taps(subject, quicker, search, lead)[0]
    if not plan:
        return None, subject.chain(model)
    chain = subject.chain(model, plan.sample_taps)
    return plan._replace(residual_taps=choose_taps(chain.predict(), plan.proposals, model)[0]), chain
