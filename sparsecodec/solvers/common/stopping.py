"""When a forward solver stops: at a sparsity, at a residual, or by BIC."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_count, check_nonnegative
from sparsecodec.solvers.common.factorisation import energy_of
from sparsecodec.solvers.common.fitting import ROUNDING, solution_of, unit_scale
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, as_problem
from sparsecodec.solvers.solution import SparseSolution

# BIC may rise for a while before it falls: of many equal terms, the first few explain little.
_BIC_PATIENCE = 64


class Iterate(NamedTuple):
    """A solver's state. `values` is a function, since only the last or best step needs them."""

    support: Sequence[int]
    residual_energy: float
    values: Callable[[], Array]


Steps = Callable[[Dictionary, Array, int], Iterator[Iterate]]
"""Given A, b and the most columns to use, yields ever better fits until no column helps."""


def pursue(
    steps: Steps, A: Any, b: Any, sparsity: int | None, tolerance: float | None, bic: bool
) -> SparseSolution:
    dictionary, target = as_problem(A, b)
    rows, columns = dictionary.shape
    most = columns if sparsity is None else min(check_count("sparsity", sparsity, 0), columns)
    if bic:  # Near as many columns as rows, any b is fitted and the likelihood means nothing.
        most = min(most, max(rows // 2, 1))
    scale = unit_scale(target)
    scaled = target / scale
    best = Iterate([], energy_of(scaled), lambda: np.zeros(0))
    floor = ROUNDING**2 * best.residual_energy
    allowed = 0.0 if tolerance is None else check_nonnegative("tolerance", tolerance)
    goal = max(math.sqrt(floor), allowed / scale)

    def score(step: Iterate) -> float:
        """BIC, extended by the cost of naming the support. Complex data count twice."""
        size = len(step.support)
        parts = 2 if np.iscomplexobj(target) else 1
        fit = rows * math.log(max(step.residual_energy, floor) / max(rows - size, 1))
        return parts * (fit + size * math.log(parts * rows)) + 2 * size * math.log(columns)

    if most and math.sqrt(best.residual_energy) > goal:
        for step in steps(dictionary, scaled, most):
            if not bic or score(step) < score(best):
                best = step
            if math.sqrt(step.residual_energy) <= goal:
                break
            if len(step.support) >= 2 * len(best.support) + _BIC_PATIENCE:
                break
    return solution_of(dictionary, target, best.support, best.values() * scale)
