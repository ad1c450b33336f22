"""What every filter promises."""

import copy
import pickle
from functools import partial

import numpy as np
import pytest

from sparsecodec import adaptive
from sparsecodec.adaptive import (
    LMS,
    NLMS,
    RLS,
    SPARLS,
    TNWL,
    AdaptiveMP,
    CoordinateDescentAMP,
    CyclicAMP,
    DoubleResidualAMP,
    GroupGreedyRLS,
    IteratedCyclicAMP,
    SlidingWindowGreedyRLS,
)

FILTERS = {
    "LMS": partial(LMS, step=0.01),
    "NLMS": NLMS,
    "PNLMS": adaptive.ProportionateNLMS,
    "TWL": partial(adaptive.TWL, forgetting=0.97, noise_std=0.01),
    "RLS": partial(RLS, forgetting=0.97),
    "SPARLS": partial(SPARLS, forgetting=0.97, penalty=0.1, step=0.005),
    "TNWL": partial(TNWL, forgetting=0.97, noise_std=0.01),
}
RANKED = {
    "AMP": AdaptiveMP,
    "CAMP": CyclicAMP,
    "I-CAMP": IteratedCyclicAMP,
    "I-CAMP-A": partial(IteratedCyclicAMP, buffer=4),
    "1CD-AMP": partial(CoordinateDescentAMP, order="pls"),
    "MCD-AMP": partial(CoordinateDescentAMP, order="pls", per_order=True),
    "DCD-AMP": DoubleResidualAMP,
    "sliding": partial(SlidingWindowGreedyRLS, window=70),
    "group": partial(GroupGreedyRLS, group_size=2, smallest_group=1),
}
FILTERS |= {name: partial(kind, active=1, forgetting=0.97, margin=3) for name, kind in RANKED.items()}

each_filter = pytest.mark.parametrize("name", FILTERS)


@each_filter
def test_rows_single_samples_and_pieces_of_a_signal_agree(name, problem):
    p = problem(150, noise=0.1)
    by_rows, by_samples, by_signal = (FILTERS[name](p.taps) for _ in range(3))
    errors = by_rows.run(p.X, p.d)
    for x, d, error in zip(p.X, p.d, errors, strict=True):
        assert by_samples.predict(x) == pytest.approx(x @ by_samples.coefficients, abs=1e-7)
        assert by_samples.update(x, d) == error
    pieces = [by_signal.run_signal(p.u[part], p.d[part]) for part in (slice(7), slice(7, 7), slice(7, None))]
    np.testing.assert_array_equal(np.concatenate(pieces), errors)


@each_filter
def test_finds_planted_taps_and_follows_them_when_they_jump(name, problem):
    f, tolerance = FILTERS[name](30), 0.35 if name == "AMP" else 0.02  # AMP never corrects a coefficient.
    for p in problem(1500), problem(1500, gains={9: 1.5, 28: -0.7}, seed=1):
        f.run(p.X, p.d)
        np.testing.assert_allclose(f.coefficients, p.truth, atol=tolerance)
        assert set(np.flatnonzero(p.truth)) <= set(f.support)


@each_filter
def test_stays_accurate_over_a_million_samples_with_a_silence_and_a_constant(name):
    u = np.random.default_rng(2).standard_normal(1_000_000)
    u[200_000:500_000], u[600_000:700_000] = 0, 0.5
    f = FILTERS[name](6)
    errors = f.run_signal(u, np.convolve(u, [0, 0, 1, 0, 0, -0.5])[: len(u)])
    assert np.isfinite(errors).all()
    assert errors[-1000:].std() < (0.2 if name == "AMP" else 0.01)


@each_filter
def test_a_single_tap(name):
    f, u = FILTERS[name](1), np.random.default_rng(3).standard_normal(2000)
    f.run_signal(u, 3 * u)
    assert f.coefficients == pytest.approx([3], abs=0.01)


