"""Decides which repeats of a channel to cancel among its samples, and which among its residuals.

Taps on residuals leave the filters undisturbed, and suit a faint repeat. A strong one cancels better among
samples, since the filters' state differs between the two times and so do their residuals. But taps on samples
may only cancel a tone that the filters would have predicted anyway. So they are put to a *trial*: the channel
is predicted with them and without. Where that would take too long, their coherence decides.

Only the encoder does this, so none of it is part of the format.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Floats, Integers
from sparsecodec.codec.backward.block_nlms import Singles
from sparsecodec.codec.backward.chain import Chain, Outline, Reference
from sparsecodec.codec.backward.far_taps import BlockTaps, tap_bits
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.model import Model
from sparsecodec.codec.search.backward.anchors import Matching, find_matches
from sparsecodec.codec.search.backward.coherence import are_repeats, has_repeats
from sparsecodec.codec.search.backward.far_fit import block_costs, choose_taps
from sparsecodec.codec.search.backward.lag_search import Breadth, Proposals, propose_lags
from sparsecodec.codec.search.backward.whitening import QUICK_FITTING, Fitting, whiten

_LOOK = Matching(pairs=0.25, signs=512, matches=1, sigmas=5.2)
_SHARE_IN_RESIDUALS = 1 / 3  # the least, of what a repeat saves among samples
_ROUNDING_LEVEL = 1.0  # A whitened signal under this is a pure tone's rounding, which only seems to repeat.
# In bits a sample:
_STRONG_BITS = 0.1  # what taps on samples must save in a block
_GONE_BITS = 2.0  # Taps that save this much leave little of a repeat.
_RETRY_BITS = 0.005  # what another trial must promise


class Search(NamedTuple):
    """How hard a preset searches."""

    least_seen: int  # matches that a quick look must find, or the search is skipped
    matching: Matching
    breadth: Breadth
    fitting: Fitting
    least_bits: float  # a sample: what taps must save, to pay for every block's count of them
    trial_bits: float  # a sample: what taps on samples must promise to get a trial
    trials: int  # the most for a channel
    is_frugal: bool  # Only a channel that leads others gets a trial, so no frame is predicted twice over.


_QUICK = Search(
    least_seen=2,
    matching=Matching(pairs=2, signs=512, matches=4, sigmas=4.6),
    breadth=Breadth(local=10, reach=4096, common=4, flanked=(2, 1)),
    fitting=Fitting(rows=2048, rounds=5),
    least_bits=0.003,
    trial_bits=0.03,
    trials=1,
    is_frugal=True,
)
SEARCHES = {
    "quick": _QUICK,
    "careful": _QUICK._replace(
        matching=Matching(pairs=8, signs=512, matches=4, sigmas=4.6),
        breadth=Breadth(local=16, reach=4096, common=4, flanked=(3, 1)),
        is_frugal=False,
        least_seen=0,
    ),
    "thorough": Search(
        least_seen=0,
        matching=Matching(pairs=40, signs=768, matches=8, sigmas=4.7),
        breadth=Breadth(local=48, reach=8192, common=8, flanked=(8, 4, 2, 1, 1, 1)),
        fitting=Fitting(rows=8192, rounds=5),
        least_bits=0.003,
        trial_bits=0.01,
        trials=2,
        is_frugal=False,
    ),
}


class Subject(NamedTuple):
    """The channel that is to be predicted."""

    values: Values
    outline: Outline
    references: Sequence[Reference]
    is_alone: bool  # No other channel is predicted with it.

    def chain(self, model: Model, sample_taps: Sequence[BlockTaps] = ()) -> Chain:
        return Chain(model, self.outline, self.references, sample_taps, self.values)

    def whitened(self, fitting: Fitting) -> Singles:
        return whiten(self.values, self.references[0].values if self.references else None, fitting)


class FarPlan(NamedTuple):
    """Its lists and arrays have an entry for each block."""

    sample_taps: list[BlockTaps]
    residual_taps: list[BlockTaps]
    savings: Floats  # about how many bits
    proposals: Proposals  # among which `residual_taps` were chosen


def plan_far_taps(
    subject: Subject, model: Model, search: Search, lead: FarPlan | None = None
) -> tuple[FarPlan | None, Chain]:
    """The plan, or None if nothing repeats, and a chain that has predicted with its taps on samples.

    `lead` is the plan of the channel's first reference.
    """
    skips_trial = search.is_frugal and (lead is not None or subject.is_alone)
    if skips_trial and (any(lead.sample_taps) if lead else _shows_repeats(subject, search)):
        return _plan_without_trial(subject, model, search, lead)
    chain = subject.chain(model)
    residuals = chain.predict()
    if not lead and len(find_matches(residuals, _LOOK).lags) < search.least_seen:
        return None, chain
    proposals = _proposals(residuals, model, search, lead)
    residual_taps, savings = choose_taps(residuals, proposals, model)
    if savings.sum() <= search.least_bits * len(residuals):
        return None, chain
    plan = FarPlan([{} for _ in residual_taps], residual_taps, savings, proposals)
    # A strong repeat shows among the residuals too, if less clearly.
    if skips_trial or savings.sum() < _SHARE_IN_RESIDUALS * search.trial_bits * len(residuals):
        return plan, chain
    return _try_on_samples(subject, search, plan, chain)


def _proposals(signal: Singles, model: Model, search: Search, lead: FarPlan | None) -> Proposals:
    own = propose_lags(find_matches(signal, search.matching), len(signal), model.far_block, search.breadth)
    if not lead:
        return own
    hints = np.zeros((len(own), 2 * model.far_taps), np.int64)
    for row, on_samples, on_residuals in zip(hints, lead.sample_taps, lead.residual_taps, strict=True):
        lags = [*on_samples, *on_residuals]
        row[: len(lags)] = lags
    return np.hstack([own, hints])


def _shows_repeats(subject: Subject, search: Search) -> bool:
    """The quick look, for a channel that has not been predicted yet."""
    whitened = subject.whitened(QUICK_FITTING)
    places, lags, _ = find_matches(whitened, _LOOK)
    is_repeating = has_repeats(whitened, places, lags, search.least_seen)
    return is_repeating and bool(np.abs(whitened).mean() > _ROUNDING_LEVEL)


def _plan_without_trial(
    subject: Subject, model: Model, search: Search, lead: FarPlan | None
) -> tuple[FarPlan, Chain]:
    """Take taps on samples in the blocks where the first of them is on a repeat, and not on a tone."""
    whitened = subject.whitened(search.fitting)
    proposals = _proposals(whitened, model, search, lead)
    sample_taps, savings = choose_taps(whitened, proposals, model)
    rates = savings / _block_sizes(subject, model)
    is_strong = rates > _STRONG_BITS
    strong = np.flatnonzero(is_strong)
    lags = np.array([next(iter(sample_taps[number])) for number in strong], np.int64)
    is_strong[strong] = are_repeats(whitened, strong * model.far_block + model.far_block // 2, lags)
    plan, chain = _predict_with(subject, model, _only(sample_taps, is_strong), rates, proposals)
    return plan._replace(savings=plan.savings + savings * is_strong), chain


def _try_on_samples(subject: Subject, search: Search, plain: FarPlan, chain: Chain) -> tuple[FarPlan, Chain]:
    """The best of the `plain` plan, with which `chain` has predicted, and those with taps on samples."""
    model = chain.model
    sizes = _block_sizes(subject, model)
    sample_taps, savings = choose_taps(subject.whitened(search.fitting), plain.proposals, model)
    rates = savings / sizes
    is_strong = (rates > _STRONG_BITS) & (savings > plain.savings)
    if savings[is_strong].sum() < search.trial_bits * sizes.sum():
        return plain, chain
    plain_costs = _costs(plain, chain)
    best = plain
    for _ in range(search.trials):
        tried, tried_chain = _predict_with(
            subject, model, _only(sample_taps, is_strong), rates, plain.proposals
        )
        gains = plain_costs - _costs(tried, tried_chain)
        if (plain.savings + gains).sum() > best.savings.sum():
            best = tried._replace(savings=plain.savings + gains)
            chain = tried_chain
        # Try once more without the blocks that lost, if that promises enough.
        won = gains[is_strong & (gains > 0)].sum()
        lost = -gains[is_strong & (gains < 0)].sum()
        is_strong &= gains > 0
        if min(won, lost) < _RETRY_BITS * sizes.sum():
            break
    return best, chain


def _predict_with(
    subject: Subject, model: Model, sample_taps: list[BlockTaps], rates: Floats, proposals: Proposals
) -> tuple[FarPlan, Chain]:
    """Add taps on the residuals that `sample_taps` leave, which save `rates` bits a sample."""
    chain = subject.chain(model, sample_taps)
    is_gone = (rates > _GONE_BITS) & [bool(taps) for taps in sample_taps]
    left = proposals * ~is_gone[:, None]
    return FarPlan(sample_taps, *choose_taps(chain.predict(), left, model), left), chain


def _costs(plan: FarPlan, chain: Chain) -> Floats:
    """The bits of each block, to within a constant for each sample."""
    residuals = chain.reference().residuals
    taps = np.add([len(each) for each in plan.sample_taps], [len(each) for each in plan.residual_taps])
    bits = block_costs(residuals, plan.residual_taps, chain.model)
    return np.asarray(bits + taps * tap_bits(False, chain.model.far_taps, len(residuals)))


def _only(blocks: Sequence[BlockTaps], is_kept: npt.NDArray[np.bool_]) -> list[BlockTaps]:
    return [taps if kept else {} for taps, kept in zip(blocks, is_kept.tolist(), strict=True)]


def _block_sizes(subject: Subject, model: Model) -> Integers:
    length = len(subject.values)
    return np.minimum(length - np.arange(0, length, model.far_block), model.far_block)
