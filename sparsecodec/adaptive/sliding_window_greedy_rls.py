"""Sliding-window GRLS: Onose, Dumitrescu and Tăbuş, "Sliding window greedy RLS for sparse filters" (2011)."""

from typing import Literal

from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.rotations.groups import Shape
from sparsecodec.adaptive.kernels.rotations.per_sample import Periods, RotatingFilter, Scoring
from sparsecodec.argument_checks import check_count


class SlidingWindowGreedyRLS(RotatingFilter):
    """Greedy RLS on only the latest samples.

    Each sample is rotated into a QR factor, and rotated out again when it leaves the window.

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
    window : int
        How many samples are kept; at least `active`. `forgetting` also weights them.
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.
    pls_forgetting : float, optional
        The forgetting factor γ of the PLS scores, by default `forgetting`. A larger one gives a steadier
        order.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = SlidingWindowGreedyRLS(20, 2, 1.0, None, window=50)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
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
        window: int,
        regularization: float | None = None,
        pls_forgetting: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        orders = check_orders(taps, active, order, margin, blends=True)
        window = check_count("window", window, orders.active)
        memory = self._check_memory(forgetting, regularization, window)
        periods = Periods(check_count("reorder_every", reorder_every))
        super().__init__(taps, orders, memory, periods, Shape(), Scoring("group", pls_forgetting), window)
