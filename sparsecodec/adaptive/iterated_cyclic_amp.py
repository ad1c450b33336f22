"""I-CAMP: Onose and Dumitrescu, "Cyclic adaptive matching pursuit" (2012), algorithms 4 and 6."""

from typing import Literal

from sparsecodec.adaptive.interface.base import row_offsets
from sparsecodec.adaptive.interface.validation import check_count
from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.products import new_products
from sparsecodec.adaptive.kernels.pursuit.cyclic import Cycles, CyclicFilter


class IteratedCyclicAMP(CyclicFilter):
    """Matching pursuit with `sweeps` rounds of coordinate descent after each tap.

    With a `buffer` this is I-CAMP-A: it keeps only the scalar products of the active taps and of `buffer`
    more, and a tap must win its way up through the buffer to become active.
    """

    def __init__(
        self,
        taps: int,
        active: int,
        forgetting: float,
        order: Literal["pls", "bic", "blend"] | None = "pls",
        margin: int | None = None,
        *,
        sweeps: int = 5,
        buffer: int | None = None,
        regularization: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        orders = check_orders(taps, active, order, margin, blends=True)
        waiting = 0 if buffer is None else min(check_count("buffer", buffer), taps)
        cycles = Cycles(check_count("sweeps", sweeps), iterated=True, buffer=waiting)
        memory = self._check_memory(forgetting, regularization)
        super().__init__(new_products(row_offsets(taps), memory, shifts=not waiting), orders, cycles)
