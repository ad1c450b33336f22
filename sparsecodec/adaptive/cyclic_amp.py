"""CAMP: Onose and Dumitrescu, "Cyclic adaptive matching pursuit" (2012), algorithms 3 and 5."""

from typing import Literal

from sparsecodec.adaptive.interface.base import row_offsets
from sparsecodec.adaptive.interface.validation import check_count
from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.products import new_products
from sparsecodec.adaptive.kernels.pursuit.cyclic import Cycles, CyclicFilter


class CyclicAMP(CyclicFilter):
    """Matching pursuit, then `sweeps` rounds of coordinate descent on the chosen taps."""

    def __init__(
        self,
        taps: int,
        active: int,
        forgetting: float,
        order: Literal["pls", "bic"] | None = "pls",
        margin: int | None = None,
        *,
        sweeps: int = 5,
        regularization: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        orders = check_orders(taps, active, order, margin, blends=False)
        cycles = Cycles(check_count("sweeps", sweeps), iterated=False)
        memory = self._check_memory(forgetting, regularization)
        super().__init__(new_products(row_offsets(taps), memory, shifts=True), orders, cycles)
