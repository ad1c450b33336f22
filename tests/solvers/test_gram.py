import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sparsecodec.solvers import (
    backward_elimination,
    orthogonal_least_squares,
    orthogonal_least_squares_from_gram,
)
from sparsecodec.solvers.gram import new_selection, prune, select


def from_gram(A, b, **options):
    return orthogonal_least_squares_from_gram(A.T @ A, A.T @ b, b @ b, **options)


@pytest.mark.parametrize("seed", range(5))
def test_it_is_orthogonal_least_squares(planted, seed):
    A, b, _ = planted(50, 30, 6, seed=seed, noise=0.2)
    A = (A + A[:, :1]) * np.logspace(-2, 2, 30)
    ours, reference = from_gram(A, b, sparsity=12), orthogonal_least_squares(A, b, 12)
    assert_array_equal(ours.support, reference.support)
    assert_allclose(ours.coefficients[ours.support], np.linalg.lstsq(A[:, ours.support], b)[0], rtol=1e-8)
    assert ours.residual_norm == pytest.approx(np.linalg.norm(b - A @ ours.coefficients))


def test_min_gain_is_a_share_of_what_remains():
    A, b = np.eye(4)[:, :3], np.array([10.0, 3.0, 1.0, 2.0])
    # The columns remove 100/114, 9/14 and 1/5.
    assert [len(from_gram(A, b, sparsity=9, min_gain=gain).support) for gain in (0.9, 0.7, 0.21, 0.19)] == [
        0,
        1,
        2,
        3,
    ]


def test_zero_and_dependent_columns_are_passed_over(planted):
    A, b, _ = planted(10, 3, 3, noise=0.5)
    solution = from_gram(np.hstack((np.zeros((10, 1)), A, A, A @ np.ones((3, 1)))), b, sparsity=8)
    assert len(solution.support) == 3
    assert solution.residual_norm == pytest.approx(np.linalg.norm(b - A @ np.linalg.lstsq(A, b)[0]))


def test_nothing_to_fit():
    assert len(from_gram(np.eye(3), np.zeros(3), sparsity=2).support) == 0
    assert from_gram(np.zeros((2, 0)), np.array([3.0, 4.0]), sparsity=2).residual_norm == 5


def test_the_correlations_are_not_overwritten():
    correlations = np.array([1.0, 2.0])
    orthogonal_least_squares_from_gram(np.eye(2), correlations, 5.0, sparsity=2)
    assert correlations.tolist() == [1, 2]


@pytest.mark.parametrize(
    "bad",
    [
        {"gram": np.eye(3)},
        {"gram": np.full((2, 2), np.nan)},
        {"gram": 1j * np.eye(2)},
        {"correlations": np.eye(2)},
        {"correlations": np.array([np.inf, 0])},
        {"energy": -1.0},
        {"sparsity": 1.5},
        {"min_gain": 2.0},
    ],
)
def test_bad_arguments_are_named(bad):
    good = {"gram": np.eye(2), "correlations": np.ones(2), "energy": 2.0, "sparsity": 1}
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        orthogonal_least_squares_from_gram(**good | bad)


@pytest.mark.parametrize("seed", range(5))
def test_pruning_deletes_what_backward_elimination_deletes(seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(60, 21)) + rng.normal(size=(60, 1))
    b = A[:, :4].sum(axis=1) + rng.normal(size=60)
    selection = new_selection(21, 19)
    chosen = selection.support[: select(selection, A.T @ A, A.T @ b, b @ b, 0.0, 0.0)].copy()
    kept = prune(selection, len(chosen), 2.0, np.zeros((19, 24)), np.zeros(19))
    enough, fewer = (backward_elimination(A, b, count, start=chosen) for count in (kept, kept - 1))
    assert 4 <= kept < len(chosen)
    assert sorted(selection.support[:kept]) == sorted(enough.support)
    assert np.sum((b - A @ fewer.coefficients) ** 2) - np.sum((b - A @ enough.coefficients) ** 2) >= 2.0
