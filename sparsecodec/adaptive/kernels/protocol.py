"""What a compiled sample loop asks of a filter.

A filter's state is a named tuple of arrays, with an int64 array `offsets` among them: regressor j of the
sample at `at` is `signal[at + offsets[j]]`. One kernel thus serves rows of a matrix (offsets 0, 1, 2, ...),
a time-shifted input (0, -1, -2, ...) and the codec's taps on several channels. Calls are resolved on the
state's type when a loop is compiled, so a filter that is not used is never compiled.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt
from numba.extending import overload

from bitstream.native.jit import INLINED_FLAGS

Floats = npt.NDArray[np.float64]
Integers = npt.NDArray[np.int64]


def predict(state: Any, signal: Floats, at: int) -> float:
    """Take in the regressors at `at` and return the a-priori prediction. Only kernels can call this."""
    raise TypeError("predict is for kernels")


def update(state: Any, target: float, variance: float) -> None:
    """Learn from the regressors last taken in, with weight 1 / `variance`. Only kernels can call this."""
    raise TypeError("update is for kernels")


def implements(operation: Callable[..., Any], state_type: type) -> Callable[[Callable[..., Any]], Any]:
    """Make the decorated function the `operation` of states of `state_type`."""

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        def choose(state: Any, *_: Any) -> Any:
            return function if getattr(state, "instance_class", None) is state_type else None

        overload(operation, jit_options=INLINED_FLAGS, strict=False)(choose)
        return function

    return register
