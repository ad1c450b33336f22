from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from sparsecodec.adaptive import GreedyRLS, GroupGreedyRLS, SlidingWindowGreedyRLS
from sparsecodec.adaptive.kernels.rotations.criteria import follow_groups, new_criterion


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


def greedy_supports(p, active, forgetting, window, size):
    """The papers' choices at every second sample, each by a least-squares fit of its own."""
    firsts = [size * rank for rank in range(active)]
    for stop in range(2, len(p.d) + 1, 2):
        A, b = p.weighted(forgetting, window, stop)
        ridge = np.sqrt(0.01 * forgetting**stop * (stop < (window or np.inf)))
        A, b, taken = np.vstack((A, ridge * np.eye(p.taps))), np.pad(b, (0, p.taps)), []
        for rank in range(active):
            rivals = firsts[rank : rank + 2]
            if rank + 1 == active:
                rivals += [first for first in range(0, p.taps, size) if first not in firsts]
            fits = (np.linalg.lstsq(A[:, [*taken, *range(j, j + size)]], b)[1] for j in rivals)
            winner = rivals[np.argmin(list(fits))]
            if winner in firsts:
                firsts[firsts.index(winner)] = firsts[rank]
            firsts[rank] = winner
            taken += range(winner, winner + size)
        yield taken


@pytest.mark.parametrize(("window", "size"), [(20, 1), (None, 3)])
def test_every_choice_is_that_of_brute_force(window, size, problem):
    p = problem(200, noise=1.0)
    p.X = np.random.default_rng(1).standard_normal(p.X.shape)  # The target is noise, so taps come and go.
    if window:
        f = SlidingWindowGreedyRLS(30, 3, 0.9, None, window=window)
    else:
        f = GroupGreedyRLS(30, 3, 0.9, None, group_size=size, on_grid=True)
    seen = set()
    for k, support in enumerate(greedy_supports(p, 3, 0.9, window, size)):
        f.run(p.X[2 * k : 2 * k + 2], p.d[2 * k : 2 * k + 2])
        assert f.support.tolist() == support
        seen.add(frozenset(support))
    assert len(seen) > 15


@pytest.mark.parametrize("window", [None, 8, 60])
def test_stays_least_squares_on_nearly_dependent_taps(window, problem):
    p = problem(3000)
    u = lfilter(*butter(4, 0.05), p.u) + 1e-6 * p.u[::-1]
    p.X, p.d = np.lib.stride_tricks.sliding_window_view(u[:-1], 30)[:, ::-1], u[30:]
    new = partial(SlidingWindowGreedyRLS, window=window) if window else partial(GroupGreedyRLS, group_size=1)
    f = new(30, 8, 0.99, None, regularization=1e-12)
    f.run(p.X, p.d)
    A, b = p.weighted(0.99, window)
    best = np.linalg.norm(A @ p.least_squares(f.support, 0.99, window) - b)
    assert np.linalg.norm(A @ f.coefficients - b) < 1.001 * best + 1e-9


@pytest.mark.parametrize("gamma", [0.8, 0.99])
@pytest.mark.parametrize("criterion", ["group", "column", "atomic", "weighted"])
def test_pls_is_the_papers_sum_of_past_errors(criterion, gamma, problem):
    """Equations 13 and 16 to 18. Of 30 taps on a grid of 4, the last group is short."""
    p = problem(260, noise=1.0, gains={28: 1.0, 29: 0.4, 4: 1.0, 9: 0.3})
    p.X, p.d, new = p.X[60:], p.d[60:], partial(GroupGreedyRLS, 30, 3, 0.95, on_grid=True)
    f, ranked = new(criterion=criterion, pls_forgetting=gamma), new(None)
    by_taps, by_groups, picked = np.zeros(12), np.zeros(3), set()
    for time, (x, d) in enumerate(zip(p.X, p.d, strict=True)):
        taps, sizes = ranked.support, np.array([len(group) for group in ranked.groups] if time else [4] * 3)
        A, b = p.weighted(0.95, stop=time)
        gram, cross = (A.T @ A + 0.01 * 0.95**time * np.eye(30))[np.ix_(taps, taps)], (A.T @ b)[taps]
        orders = range(1, len(taps) + 1)
        squares = np.array([d - x[taps[:k]] @ np.linalg.solve(gram[:k, :k], cross[:k]) for k in orders]) ** 2
        by_taps[: len(taps)] = gamma * by_taps[: len(taps)] + squares
        by_groups = gamma * by_groups + squares[sizes.cumsum() - 1] / (
            sizes if criterion == "weighted" else 1
        )
        f.update(x, d), ranked.update(x, d)
        by_taps[len(taps) :] = by_taps[len(taps) - 1]
        ends = np.cumsum([len(group) for group in ranked.groups])
        by_column = np.searchsorted(ends, by_taps[: ends[-1]].argmin() + 1)
        count = {"column": by_column, "group": by_taps[ends - 1].argmin()}.get(criterion, by_groups.argmin())
        if time > 10:
            assert f.groups == ranked.groups[: count + 1]
            picked.add(count)
    assert len(picked) > 1


def test_bic_by_column_selects_the_group_that_holds_its_best_tap(problem):
    p, differs = problem(600, noise=1.0, gains={0: 1.0, 1: 1.0, 8: 0.25}), False
    new = partial(GroupGreedyRLS, 30, 3, 0.98, on_grid=True, regularization=1e-9)
    f, by_group, ranked = new("bic", criterion="column"), new("bic"), new(None)
    for done, stop in pairwise([0, *range(50, 601, 10)]):
        for each in f, by_group, ranked:
            each.run(p.X[done:stop], p.d[done:stop])
        (A, b), n, taps = p.weighted(0.98, stop=stop), (1 - 0.98**stop) / 0.02, ranked.support
        left = np.concatenate([np.linalg.lstsq(A[:, taps[: k + 1]], b)[1] for k in range(len(taps))])
        best = taps[np.argmin(n * np.log(left) + np.arange(len(taps)) * np.log(n))]
        assert best in f.groups[-1]
        differs |= f.groups != by_group.groups
    assert differs


def test_the_averaged_criterion_interpolates_scores_when_groups_change_size():
    groups = GroupGreedyRLS(30, 3, 0.9)._state.groups
    criterion = new_criterion("averaged", 0.9, groups)
    criterion.scores[:4] = 20, 12, 4, 8
    groups.sizes[:3] = 1, 5, 4
    follow_groups(criterion, groups, 3)
    assert criterion.scores[:4] == pytest.approx([20, 18, 8, 6])


@pytest.mark.parametrize("criterion", ["column", "atomic", "weighted", "averaged"])
def test_every_criterion_finds_groups_that_split_and_join(criterion, problem):
    p = problem(1500, gains=dict.fromkeys(range(17, 23), 1.0) | {5: -0.5, 6: 0.5})
    f = GroupGreedyRLS(30, 3, 0.98, "pls", 2, smallest_group=2, criterion=criterion)
    f.run(p.X, p.d)
    np.testing.assert_allclose(f.coefficients, p.truth, atol=0.01)
    assert len(f.support) <= 20
