from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bench.papers.batch.plain_elimination import plain_elimination_order
from sparsecodec import solvers


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize(
    ("criterion", "then", "p"),
    [
        ("p-norm", "error", 1.0),
        ("p-norm", "p-norm", 0.5),
        ("entropy", "entropy", 1.0),
        ("step", "step", 1.0),
        ("drift", "drift", 1.0),
    ],
)
def test_the_recursions_delete_what_pseudo_inverses_would(planted, criterion, then, p, noise, complex_):
    for seed in range(3):
        A, b, _ = planted(8, 13, 3, seed=seed, noise=noise, complex_=complex_)
        order = solvers.elimination_order(A, b, criterion=criterion, then=then, p=p)
        assert order.tolist() == plain_elimination_order(A, b, criterion, then, p)


def test_a_matrix_of_low_rank_and_a_column_that_must_stay(planted):
    A, b, _ = planted(9, 4, 4, noise=0.2)
    mixed = np.column_stack((A[:, :3] @ np.random.default_rng(1).standard_normal((3, 7)), 100 * A[:, 3]))
    assert solvers.elimination_order(mixed, b).tolist() == plain_elimination_order(mixed, b)
    solution = solvers.backward_elimination(mixed, b)
    assert len(solution.support) == 4
    assert 7 in solution.support
    assert solution.residual_norm == pytest.approx(np.linalg.norm(b - A @ np.linalg.lstsq(A, b)[0]))


def test_ill_conditioned_columns_do_not_wear_the_recursion_out():
    A = np.vander(np.linspace(0, 1, 40), 11)
    b = np.random.default_rng(0).standard_normal(40)
    assert solvers.elimination_order(A, b).tolist() == plain_elimination_order(A, b)


def test_more_columns_than_the_rank_give_the_least_norm_solution(planted):
    A, b, _ = planted(6, 12, 6, noise=0.1)
    solution = solvers.backward_elimination(A, b, 9)
    assert len(solution.support) == 9
    assert_allclose(solution.coefficients[solution.support], np.linalg.pinv(A[:, solution.support]) @ b)


def test_it_stops_before_the_tolerance_is_passed(planted):
    A, b, _ = planted(20, 30, 8, noise=0.05)
    solution = solvers.backward_elimination(A, b, tolerance=2.0)
    fewer = solvers.backward_elimination(A, b, len(solution.support) - 1)
    assert solution.residual_norm <= 2.0 < fewer.residual_norm


def test_it_prunes_a_forward_solution(planted):
    A, b, x = planted(40, 200, 5, noise=0.02)
    forward = solvers.orthogonal_matching_pursuit(A, b, 15)
    for start in (forward, forward.support.tolist()):
        assert (
            solvers.backward_elimination(A, b, 5, start=start).support.tolist() == np.flatnonzero(x).tolist()
        )
    assert len(solvers.backward_elimination(A, b, 5, start=[]).support) == 0


def test_the_random_criterion_follows_its_seed(planted):
    A, b, _ = planted(8, 13, 3)
    first, again, other = (
        solvers.elimination_order(A, b, criterion="random", seed=s).tolist() for s in (1, 1, 2)
    )
    assert first == again != other
    assert sorted(first) == list(range(13))


@pytest.mark.parametrize("complex_", [False, True])
def test_exhaustive_search_is_the_best_of_all_subsets(planted, complex_):
    A, b, _ = planted(6, 10, 6, complex_=complex_)
    A[:, 1], A[:, 2] = A[:, 0], 0
    errors = [
        np.linalg.norm(b - A[:, s] @ np.linalg.lstsq(A[:, s], b)[0]) for s in combinations(range(10), 3)
    ]
    assert solvers.exhaustive_search(A, b, 3).residual_norm == pytest.approx(min(errors))


def test_too_large_a_search_is_refused_with_its_size():
    with pytest.raises(solvers.SearchTooLargeError, match="2,035,800 subsets of 7 of the 30 columns"):
        solvers.exhaustive_search(np.ones((20, 30)), np.ones(20), 7)
