import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, minimize
from sklearn.linear_model import lars_path

from sparsecodec.solvers import basis_pursuit, basis_pursuit_denoising, lasso, lasso_path


def assert_optimal(A, b, x, penalty, nonnegative):
    correlations = A.T @ (b - A @ x)
    assert_allclose(correlations[x != 0], penalty * np.sign(x[x != 0]), atol=1e-8)
    assert (correlations if nonnegative else np.abs(correlations)).max() <= penalty + 1e-8
    assert not nonnegative or (x >= 0).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", [(20, 50), (40, 15)])
def test_the_path_agrees_with_scikit_learn(planted, shape, seed):
    A, b, _ = planted(*shape, 6, seed=seed, noise=0.3)
    penalties, _, coefficients = lars_path(A, b, method="lasso")
    path = lasso_path(A, b)
    assert_allclose(path.penalties, penalties * len(b), atol=1e-8)
    assert_allclose(path.coefficients, coefficients.T, atol=1e-7)


@pytest.mark.parametrize("nonnegative", [False, True])
def test_the_path_is_optimal_at_and_between_its_knots(planted, nonnegative):
    A, b, _ = planted(15, 40, 6, noise=0.3)
    A = (A + A[:, :1]) * np.logspace(-1, 1, 40)
    path = lasso_path(A, b, 0.01, nonnegative)
    assert (np.diff(path.penalties) < 0).all()
    assert path.penalties[-1] == 0.01
    assert (np.diff((path.coefficients != 0).astype(int), axis=0) < 0).any(), "no column ever left"
    for k in range(len(path.penalties) - 1):
        assert_optimal(A, b, path.coefficients[k], path.penalties[k], nonnegative)
        penalty, x = path.penalties[k : k + 2].mean(), path.coefficients[k : k + 2].mean(axis=0)
        assert_optimal(A, b, x, penalty, nonnegative)
        assert_allclose(lasso(A, b, penalty, nonnegative).coefficients, x, atol=1e-8)


@pytest.mark.parametrize("nonnegative", [False, True])
def test_problems_full_of_ties(nonnegative):
    rng = np.random.default_rng(0)
    for _ in range(80):
        rows = rng.integers(2, 8)
        A, b = rng.integers(-1, 2, (rows, rng.integers(2, 25))), rng.integers(-2, 3, rows)
        for penalty in (0, 0.3, 1):
            assert_optimal(A, b, lasso(A, b, penalty, nonnegative).coefficients, penalty, nonnegative)


def test_no_penalty_is_basis_pursuit(planted):
    A, b, _ = planted(12, 30, 10)
    assert_allclose(lasso(A, b, 0).coefficients, basis_pursuit(A, b).coefficients, atol=1e-8)


def test_a_large_penalty_or_the_wrong_sign_gives_zero():
    assert len(lasso(np.eye(2), [1, 2], 2).support) == 0
    assert len(lasso(np.eye(2), [-1, -2], 0.1, nonnegative=True).support) == 0
    assert lasso_path(np.eye(2), [0, 0]).coefficients.tolist() == [[0, 0]]


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("share", [0.05, 0.4, 0.99])
def test_denoising_is_the_constrained_minimum_that_a_general_optimiser_finds(share, nonnegative):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((8, 20))
    b = A[:, [2, 9, 15]] @ [3, 1, 2] + 0.05 * rng.standard_normal(8)
    tolerance, parts = share * np.linalg.norm(b), A if nonnegative else np.hstack((A, -A))
    inside = {"type": "ineq", "fun": lambda z: tolerance**2 - np.sum((parts @ z - b) ** 2)}
    start = np.ones(parts.shape[1])
    z = minimize(np.sum, start, bounds=Bounds(0), constraints=inside, tol=1e-12, options={"maxiter": 500}).x
    found = basis_pursuit_denoising(A, b, tolerance, nonnegative)
    assert found.residual_norm == pytest.approx(tolerance)
    np.testing.assert_allclose(found.coefficients, z if nonnegative else z[:20] - z[20:], atol=1e-4)


def test_denoising_at_the_ends_of_its_range():
    A, b = [[1, 0, 1], [0, 1, 1], [0, 0, 0]], [2, 2, 0]
    assert basis_pursuit_denoising(A, b, 0).coefficients == pytest.approx([0, 0, 2])
    assert not basis_pursuit_denoising(A, b, 3).support.size
    with pytest.raises(ValueError, match=r"tolerance is 0\.5, but no x leaves less than 1"):
        basis_pursuit_denoising(A, [2, 2, 1], 0.5)
