import numpy as np
import pytest
from sklearn.linear_model import Lasso

from sparsecodec.adaptive import LMS, NLMS, RLS, SPARLS, TNWL, TWL, ProportionateNLMS


@pytest.mark.parametrize("normalised", [False, True])
def test_lms_follows_the_textbook_recursion(normalised, problem):
    p, weights = problem(200), np.zeros(30)
    for x, d in zip(p.X, p.d, strict=True):
        weights += 0.02 * (d - x @ weights) * x / (1e-6 + x @ x if normalised else 1)
    f = (NLMS if normalised else LMS)(30, 0.02)
    f.run(p.X, p.d)
    np.testing.assert_allclose(f.coefficients, weights, atol=1e-12)


@pytest.mark.parametrize("support", [None, [20, 3, 29]])
def test_rls_is_regularised_least_squares(support, problem):
    p, taps = problem(60, noise=1.0, colour=0.9), support or list(range(30))
    f = RLS(30, 0.98, support=support, regularization=5.0)
    f.run(p.X, p.d)
    A, b = p.weighted(0.98)
    gram = A[:, taps].T @ A[:, taps] + 5.0 * 0.98**59 * np.eye(len(taps))
    np.testing.assert_allclose(f.coefficients[taps], np.linalg.solve(gram, A[:, taps].T @ b), atol=1e-8)
    assert f.support.tolist() == taps


def lasso(A, b, penalty):
    return Lasso(penalty / len(b), fit_intercept=False, tol=1e-12, max_iter=10_000).fit(A, b).coef_


def test_sparls_with_many_iterations_is_the_lasso(problem):
    p, f = problem(600, noise=0.5), SPARLS(30, 0.98, 2.0, step=0.004, iterations=300)
    f.run(p.X, p.d)
    expected = lasso(*p.weighted(0.98), 2.0)
    assert 3 < np.count_nonzero(expected) < 20
    np.testing.assert_allclose(f.coefficients, expected, atol=1e-6)


def test_tnwl_tracks_the_lasso_that_least_squares_weights(problem):
    p, f = problem(4000, noise=0.5, gains={20: 2.0, 3: 0.05}), TNWL(30, 1.0, 0.5)
    f.run(p.X, p.d)
    penalty = 0.5 * np.sqrt(2 * np.log(30) * 4000)
    guide = np.abs(p.least_squares(np.arange(30), 1.0)) / (penalty / 4000)
    shares = np.clip((3.7 - guide) / 2.7, 1e-3, 1)
    assert shares[20] < 0.01 < shares[3] < 1
    np.testing.assert_allclose(f.coefficients, lasso(p.X / shares, p.d, penalty) / shares, atol=1e-4)


def test_twl_tracks_the_plain_lasso(problem):
    p, f = problem(4000, noise=0.5, gains={20: 2.0, 3: 0.05}), TWL(30, 1.0, 0.5)
    f.run(p.X, p.d)
    np.testing.assert_allclose(
        f.coefficients, lasso(p.X, p.d, 0.5 * np.sqrt(2 * np.log(30) * 4000)), atol=1e-4
    )


def test_proportionate_nlms_follows_the_recursion_of_benesty_and_gay_and_beats_nlms(problem):
    p, weights, alpha = problem(100), np.zeros(30), 0.2
    for x, d in zip(p.X, p.d, strict=True):
        gains = np.full(30, 1 / 30)
        if weights.any():
            gains = (1 - alpha) / 60 + (1 + alpha) * abs(weights) / (2 * abs(weights).sum())
        weights += 0.5 * (d - x @ weights) * gains * x / (x @ (gains * x) + 1e-6 / 30)
    f, plain = ProportionateNLMS(30, proportion=(1 + alpha) / 2), NLMS(30)
    f.run(p.X, p.d), plain.run(p.X, p.d)
    np.testing.assert_allclose(f.coefficients, weights, atol=1e-10)
    assert np.linalg.norm(f.coefficients - p.truth) < 0.5 * np.linalg.norm(plain.coefficients - p.truth)
