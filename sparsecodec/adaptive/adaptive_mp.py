"""AMP: the adaptive matching pursuit of Cotter and Rao, with the neighbour search of the thesis."""

from typing import Literal

from sparsecodec.adaptive.interface.base import row_offsets
from sparsecodec.adaptive.interface.validation import check_count
from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.products import new_products
from sparsecodec.adaptive.kernels.pursuit.cyclic import Cycles, CyclicFilter


class AdaptiveMP(CyclicFilter):
    """Matching pursuit at every sample: each tap is fitted once, to what the taps before it leave."""

    def __init__(
        self,
        taps: int,
        active: int,
        forgetting: float,
        order: Literal["pls", "bic", "blend"] | None = "pls",
        margin: int | None = None,
        *,
        regularization: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        orders = check_orders(taps, active, order, margin, blends=True)
        cycles = Cycles(sweeps=0, iterated=True)
        memory = self._check_memory(forgetting, regularization)
        super().__init__(new_products(row_offsets(taps), memory, shifts=True), orders, cycles)
