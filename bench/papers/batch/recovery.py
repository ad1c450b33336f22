"""Recovery of non-negative vectors up to, and past, the bound of Fuchs's "Solution parcimonieuse"."""

import numpy as np

from bench.papers.report import Settings, print_table
from bitstream.array_types import Array
from sparsecodec import solvers

_RUNS = 200
_SIZES = ((11, 50), (11, 200), (21, 100))
_ACCURACY = 1e-4  # of each coefficient; they are drawn from 0.1 to 1


def nonnegative_recovery(settings: Settings) -> None:
    rng = np.random.default_rng(settings.seed)
    runs = settings.runs or _RUNS
    table = []
    for rows, columns in _SIZES:
        grid = (np.arange(columns) + 0.5) / columns
        bound = (rows - 1) // 2
        for name, A in (
            ("Vandermonde", solvers.vandermonde_dictionary(rows, 2 * grid - 1)),
            ("Fourier", solvers.fourier_dictionary(rows, np.pi * grid)),
        ):
            sizes = (1, bound - 1, bound, bound + 1, bound + 2)
            errors = np.array([[_errors(A, size, rng) for _ in range(runs)] for size in sizes])
            shares = [f"{100 * share:.1f}" for share in (errors[..., 0] < _ACCURACY).mean(axis=1)]
            table.append([name, f"{rows} × {columns}", str(bound), *shares, f"{errors[:3, :, 1].max():.0e}"])
    header = ["dictionary", "size", "bound q", "1", "q − 1", "q", "q + 1", "q + 2", "worst residual up to q"]
    print_table(f"Non-negative recovery: per cent of {runs} vectors, by their non-zeros", header, table)


def _errors(A: Array, nonzeros: int, rng: np.random.Generator) -> tuple[float, float]:
    """For a random vector: the largest error of a coefficient, and the residual as a share of b."""
    x = np.zeros(A.shape[1])
    x[rng.choice(len(x), nonzeros, replace=False)] = rng.uniform(0.1, 1, nonzeros)
    solution = solvers.basis_pursuit(A, A @ x, nonnegative=True)
    return float(np.abs(solution.coefficients - x).max()), solution.residual_norm / float(
        np.linalg.norm(A @ x)
    )
