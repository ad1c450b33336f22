"""A scalar product with a fixed order of summation."""

from bitstream.array_types import Floats
from bitstream.native.jit import inlined
from bitstream.native.lanes import LANES, load, splat, total


@inlined
def dot(values: Floats, at: int, others: Floats, count: int) -> float:
    """Of `values` from `at` on with `others`, over the whole vectors that hold `count` elements."""
    sums = splat(0.0)
    for i in range(0, count, LANES):
        sums = sums + load(values, at + i) * load(others, i)
    return float(total(sums))
