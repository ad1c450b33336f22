"""Greedy sparse RLS: Dumitrescu, Onose, Helin and Tăbuş, "Greedy Sparse RLS" (2012)."""

from typing import Literal

import numpy as np

from bitstream.array_types import Floats, Integers
from bitstream.native.lanes import LANES
from sparsecodec.adaptive.interface.base import AdaptiveFilter, row_offsets
from sparsecodec.adaptive.kernels.greedy import per_sample  # noqa: F401  (registers `predict` and `update`)
from sparsecodec.adaptive.kernels.greedy.state import ACTIVE, ORDER, GreedySettings, new_greedy_state
from sparsecodec.adaptive.kernels.order_selection import ORDER_CODES
from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.argument_checks import check_count


class GreedyRLS(AdaptiveFilter):
    """Greedy RLS: exact least squares on the most useful taps, which it keeps ranked.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    active : int
        How many taps are kept ranked, M. With a `margin`, this is only the start.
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
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((400, 50))
    >>> f = GreedyRLS(taps=50, active=6, forgetting=0.99, order="bic")
    >>> errors = f.run(X, 2 * X[:, 31] - X[:, 7] + 0.01 * rng.standard_normal(400))
    >>> f.support.tolist()
    [31, 7]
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
        regularization: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        orders = check_orders(taps, active, order, margin, blends=True)
        memory = self._check_memory(forgetting, regularization)
        settings = GreedySettings(
            taps=taps,
            forgetting=memory.forgetting,
            criterion=ORDER_CODES[order],
            reorder_every=check_count("reorder_every", reorder_every),
            select_every=1,
            pinned=0,
            margin=orders.margin,
            bic_scale=1.0,
            floor=memory.floor,
        )
        state = new_greedy_state(settings, row_offsets(taps), orders.active, memory.regularization)
        super().__init__(taps, state)

    @property
    def active(self) -> int:
        """The number of active taps. It changes only with a `margin`."""
        return int(self._state.counts[ACTIVE])

    @property
    def order(self) -> int:
        """The number of taps selected; for a blend, the number with most weight."""
        return int(self._state.counts[ORDER])

    @property
    def support(self) -> Integers:
        trusted = np.flatnonzero(self._state.trust[: self.active])
        return np.array(self._state.offsets[trusted], np.int64)

    @property
    def coefficients(self) -> Floats:
        state = self._state
        active = self.active
        places = len(self._state.energy)
        filters = state.filters.reshape(-1, places, LANES).transpose(0, 2, 1).reshape(-1, places)
        gains = (state.cross * state.inverse * state.trust)[:active]
        coefficients = np.zeros(self.taps)
        coefficients[state.offsets[:active]] = filters[:active, :active] @ gains
        return coefficients
