from functools import partial
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sparsecodec import solvers

FAMILIES = [
    (solvers.vandermonde_dictionary, solvers.vandermonde_certificate, partial(np.linspace, -0.95, 0.95)),
    (solvers.fourier_dictionary, solvers.fourier_certificate, partial(np.linspace, 0.1, 3.0)),
]
families = pytest.mark.parametrize(
    ("dictionary", "certify", "grid"), FAMILIES, ids=["vandermonde", "fourier"]
)


def test_the_columns_are_the_papers():
    assert solvers.vandermonde_dictionary(3, [2, -1]).tolist() == [[1, 1], [2, -1], [4, 1]]
    assert_allclose(solvers.fourier_dictionary(3, [np.pi / 3]), [[1], [0.5], [-0.5]])


@families
def test_every_support_at_the_bound_is_recovered_and_certified(dictionary, certify, grid):
    points, rng = grid(9), np.random.default_rng(0)
    A = dictionary(7, points)
    for support in map(list, combinations(range(9), 3)):
        x = np.zeros(9)
        x[support] = rng.uniform(0.1, 2, 3)
        assert_allclose(solvers.basis_pursuit(A, A @ x, nonnegative=True).coefficients, x, atol=1e-9)
        products = certify(7, points[support]) @ A
        assert_allclose(products[support], 1)
        assert products[x == 0].max() < 1 - 1e-9


@families
def test_many_more_columns_than_rows(dictionary, certify, grid):
    A, rng = dictionary(11, grid(60)), np.random.default_rng(0)
    for _ in range(30):
        x = np.zeros(60)
        x[rng.choice(60, 5, replace=False)] = rng.uniform(0.1, 2, 5)
        solution = solvers.basis_pursuit(A, A @ x, nonnegative=True)
        assert solution.support.tolist() == np.flatnonzero(x).tolist()
        assert_allclose(solution.coefficients, x, atol=1e-6)


@families
def test_one_past_the_bound_is_not_unique(dictionary, certify, grid):
    x = np.array([0, 1, 0, 1, 0, 1, 0, 1, 0.0])
    assert solvers.dual_certificate(dictionary(8, grid(9)), x, nonnegative=True) is None
    assert solvers.dual_certificate(dictionary(9, grid(9)), x, nonnegative=True) is not None
    with pytest.raises(ValueError, match="8 rows can certify at most 3"):
        certify(8, grid(9)[x > 0])


def test_a_negative_mixture_is_refused():
    A = solvers.vandermonde_dictionary(5, np.linspace(-1, 1, 9))
    with pytest.raises(ValueError, match="b is not a non-negative combination"):
        solvers.basis_pursuit(A, A[:, 2] - A[:, 5], nonnegative=True)


@pytest.mark.parametrize(
    ("rows", "columns", "support"),
    [(11, 200, [1, 5, 79, 83, 94]), (11, 200, [140, 145, 152, 160, 163]),
     (21, 100, [1, 4, 10, 17, 24, 32, 34, 56, 69, 76]), (21, 100, [3, 5, 9, 12, 19, 24, 34, 35, 70, 73])],
)  # fmt: skip
def test_recovers_columns_whose_neighbours_fit_to_the_last_bit_too(rows, columns, support):
    A, x = solvers.fourier_dictionary(rows, np.pi * (np.arange(columns) + 0.5) / columns), np.zeros(columns)
    x[support] = np.linspace(0.2, 1, len(support))
    assert_allclose(solvers.basis_pursuit(A, A @ x, nonnegative=True).coefficients, x, atol=1e-9)
