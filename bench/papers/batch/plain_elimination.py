"""Backward elimination without recursions: a pseudo-inverse for every candidate. The reference for ours."""

import numpy as np
from scipy.stats import entropy

from bitstream.array_types import Array

_TIE = 1e-9


def plain_elimination_order(
    A: Array, b: Array, criterion: str = "p-norm", then: str = "error", p: float = 1.0
) -> list[int]:
    """Of columns whose scores differ only by rounding, the first goes."""
    left = list(range(A.shape[1]))
    order = []
    first_x = x = np.linalg.pinv(A) @ b
    while len(left) > 1:
        rank = np.linalg.matrix_rank(A[:, left])
        name = criterion if rank < len(left) else then
        trials = {}
        for column in left:
            rest = [other for other in left if other != column]
            if rank == len(left) or np.linalg.matrix_rank(A[:, rest]) == rank:
                trials[column] = np.zeros_like(x)
                trials[column][rest] = np.linalg.pinv(A[:, rest]) @ b
        scores = np.array([_score(name, trial, x, first_x, b - A @ trial, p) for trial in trials.values()])
        slack = 1e-12 * np.linalg.norm(b) if name == "error" else _TIE
        chosen = list(trials)[int((scores <= scores.min() * (1 + _TIE) + slack).argmax())]
        x = trials[chosen]
        left.remove(chosen)
        order.append(chosen)
    return order + left


def _score(name: str, trial: Array, x: Array, first_x: Array, residual: Array, p: float) -> float:
    sizes = np.where(np.abs(trial) < _TIE * np.abs(x).max(), 0.0, np.abs(trial))
    if name == "p-norm":
        return float((sizes**p).sum())
    if name == "entropy":
        return float(entropy(sizes**2))
    return float(np.linalg.norm({"step": trial - x, "drift": trial - first_x, "error": residual}[name]))
