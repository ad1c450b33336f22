"""AMP: the adaptive matching pursuit of Cotter and Rao, with the neighbour search of the thesis."""

from typing import Literal

from sparsecodec.adaptive.interface.base import row_offsets
from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.products import new_products
from sparsecodec.adaptive.kernels.pursuit.cyclic import Cycles, CyclicFilter
from sparsecodec.argument_checks import check_count


class AdaptiveMP(CyclicFilter):
    """Adaptive matching pursuit (AMP): each tap is fitted once, to what the taps before it leave.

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
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = AdaptiveMP(20, 2, 0.999, None)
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
        *,
        regularization: float | None = None,
    ) -> None:
        taps = check_count("taps", taps)
        orders = check_orders(taps, active, order, margin, blends=True)
        cycles = Cycles(sweeps=0, iterated=True)
        memory = self._check_memory(forgetting, regularization)
        super().__init__(new_products(row_offsets(taps), memory, shifts=True), orders, cycles)