@each_filter
def test_a_copy_and_a_filter_that_refused_input_go_on_as_the_original(name, problem):
    p, f = problem(200), FILTERS[name](30)
    f.run(p.X[:100], p.d[:100])
    copies = copy.deepcopy(f), pickle.loads(pickle.dumps(f))
    with pytest.raises(ValueError, match=r"d\[99\] is nan"):
        f.run(p.X[100:], np.append(p.d[101:], np.nan))
    with pytest.raises(ValueError, match="x must have shape"):
        f.update(p.X[0, 1:], 0.0)
    errors = f.run_signal(p.u[100:], p.d[100:])
    for other in copies:
        np.testing.assert_array_equal(other.run_signal(p.u[100:], p.d[100:]), errors)
        np.testing.assert_array_equal(other.coefficients, f.coefficients)


@pytest.mark.parametrize("margin", [None, 2])
@pytest.mark.parametrize("order", ["pls", "bic"])
@pytest.mark.parametrize("name", [name for name in RANKED if name not in ("AMP", "group")])
def test_selects_about_the_planted_order_and_ranks_the_taps(name, order, margin, problem):
    p, orders = problem(2000, noise=0.05), []
    f = RANKED[name](p.taps, 12, 0.99, order=order, margin=margin)
    for part in np.split(np.arange(2000), 20):
        f.run(p.X[part], p.d[part])
        orders.append(f.order)
    assert f.support[:3].tolist() == [20, 3, 11]
    assert 3 <= np.median(orders[5:]) <= 4
    assert f.active <= 8 if margin else f.active == 12


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("LMS", {"step": 0}), ("NLMS", {"step": 2.5}), ("RLS", {"forgetting": 2}), ("RLS", {"support": [1, 1]}),
     ("RLS", {"support": [8]}), ("RLS", {"support": 3}), ("SPARLS", {"penalty": -1}),
     ("TNWL", {"noise_std": np.nan}), ("TNWL", {"rls_forgetting": 2}), ("AMP", {"active": 9}),
     ("CAMP", {"order": "blend"}), ("CAMP", {"order": None}), ("I-CAMP", {"sweeps": 1.5}),
     ("I-CAMP-A", {"buffer": 0}), ("1CD-AMP", {"ordering": "worst-last"}), ("DCD-AMP", {"margin": 0}),
     ("DCD-AMP", {"regularization": 0}), ("sliding", {"window": 0}), ("group", {"group_size": 0}),
     ("group", {"smallest_group": 3}), ("group", {"on_grid": True}), ("group", {"active": 5}),
     ("group", {"criterion": "row"}), ("group", {"criterion": "atomic", "order": "bic"}),
     ("sliding", {"pls_forgetting": 0}), ("PNLMS", {"proportion": 1})],
)  # fmt: skip
def test_a_bad_argument_is_named(name, arguments):
    with pytest.raises((ValueError, TypeError), match=next(iter(arguments))):
        FILTERS[name](8, **arguments)


def test_every_public_name_is_that_of_its_class():
    assert [getattr(adaptive, name).__name__ for name in adaptive.__all__] == adaptive.__all__


@pytest.mark.parametrize("name", ["GRLS", "RLS", "DCD-AMP", "group", "TWL"])
def test_warns_once_when_the_default_regularization_outweighs_the_input(name, problem, recwarn):
    new = partial(adaptive.GreedyRLS, active=3) if name == "GRLS" else FILTERS[name]
    p, f = problem(400), new(30, forgetting=1.0)
    with pytest.warns(RuntimeWarning, match=r"size is about 0\.001.*regularization=1e-08") as caught:
        f.run(1e-3 * p.X, 1e-3 * p.d)
    assert caught[0].filename == __file__
    assert abs(f.coefficients[20]) < 0.2
    f.run(1e-3 * p.X, 1e-3 * p.d)
    new(30, forgetting=1.0, regularization=1e-2).run(1e-3 * p.X, 1e-3 * p.d)
    new(30, forgetting=0.9).run(1e-3 * p.X, 1e-3 * p.d)  # It has forgotten the regularization by the end.
    f = new(30, forgetting=1.0)
    for x, d in zip(np.pad(p.X, ((50, 0), (0, 0))), np.pad(p.d, (50, 0)), strict=True):
        f.update(x, d)
    assert not recwarn


def test_the_regularization_that_the_warning_suggests_finds_the_taps(problem):
    p, f = problem(400), adaptive.GreedyRLS(30, 3, 1.0, regularization=1e-8)
    f.run(1e-3 * p.X, 1e-3 * p.d)
    np.testing.assert_allclose(f.coefficients, p.truth, atol=0.01)
