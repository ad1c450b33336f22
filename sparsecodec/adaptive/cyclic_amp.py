"""CAMP: Onose and Dumitrescu, "Cyclic adaptive matching pursuit" (2012), algorithms 3 and 5."""

from typing import Literal

from sparsecodec.adaptive.interface.base import row_offsets
from sparsecodec.adaptive.kernels.order_state import check_orders
from sparsecodec.adaptive.kernels.products import new_products
from sparsecodec.adaptive.kernels.pursuit.cyclic import Cycles, CyclicFilter
from sparsecodec.argument_checks import check_count


class CyclicAMP(CyclicFilter):
    """Cyclic AMP: matching pursuit, and then coordinate descent on the chosen taps.

    Parameters
    ----------
    taps : int
        The number of coefficients, N.
    active : int
        How many taps are kept ranked, M. With a `margin`, this is only the start.
    forgetting : float
        The factor λ, above 0 and at most 1, by which old samples fade. The memory is about 1 ÷ (1 − λ)
        samples.
    order : {"pls", "bic", None}
        How to select the number of active taps to trust: by past prediction errors, or by the Bayesian
        information criterion. None uses all.
    margin : int, optional
        Keep `active` this far above the selected order. By default it is fixed.
    sweeps : int
        Rounds of coordinate descent.
    regularization : float, optional
        The energy of each tap before the first sample. The default, 0.01, suits input of size 1, and a
        `RuntimeWarning` tells if it outweighs the input.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(1000)
    >>> f = CyclicAMP(20, 4, 0.99)
    >>> errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[:1000])
    >>> f.coefficients[[2, 5]].round(1).tolist()
    [1.0, -0.5]
    """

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
