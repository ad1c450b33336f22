import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import dft, hadamard

from sparsecodec import solvers


def test_spikes_and_sines_have_the_known_measures():
    A = np.hstack((np.eye(4), 3 * dft(4)))
    assert solvers.coherence(A) == pytest.approx(1 / 2)
    assert solvers.spark(A) == 4
    assert solvers.restricted_isometry_constant(A, 1) == pytest.approx(0, abs=1e-12)
    assert solvers.restricted_isometry_constant(A, 2) == pytest.approx(1 / 2)
    assert solvers.restricted_isometry_constant(A, 4) == pytest.approx(1)


def test_the_bound_is_strict_and_holds():
    assert solvers.coherence_bound(np.hstack((np.eye(9), dft(9)))) == 1  # (1 + 3) / 2 is not below itself
    assert solvers.coherence_bound(np.eye(5)) == 5
    assert solvers.coherence_bound([[1, 2, 0], [0, 0, 1]]) == 0
    A, rng = np.hstack((np.eye(64), hadamard(64) / 8)), np.random.default_rng(0)
    assert solvers.coherence_bound(A) == 4
    for _ in range(5):
        x = np.zeros(128)
        x[rng.choice(128, 4, replace=False)] = rng.standard_normal(4)
        assert_allclose(solvers.orthogonal_matching_pursuit(A, A @ x, 4).coefficients, x, atol=1e-10)
        assert_allclose(solvers.basis_pursuit(A, A @ x).coefficients, x, atol=1e-10)


def test_spark(planted):
    A = planted(5, 9, 1)[0]
    assert solvers.spark(A) == 6
    assert solvers.spark(A[:, :3]) == 4
    for count in range(4):
        assert solvers.spark(np.column_stack((A, A[:, :count].sum(axis=1)))) == count + 1


def test_large_searches_are_refused_with_what_is_known(planted):
    A = planted(20, 100, 1)[0]
    with pytest.raises(solvers.SearchTooLargeError, match=r"161,700 subsets .* it is from 3 to 21"):
        solvers.spark(A, max_subsets=5000)
    with pytest.raises(solvers.SearchTooLargeError, match=r"about 1e13 subsets .* coherence"):
        solvers.restricted_isometry_constant(A, 10)
