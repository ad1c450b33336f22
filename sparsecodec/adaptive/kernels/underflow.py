"""Keeps state away from subnormal numbers, which are slow and which another library may flush to zero."""

from bitstream.native.jit import inlined

BIAS = 1e-20  # Added to samples, so that sums of their products never decay to nothing.
TINY = 1e-60  # Added to whatever else decays.
GRAIN = 1e-24  # Adding and subtracting it rounds a vanishing value to zero.


@inlined
def coarse(value: float) -> float:
    """`value`, rounded so that it is either zero or above 1e-41."""
    return value + GRAIN - GRAIN
