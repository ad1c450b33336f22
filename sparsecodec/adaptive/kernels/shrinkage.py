"""What the two ℓ1 filters share."""

from bitstream.array_types import Floats
from bitstream.native.jit import inlined
from bitstream.native.lanes import LANES, item, load, splat, store
from sparsecodec.adaptive.kernels.products import Products
from sparsecodec.adaptive.kernels.pursuit.steps import regularized_row


@inlined
def shrink(value: float, threshold: float) -> float:
    return max(value - threshold, 0.0) + min(value + threshold, 0.0)


@inlined
def subtract_row(products: Products, alignments: Floats, tap: int, amount: float) -> None:
    """Follow a change by `amount` in a tap's coefficient."""
    if amount != 0.0:
        row = regularized_row(products, tap)
        for j in range(0, len(alignments), LANES):
            store(alignments, j, load(alignments, j) - splat(amount) * load(products.gram, row + j))


@inlined
def align(products: Products, weights: Floats, alignments: Floats) -> None:
    """The product of every tap with the residual of `weights`."""
    for j in range(0, len(alignments), LANES):
        store(alignments, j, load(products.cross, j))
    for tap in range(products.taps):
        subtract_row(products, alignments, tap, item(weights, tap))
