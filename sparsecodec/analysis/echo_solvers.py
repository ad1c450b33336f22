"""The solvers that can propose the delays of echoes, by name.

`--help` reads this table, so it imports no numpy: `solvers` loads a function when it is first used.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from sparsecodec import solvers

if TYPE_CHECKING:
    from bitstream.array_types import Array

_SHORTLIST = 32
_EXHAUSTIVE_SHORTLIST = 16  # 12,870 subsets of 8
_CYCLES = 4  # Proposals need the right columns, and not settled coefficients.
_CHANCE = 4.5  # deviations of the noise: chance reaches that among the lags of half a second


class Problem(NamedTuple):
    """Fit `b` with about `sparsity` columns of `A`. Each entry of `b` has noise of the deviation `noise`."""

    A: Any
    b: "Array"
    sparsity: int
    noise: float
    nonnegative: bool


@dataclass(frozen=True)
class EchoSolver:
    """`solve` gets every delay as a column, or with a `shortlist` a small matrix of that many delays."""

    solve: Callable[[Problem], "solvers.SparseSolution"]
    shortlist: int | None = None
    nonnegative: bool = False


def _from_gram(problem: Problem) -> "solvers.SparseSolution":
    A, b = problem.A, problem.b
    return solvers.orthogonal_least_squares_from_gram(
        A.T @ A, A.T @ b, float(b @ b), sparsity=problem.sparsity
    )


def _lasso(problem: Problem) -> "solvers.SparseSolution":
    return solvers.lasso(problem.A, problem.b, _CHANCE * problem.noise, problem.nonnegative)


def _lasso_by_count(problem: Problem) -> "solvers.SparseSolution":
    """At the least penalty that leaves no more columns than are wanted."""
    path = solvers.lasso_path(problem.A, problem.b)
    is_sparse = (path.coefficients != 0).sum(axis=1) <= problem.sparsity
    return solvers.lasso(problem.A, problem.b, path.penalties[is_sparse].min())


def _denoising(problem: Problem) -> "solvers.SparseSolution":
    """The residual may hold the noise, beside what no allowed gains can fit."""
    unfitted = solvers.lasso(problem.A, problem.b, 0, problem.nonnegative).residual_norm
    tolerance = math.hypot(unfitted, problem.noise * math.sqrt(len(problem.b)))
    return solvers.basis_pursuit_denoising(problem.A, problem.b, tolerance, problem.nonnegative)


ECHO_SOLVERS = {
    "ols": EchoSolver(lambda p: solvers.orthogonal_least_squares(p.A, p.b, p.sparsity)),
    "omp": EchoSolver(lambda p: solvers.orthogonal_matching_pursuit(p.A, p.b, p.sparsity)),
    "mp": EchoSolver(lambda p: solvers.matching_pursuit(p.A, p.b, p.sparsity)),
    "cyclic-mp": EchoSolver(lambda p: solvers.cyclic_matching_pursuit(p.A, p.b, p.sparsity, cycles=_CYCLES)),
    "gram-ols": EchoSolver(_from_gram, _SHORTLIST),
    "elimination": EchoSolver(lambda p: solvers.backward_elimination(p.A, p.b, p.sparsity), _SHORTLIST),
    "exhaustive": EchoSolver(
        lambda p: solvers.exhaustive_search(p.A, p.b, p.sparsity), _EXHAUSTIVE_SHORTLIST
    ),
    "lasso": EchoSolver(_lasso, _SHORTLIST),
    "lasso-path": EchoSolver(_lasso_by_count, _SHORTLIST),
    "bpdn": EchoSolver(_denoising, _SHORTLIST),
    "nonnegative-lasso": EchoSolver(_lasso, _SHORTLIST, nonnegative=True),
    "nonnegative-bpdn": EchoSolver(_denoising, _SHORTLIST, nonnegative=True),
}

UNFIT_SOLVERS = {
    "basis_pursuit": "It needs an exact fit, and a recording has noise. `bpdn` is its form for noisy data.",
}
"""Why the other solvers of the library are not offered."""
