"""How many of a filter's taps to trust, given that they are ranked by usefulness.

Dumitrescu, Onose, Helin and Tăbuş, "Greedy Sparse RLS" (2012), section V. Entry k of each array belongs to
the model of order k + 1. Nothing here calls libm, so the codec may use all of it.
"""

from bitstream.array_types import Floats
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, item, last, load, running_total, shift_in, splat, store

ALL, PLS, BIC, BLEND = range(4)
ORDER_CODES = {None: ALL, "pls": PLS, "bic": BIC, "blend": BLEND}
FIXED = -1  # the margin of a fixed number of active taps
EXACT_FIT = 1e-13  # A residual energy below this share of the target's is rounding noise.

_LOG_2 = 0.6931471805599453
_SMALLEST = 1e-300
_LARGEST = 1e300
_LOG_LARGEST = 691.0
_LOG_LAST_POWER = 17
_EXP_TERMS = 10
_BLEND_SQUARINGS = 6  # make the power of 64
_LEAST_WEIGHT = 1e-30  # keeps the squares from becoming subnormal


@inlined
def log(value: float) -> float:
    """The natural logarithm of a positive number, to 1e-13."""
    if not _SMALLEST < value < _LARGEST:
        return _LOG_LARGEST if value > 1.0 else -_LOG_LARGEST
    halvings = 0.0
    while value > 1.5:
        value = value * 0.5
        halvings = halvings + 1.0
    while value < 0.75:
        value = value * 2.0
        halvings = halvings - 1.0
    ratio = (value - 1.0) / (value + 1.0)
    series = 0.0
    for odd in range(_LOG_LAST_POWER, 0, -2):  # the series of 2 artanh(ratio)
        series = series * (ratio * ratio) + 2.0 / odd
    return halvings * _LOG_2 + ratio * series


@inlined
def bic_penalty(samples: float) -> float:
    """n ** (1 / n): the factor by which one more tap must cut the residual energy to lower BIC (eq. 23)."""
    exponent = log(samples) / samples  # at most 1 / e
    series = 1.0
    for term in range(_EXP_TERMS, 0, -1):
        series = 1.0 + series * (exponent / term)
    return series


@inlined
def best_by_pls(scores: Floats, lowest: int, highest: int) -> int:
    """The first order from `lowest` (at least 1) to `highest` with the least score (eq. 28)."""
    order = lowest
    best = item(scores, lowest - 1)
    for k in range(lowest, highest):
        if item(scores, k) < best:
            order = k + 1
            best = item(scores, k)
    return order


@kernel
def best_by_bic(energies: Floats, lowest: int, highest: int, samples: float) -> int:
    """Likewise by BIC, from each order's residual energy and the effective number of samples."""
    step = bic_penalty(samples)
    penalty = 1.0
    order = lowest
    best = item(energies, lowest - 1)
    for k in range(lowest, highest):
        penalty *= step
        if item(energies, k) * penalty < best:
            order = k + 1
            best = item(energies, k) * penalty
    return order


@inlined
def blend_by_pls(scores: Floats, is_active: Floats, highest: int, trust: Floats) -> int:
    """Weight each order by (least score / its score) ** 64, and return the best one.

    `trust[k]` becomes the share of the weight that orders above k hold: the factor on tap k's contribution.
    Scores are positive, `is_active` is 1 below `highest` and then 0, and all arrays hold whole vectors.
    """
    order = best_by_pls(scores, 1, highest)
    least = splat(item(scores, order - 1))
    before = splat(0.0)
    for k in range(0, highest, LANES):
        weight = least * load(is_active, k) / load(scores, k)
        for _ in range(_BLEND_SQUARINGS):
            weight = weight * weight + splat(_LEAST_WEIGHT)
        through = before + running_total(weight)
        store(trust, k, shift_in(before, through))
        before = splat(last(through))
    share = splat(1.0 / last(before))
    for k in range(0, highest, LANES):
        store(trust, k, (before - load(trust, k)) * share)
    return order


@inlined
def margin_step(active: int, order: int, margin: int, taps: int) -> int:
    """+1, -1 or 0: the change that brings the number of active taps towards `order + margin`."""
    wanted = min(order + margin, taps)
    return int(active < wanted) - int(active > wanted)
