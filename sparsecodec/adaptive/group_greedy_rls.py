"""Group GRLS: Onose and Dumitrescu, "Group greedy RLS sparsity estimation via information theoretic criteria"
(2013)."""

from typing import Literal

from sparsecodec.adaptive.interface.base import row_offsets
from sparsecodec.adaptive.interface.memory import REGULARIZATION, check_memory
from sparsecodec.adaptive.interface.validation import check_count
from sparsecodec.adaptive.kernels.grouped.groups import SELECTED
from sparsecodec.adaptive.kernels.grouped.per_sample import FactoredFilter, Periods, new_group_state
from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.products import new_products


class GroupGreedyRLS(FactoredFilter):
    """Greedy RLS on groups of `group_size` adjacent taps. The arguments `active` and `margin` count groups.

    Groups start anywhere, or with `on_grid` at multiples of their size. With `smallest_group`, a selected
    group may shed a weak end every `split_every` samples, and take in a neighbour every `join_every`.
    """

    def __init__(
        self,
        taps: int,
        active: int,
        forgetting: float,
        order: Literal["pls", "bic", "blend"] | None = "pls",
        margin: int | None = None,
        reorder_every: int = 2,
        *,
        group_size: int = 4,
        on_grid: bool = False,
        smallest_group: int | None = None,
        split_every: int = 20,
        join_every: int = 100,
        regularization: float = REGULARIZATION,
    ) -> None:
        taps = check_count("taps", taps)
        size = min(check_count("group_size", group_size), taps)
        orders = check_orders(-(-taps // size), active, order, margin, blends=True)
        if smallest_group is not None and (on_grid or order is None):
            raise ValueError("smallest_group splits selected groups, so it needs an order and not on_grid")
        smallest = 0 if smallest_group is None else check_count("smallest_group", smallest_group, 1, size)
        periods = Periods(
            solve=1,
            reorder=check_count("reorder_every", reorder_every),
            split=check_count("split_every", split_every),
            join=check_count("join_every", join_every),
        )
        products = new_products(row_offsets(taps), check_memory(forgetting, regularization), shifts=True)
        state = new_group_state(products, orders, periods, size, on_grid=bool(on_grid), smallest=smallest)
        super().__init__(state, state)

    @property
    def groups(self) -> list[range]:
        """The taps of each selected group, the most useful first."""
        groups = self._fit.groups
        firsts, ends = groups.firsts, groups.firsts + groups.sizes
        return [range(firsts[rank], ends[rank]) for rank in range(groups.counts[SELECTED])]
