"""Group GRLS: Onose and Dumitrescu, "Group greedy RLS sparsity estimation via information theoretic criteria"
(2013)."""

from typing import Literal

from sparsecodec.adaptive.interface.validation import check_choice, check_count
from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.rotations.criteria import CRITERIA
from sparsecodec.adaptive.kernels.rotations.groups import SELECTED, Shape
from sparsecodec.adaptive.kernels.rotations.per_sample import Periods, RotatingFilter


class GroupGreedyRLS(RotatingFilter):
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
        regularization: float | None = None,
        criterion: Literal["group", "column", "atomic", "weighted", "averaged"] = "group",
        pls_forgetting: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        size = min(check_count("group_size", group_size), taps)
        orders = check_orders(-(-taps // size), active, order, margin, blends=True)
        if smallest_group is not None and (on_grid or order is None):
            raise ValueError("smallest_group splits selected groups, so it needs an order and not on_grid")
        smallest = 0 if smallest_group is None else check_count("smallest_group", smallest_group, 1, size)
        periods = Periods(
            reorder=check_count("reorder_every", reorder_every),
            split=check_count("split_every", split_every),
            join=check_count("join_every", join_every),
        )
        orders_of = {"group": (order,), "column": ("pls", "bic")}
        if order not in (allowed := orders_of.get(check_choice("criterion", criterion, CRITERIA), ("pls",))):
            raise ValueError(f"criterion {criterion!r} needs the order {' or '.join(map(repr, allowed))}")
        memory, shape = self._check_memory(forgetting, regularization), Shape(size, bool(on_grid), smallest)
        super().__init__(
            taps, orders, memory, periods, shape, criterion=criterion, pls_forgetting=pls_forgetting
        )

    @property
    def groups(self) -> list[range]:
        """The taps of each selected group, the most useful first."""
        groups = self._state.groups
        firsts, ends = groups.firsts, groups.firsts + groups.sizes
        return [range(firsts[rank], ends[rank]) for rank in range(groups.counts[SELECTED])]
