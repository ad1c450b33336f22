"""What every solver returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bitstream.array_types import Array

# float64, or complex128 where the problem is complex.
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class SparseSolution:
    """A sparse x with A x ≈ b.

    Attributes
    ----------
    coefficients : ndarray
        x, with one entry for each column of A.
    support : ndarray
        The columns in use: in order of choice from a greedy forward solver, and ascending from the others.
    residual_norm : float
        ‖b − A x‖.
    """

    coefficients: Array
    support: Indices
    residual_norm: float
