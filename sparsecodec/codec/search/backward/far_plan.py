"""Decides which repeats of a channel to cancel among its samples, and which among its residuals.

Taps on residuals leave the filters undisturbed, and suit a faint repeat. A strong one cancels better among
samples, since the filters' state differs between the two times and so do their residuals.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Floats
from sparsecodec.codec.backward.block_nlms import Singles
from sparsecodec.codec.backward.chain import Chain
from sparsecodec.codec.backward.far_taps import BlockTaps, tap_bits
from sparsecodec.codec.model import Model
from sparsecodec.codec.presets import Effort
from sparsecodec.codec.search.backward.far_search import Proposals, block_costs, choose_taps, propose, whiten

_GONE_BITS = 2  # a sample: taps that save this much leave little of a repeat
_RETRY_BITS = 0.005  # a sample: what another prediction of the channel must promise
_FAINT_BITS = 0.004  # a sample: where long spans save less, short ones are not tried


class _Search(NamedTuple):
    spans: tuple[int, ...]  # blocks that are correlated with their past at once, longest first
    proposals: int  # lags from each span
    strong_bits: float  # a sample: what far taps must save to be tried on samples
    is_for_every_channel: bool  # Otherwise a channel tries the lags of its first reference.


_QUICK = _Search(spans=(16,), proposals=12, strong_bits=2.0, is_for_every_channel=False)
_THOROUGH = _Search(spans=(8, 2), proposals=40, strong_bits=0.1, is_for_every_channel=True)


class FarPlan(NamedTuple):
    chain: Chain  # has predicted, with `sample_taps`
    sample_taps: list[BlockTaps]
    residual_taps: list[BlockTaps]
    savings: Floats  # about how many bits, in each block
    proposals: Proposals  # among which `residual_taps` were chosen


def plan_far_taps(
    new_chain: Callable[[Sequence[BlockTaps]], Chain], model: Model, effort: Effort, hints: Proposals | None
) -> FarPlan:
    search = _THOROUGH if effort.finds_short_repeats else _QUICK
    chain = new_chain(())
    values = chain.values
    residuals = chain.predict()
    proposals, residual_taps, savings = _search(residuals, model, search, hints)
    best = FarPlan(chain, [{} for _ in proposals], residual_taps, savings, proposals)
    sizes = np.diff(np.arange(0, len(values), model.far_block), append=len(values))
    # A strong repeat shows among the residuals too, if less clearly.
    least = search.strong_bits * sizes
    if not (savings > least / 3).any():
        return best
    whitened = whiten(values, chain.references[0].values if chain.references else None)
    sample_taps, sample_savings = choose_taps(whitened, proposals, model)
    is_strong = sample_savings > np.maximum(least, savings)
    if sample_savings[is_strong].sum() < 0.1 * least.sum():
        return best

    def costs(chain: Chain, on_samples: list[BlockTaps], on_residuals: list[BlockTaps]) -> Floats:
        taps = np.array(
            [len(first) + len(second) for first, second in zip(on_samples, on_residuals, strict=True)]
        )
        bits = block_costs(chain.reference().residuals, on_residuals, model)
        return np.asarray(bits + taps * tap_bits(False, model.far_taps, len(values)))

    plain_costs = costs(chain, best.sample_taps, residual_taps)
    is_gone = sample_savings > _GONE_BITS * sizes
    for _ in range(2):
        chosen = [taps if strong else {} for taps, strong in zip(sample_taps, is_strong, strict=True)]
        chain = new_chain(chosen)
        # Little is left of a repeat that was cancelled almost wholly.
        left = [
            set() if taps and gone else lags
            for lags, taps, gone in zip(proposals, chosen, is_gone, strict=True)
        ]
        residual_taps = choose_taps(chain.predict(), left, model)[0]
        gains = plain_costs - costs(chain, chosen, residual_taps)
        if (savings + gains).sum() > best.savings.sum():
            best = FarPlan(chain, chosen, residual_taps, savings + gains, left)
        # Try once more without the blocks that lost, if that promises enough.
        won, lost = gains[is_strong & (gains > 0)].sum(), -gains[is_strong & (gains < 0)].sum()
        if min(won, lost) < _RETRY_BITS * len(values):
            break
        is_strong &= gains > 0
    return best


def _search(
    residuals: Singles, model: Model, search: _Search, hints: Proposals | None
) -> tuple[Proposals, list[BlockTaps], Floats]:
    """Long spans are cheap, and find faint repeats. Where they find any, short ones find single notes."""
    blocks = range(0, len(residuals), model.far_block)
    proposals = [set(lags) for lags in hints] if hints else [set() for _ in blocks]
    if hints is not None and not search.is_for_every_channel:
        return proposals, *choose_taps(residuals, proposals, model)
    for span in search.spans:
        propose(residuals, span, search.proposals, model, proposals)
        taps, savings = choose_taps(residuals, proposals, model)
        if savings.sum() < _FAINT_BITS * len(residuals):
            break
    return proposals, taps, savings
