"""Sliding-window GRLS: Onose, Dumitrescu and Tăbuş, "Sliding window greedy RLS for sparse filters" (2011)."""

from typing import Literal

from sparsecodec.adaptive.interface.validation import check_count
from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.rotations.groups import Shape
from sparsecodec.adaptive.kernels.rotations.per_sample import Periods, RotatingFilter


class SlidingWindowGreedyRLS(RotatingFilter):
    """Greedy RLS on only the last `window` samples, which `forgetting` also weights."""

    def __init__(
        self,
        taps: int,
        active: int,
        forgetting: float,
        order: Literal["pls", "bic", "blend"] | None = "pls",
        margin: int | None = None,
        reorder_every: int = 2,
        *,
        window: int,
        regularization: float | None = None,
        pls_forgetting: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        orders = check_orders(taps, active, order, margin, blends=True)
        window = check_count("window", window, orders.active)
        memory = self._check_memory(forgetting, regularization, window)
        periods = Periods(check_count("reorder_every", reorder_every))
        super().__init__(taps, orders, memory, periods, Shape(), window=window, pls_forgetting=pls_forgetting)
