"""What a compiled sample loop asks of a filter.

A filter's state is a named tuple of arrays, with an int64 array `offsets` among them: regressor j of the
sample at `at` is `signal[at + offsets[j]]`. One kernel thus serves rows of a matrix (offsets 0, 1, 2, ...),
a time-shifted input (0, -1, -2, ...) and the codec's taps on several channels. Calls are resolved on the
state's type when a loop is compiled, so a filter that is not used is never compiled.
"""

from typing import Any

from bitstream.array_types import Floats
from bitstream.native.jit import implements as implements


def predict(state: Any, signal: Floats, at: int) -> float:
    """Take in the regressors at `at` and return the a-priori prediction. Only kernels can call this."""
    raise TypeError("predict is for kernels")


def update(state: Any, target: float, variance: float) -> None:
    """Learn from the regressors last taken in, with weight 1 / `variance`. Only kernels can call this."""
    raise TypeError("update is for kernels")
