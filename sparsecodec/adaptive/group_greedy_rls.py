"""Group GRLS: Onose and Dumitrescu, "Group greedy RLS sparsity estimation via information theoretic criteria"
(2013)."""

from typing import Literal

from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.rotations.criteria import CRITERIA
from sparsecodec.adaptive.kernels.rotations.groups import SELECTED, Shape
from sparsecodec.adaptive.kernels.rotations.per_sample import Periods, RotatingFilter, Scoring
from sparsecodec.argument_checks import check_choice, check_count


class GroupGreedyRLS(RotatingFilter):
    """Greedy RLS on groups of adjacent taps.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    active : int
        How many groups are kept ranked. With a `margin`, which also counts groups, this is only the start.
    forgetting : float
        The factor λ, above 0 and at most 1, by which old samples fade. The memory is about 1 ÷ (1 − λ)
        samples.
    order : {"pls", "bic", "blend", None}
        How many active taps to trust. "pls" takes the number that has predicted best, "bic" the one with the
        least Bayesian information criterion, "blend" weights each number by its PLS score, and None uses all.
    margin : int, optional
        Keep `active` this far above the selected order. By default it is fixed.
    reorder_every : int
        Taps may change places once in this many samples.
    group_size : int
        The most taps in a group.
    on_grid : bool
        Start groups only at multiples of `group_size`.
    smallest_group : int, optional
        Let a selected group shed a weak end, down to this size, and take in a neighbour.
    split_every : int
        Samples between attempts to split.
    join_every : int
        Samples between attempts to join.
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.
    criterion : {"group", "column", "atomic", "weighted", "averaged"}
        The form of PLS or BIC. "group" compares the numbers of taps at which a group ends. "column" compares
        all, and rounds up to a whole group. The others are for PLS alone, and keep a score for each number of
        groups: as it is, divided by the last group's size, or interpolated when sizes change.
    pls_forgetting : float, optional
        The forgetting factor γ of the PLS scores, by default `forgetting`. A larger one gives a steadier
        order.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = GroupGreedyRLS(20, 1, 0.99, None, group_size=4)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.groups
    [range(2, 6)]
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
        memory = self._check_memory(forgetting, regularization)
        shape = Shape(size, bool(on_grid), smallest)
        super().__init__(taps, orders, memory, periods, shape, Scoring(criterion, pls_forgetting))

    @property
    def groups(self) -> list[range]:
        """The taps of each selected group, the most useful first."""
        groups = self._state.groups
        firsts = groups.firsts
        ends = groups.firsts + groups.sizes
        return [range(firsts[rank], ends[rank]) for rank in range(groups.counts[SELECTED])]
