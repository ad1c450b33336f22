"""The weights of a channel's rows in its fit: one for each stretch of `WEIGHT_ROWS`."""

import numpy as np

from bitstream.array_types import Floats
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, put
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.search.forward.products import WEIGHT_ROWS

_EXPONENT_BITS = 0x7FF << 52


def even_weights(rows: int) -> Floats:
    """The first stretch has no past, and a short last one would count rows that do not exist."""
    weights = np.zeros(-(-rows // WEIGHT_ROWS))
    weights[1 : rows // WEIGHT_ROWS] = 1
    return weights


@inlined
def _size_of(residuals: Values, stretch: int) -> int:
    size = 0
    for row in range(stretch * WEIGHT_ROWS, (stretch + 1) * WEIGHT_ROWS):
        size += abs(int(np.int64(item(residuals, row))))
    return size


@kernel
def weigh_by_errors(residuals: Values, rows: int, weights: Floats) -> None:
    """Set what `even_weights` has at 1 to the inverse square of the errors around it.

    They are powers of two, so that the weight changes seldom.
    """
    before = size = _size_of(residuals, min(1, len(weights) - 1))
    for stretch in range(1, rows // WEIGHT_ROWS):
        after = _size_of(residuals, min(stretch + 1, len(weights) - 1))
        error = (before + 4 * size + after) / (6 * WEIGHT_ROWS) + 0.5
        power_of_two = np.int64(np.float64(error * error).view(np.int64) & _EXPONENT_BITS).view(np.float64)
        put(weights, stretch, 0.5 / power_of_two)
        before, size = size, after
