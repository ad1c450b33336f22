"""Asks any solver of `ECHO_SOLVERS` at which delays to try echoes.

Some solvers need their whole matrix, or may take in hundreds of columns, and a column is as long as the
recording. They get a shortlist: the delays that correlate best with the target, as a matrix of as many rows
as columns that has the same least-squares fits.
"""

import numpy as np

from bitstream.array_types import Array
from sparsecodec.analysis.echo_solvers import EchoSolver, Problem
from sparsecodec.solvers.dictionaries.dictionary import Dictionary, reciprocals
from sparsecodec.solvers.solution import Indices

_PROPOSALS = 8
_DEPENDENT = 1e-12  # of the Gram matrix's largest eigenvalue: smaller ones are rounding error


def propose_delays(solver: EchoSolver, shifts: Dictionary, target: Array) -> Indices:
    """The few columns of `shifts` that `solver` fits `target` with, the most important first."""
    noise = float(np.sqrt(np.mean(target**2)))  # at most: the echoes are still in it
    problem = Problem(shifts, target, _PROPOSALS, noise, solver.nonnegative)
    if solver.shortlist is None:
        return solver.solve(problem).support
    scales = reciprocals(shifts.column_norms)
    correlations = shifts.rmatvec(target) * scales
    heights = correlations if solver.nonnegative else np.abs(correlations)
    delays = np.argsort(-heights)[: solver.shortlist]
    delays = delays[heights[delays] > 0]
    if not len(delays):
        return delays
    gram = np.array([shifts.rmatvec(shifts.column(delay))[delays] for delay in delays])
    A, b = _with_inner_products(gram * np.outer(scales[delays], scales[delays]), correlations[delays])
    solution = solver.solve(problem._replace(A=A, b=b))
    by_size = np.argsort(-np.abs(solution.coefficients[solution.support]))
    return delays[solution.support[by_size[:_PROPOSALS]]]


def _with_inner_products(gram: Array, correlations: Array) -> tuple[Array, Array]:
    """The A and b of fewest rows for which AᵀA is `gram` and Aᵀb is `correlations`."""
    energies, directions = np.linalg.eigh(gram)
    kept = energies > _DEPENDENT * energies.max()
    roots = np.sqrt(energies[kept])
    basis = directions[:, kept].T
    return roots[:, None] * basis, basis @ correlations / roots
