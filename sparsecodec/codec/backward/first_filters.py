"""The filters that can take GRLS's place in the codec. Every constant here is part of the format.

docs/format/predictors.md gives their arithmetic. Each filter is imported only when it is asked for.
"""

from typing import Any

import numpy as np

from bitstream.array_types import Integers
from sparsecodec.adaptive.interface.memory import Memory

_REGULARIZATION = 100.0
_FLOOR = 1e-4
_WINDOW = 2048
_GROUP_SIZE = 4
_SWEEPS = 5
_SOLVES_PER_REORDER = 4
# Adjacent samples of music are nearly equal, and coordinate descent crawls on such regressors. Their second
# differences span the same space and are far less correlated.
_DIFFERENCES = 2


def new_state(name: str, offsets: Integers, active: int, forgetting: float, order: str) -> Any:
    return _BUILDERS[name](offsets, active, Memory(float(forgetting), _REGULARIZATION, _FLOOR), order)


def _solve_every(active: int) -> int:
    """A solve costs `active` times as much as a sample, so their ratio stays bounded."""
    return max(4, active // 4)


def _rls(offsets: Integers, active: int, memory: Memory, order: str) -> Any:
    from sparsecodec.adaptive.rls import new_rls_state

    return new_rls_state(offsets, memory)


def _grouped(offsets: Integers, active: int, memory: Memory, order: str, size: int) -> Any:
    from sparsecodec.adaptive.kernels.order_state import Orders
    from sparsecodec.adaptive.kernels.products import new_products
    from sparsecodec.codec.backward.gram_grls.per_sample import Periods, new_group_state

    periods = Periods(_solve_every(active), _solve_every(active) * _SOLVES_PER_REORDER)
    orders = Orders(-(-active // size), order)
    return new_group_state(new_products(offsets, memory, shifts=False), orders, periods, size)


def _sliding_grls(offsets: Integers, active: int, memory: Memory, order: str) -> Any:
    from sparsecodec.codec.backward.gram_grls.window import new_window_state

    return new_window_state(_grouped(offsets, active, memory, order, 1), _WINDOW)


def _group_grls(offsets: Integers, active: int, memory: Memory, order: str) -> Any:
    own_past = np.sort(offsets[offsets < 0])[::-1]
    references = np.sort(offsets[offsets >= 0])
    return _grouped(np.concatenate((own_past, references)), active, memory, order, _GROUP_SIZE)


def _icamp(offsets: Integers, active: int, memory: Memory, order: str) -> Any:
    from sparsecodec.adaptive.kernels.order_state import Orders
    from sparsecodec.adaptive.kernels.products import new_products
    from sparsecodec.adaptive.kernels.pursuit.cyclic import Cycles, new_cyclic_state

    products = new_products(offsets, memory, shifts=False, differences=_DIFFERENCES)
    cycles = Cycles(_SWEEPS, iterated=True, solve_every=_solve_every(active) * _SOLVES_PER_REORDER)
    return new_cyclic_state(products, Orders(active, order), cycles)


def _dcd_amp(offsets: Integers, active: int, memory: Memory, order: str) -> Any:
    from sparsecodec.adaptive.double_residual_amp import new_double_residual_state
    from sparsecodec.adaptive.kernels.order_state import Orders
    from sparsecodec.adaptive.kernels.products import new_products

    products = new_products(offsets, memory, shifts=False, differences=_DIFFERENCES)
    return new_double_residual_state(products, Orders(active, "pls" if order == "blend" else order))


_BUILDERS = {
    "rls": _rls,
    "sliding-grls": _sliding_grls,
    "group-grls": _group_grls,
    "icamp": _icamp,
    "dcd-amp": _dcd_amp,
}
