import numpy as np
import pytest

from sparsecodec.adaptive import GreedyRLS, GroupGreedyRLS, SlidingWindowGreedyRLS


@pytest.mark.parametrize("shifted", [True, False])
@pytest.mark.parametrize(
    ("forgetting", "window", "order"), [(1.0, 25, None), (0.95, 40, "pls"), (0.5, 200, "bic")]
)
def test_the_sliding_window_is_least_squares_over_the_window(forgetting, window, order, shifted, problem):
    p = problem(500, noise=0.5, colour=0.5)
    if not shifted:
        p.X, p.d = p.X[::-1], p.d[::-1]
    f = SlidingWindowGreedyRLS(30, 4, forgetting, order, window=window, regularization=1e-9)
    for start in range(0, 490, 49):
        f.run(p.X[start : start + 49], p.d[start : start + 49])
        expected = p.least_squares(f.support, forgetting, window, start + 49)
        np.testing.assert_allclose(f.coefficients, expected, atol=1e-6)


def test_a_loud_passage_leaves_no_trace_once_it_has_left_the_window(problem):
    p, f = problem(500, noise=0.1), SlidingWindowGreedyRLS(30, 3, 1.0, None, window=50)
    f.run_signal(1e9 * p.u[:130], 1e9 * p.d[::-1][:130])
    f.run_signal(p.u, p.d)
    assert sorted(f.support) == [3, 11, 20]
    np.testing.assert_allclose(f.coefficients, p.least_squares(f.support, 1.0, 50), atol=1e-9)


def test_groups_of_one_tap_choose_as_greedy_rls_does(problem):
    p = problem(1500, noise=0.3, colour=0.5)
    grouped, plain = GroupGreedyRLS(30, 3, 0.98, None, group_size=1), GreedyRLS(30, 3, 0.98, None)
    np.testing.assert_allclose(grouped.run(p.X, p.d)[-500:], plain.run(p.X, p.d)[-500:], atol=1e-8)


@pytest.mark.parametrize(
    "options",
    [{"order": None}, {"order": "bic", "on_grid": True}, {"margin": 2, "smallest_group": 1},
     {"order": "bic", "smallest_group": 2, "join_every": 6, "split_every": 4}],
)  # fmt: skip
def test_groups_are_least_squares_on_their_own_taps(options, problem):
    p, f = problem(1000, noise=1.0, colour=0.5), GroupGreedyRLS(30, 6, 0.97, regularization=1e-9, **options)
    for stop in range(100, 1001, 100):
        f.run(p.X[stop - 100 : stop], p.d[stop - 100 : stop])
        assert [tap for group in f.groups for tap in group] == f.support.tolist()
        assert len(set(f.support)) == len(f.support)
        np.testing.assert_allclose(f.coefficients, p.least_squares(f.support, 0.97, stop=stop), atol=1e-7)


@pytest.mark.parametrize("order", ["pls", "bic"])
def test_finds_and_ranks_planted_groups_on_the_grid(order, problem):
    p = problem(1500, gains=dict.fromkeys(range(20, 24), 1.0) | dict.fromkeys(range(8, 12), -0.4))
    f = GroupGreedyRLS(30, 1, 0.99, order, 2, on_grid=True)
    f.run(p.X, p.d)
    assert f.groups == [range(20, 24), range(8, 12)]


def test_the_last_group_moves_off_the_grid(problem):
    p, f = problem(500, gains=dict.fromkeys(range(17, 21), 1.0)), GroupGreedyRLS(30, 1, 0.99, None)
    f.run(p.X, p.d)
    assert f.groups == [range(17, 21)]


def test_a_group_sheds_taps_that_fall_silent_and_takes_them_back(problem):
    f = GroupGreedyRLS(30, 3, 0.98, "bic", 2, group_size=6, smallest_group=1)
    for seed, size in enumerate((6, 3, 6)):
        p = problem(1240, gains={10 + k: 1.0 if k < 3 else 0.3 for k in range(size)}, seed=seed)
        f.run(p.X, p.d)
        assert sorted(f.support) == list(range(10, 10 + size))


@pytest.mark.parametrize("join_every", [30, 10**6])
def test_a_leading_group_grows_only_by_joining(join_every, problem):
    p, sizes = problem(1500, noise=0.1, gains={14: 2.0}), []
    f = GroupGreedyRLS(30, 5, 0.98, "bic", 4, group_size=6, smallest_group=1, join_every=join_every)
    for x, d in zip(p.X, p.d, strict=True):
        f.update(x, d)
        sizes.append(len(f.groups[0]))
    assert min(sizes) < 3
    assert (np.diff(sizes[100:]) > 0).any() == (join_every == 30)
