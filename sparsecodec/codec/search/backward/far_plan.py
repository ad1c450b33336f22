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


class FarPlan(NamedTuple):
    chain: Chain  # has predicted, with `sample_taps`
    sample_taps: list[BlockTaps]
    residual_taps: list[BlockTaps]
    savings: Floats  # about how many bits, in each block
    proposals: Proposals  # among which `residual_taps` were chosen


def plan_far_taps(
    new_chain: Callable[[Sequence[BlockTaps]], Chain], model: Model, effort: Effort, hints: Proposals | None
) -> FarPlan:
    chain = new_chain(())
    values, residuals = chain.values, chain.predict()
    proposals, residual_taps, savings = _search(residuals, model, effort, hints)
    best = FarPlan(chain, [{} for _ in proposals], residual_taps, savings, proposals)
    sizes = np.diff(np.arange(0, len(values), model.far_block), append=len(values))
    # A strong repeat shows among the residuals too, if less clearly.
    least = effort.strong_repeat_bits * sizes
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

    plain_costs, is_gone = costs(chain, best.sample_taps, residual_taps), sample_savings > 2 * sizes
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
        if min(won, lost) < 0.005 * len(values):
            break
        is_strong &= gains > 0
    return best


def _search(
    residuals: Singles, model: Model, effort: Effort, hints: Proposals | None
) -> tuple[Proposals, list[BlockTaps], Floats]:
    """Long spans are cheap, and find faint repeats. Where they find any, short ones find single notes."""
    blocks = range(0, len(residuals), model.far_block)
    proposals = [set(lags) for lags in hints] if hints else [set() for _ in blocks]
    if hints is not None and not effort.searches_every_channel:
        return proposals, *choose_taps(residuals, proposals, model)
    for span in effort.far_spans:
        propose(residuals, span, effort.far_proposals, model, proposals)
        taps, savings = choose_taps(residuals, proposals, model)
        if savings.sum() < 0.004 * len(residuals):
            break
    return proposals, taps, savings
