import tracemalloc
from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sparsecodec.analysis import Tone, cramer_rao_bound, line_spectrum
from sparsecodec.analysis.tone_grid import ToneGrid
from sparsecodec.solvers import lasso

pytestmark = pytest.mark.filterwarnings("error")

PAPER_TIMES = np.arange(1.0, 61)
PAPER_TONES = [Tone(0.2502, 4.47, 1.57), Tone(0.2502 + 1 / 120, 4.47, 1.57)]


def wave(tones, times):
    return sum(tone.amplitude * np.cos(2 * np.pi * tone.frequency * times + tone.phase) for tone in tones)


def fields(tones):
    return np.array([astuple(tone) for tone in tones])


def paper_estimates(runs, **options):
    noise = np.random.default_rng(0).standard_normal((runs, 60))
    return [line_spectrum(y, PAPER_TIMES, **options) for y in wave(PAPER_TONES, PAPER_TIMES) + noise]


def test_the_bound_is_that_of_table_1():
    bounds = fields(cramer_rao_bound(PAPER_TONES, PAPER_TIMES, 1.0))
    assert_allclose(bounds, [[0.82e-6, 0.165, 0.044], [0.84e-6, 0.167, 0.045]], rtol=0.012)


def test_the_bound_of_one_tone_is_the_textbooks_at_any_origin():
    for origin in (0, 1e9):
        (bound,) = cramer_rao_bound([Tone(0.2, 2.0, 0.3)], origin + np.arange(1000), 0.5)
        assert bound.frequency == pytest.approx(24 * 0.25 / (4 * (2 * np.pi) ** 2 * 1000**3), rel=0.01)
    with pytest.raises(ValueError, match="tones cannot be told apart"):
        cramer_rao_bound([Tone(0.2, 2.0, 0.3)] * 2, np.arange(100), 1)


def test_refinement_removes_the_bias_and_reaches_the_bound():
    rough = np.array([fields(tones) for tones in paper_estimates(60, noise_std=1, count=2, refine=False)])
    refined = np.array([fields(tones) for tones in paper_estimates(60, noise_std=1, count=2)])
    assert rough[..., 0].var(axis=0).mean() < 1.25 * 1.3e-6
    assert 3.3 < rough[..., 1].mean() < 4
    assert refined[..., 1].mean() == pytest.approx(4.47, rel=0.05)
    assert ((refined - fields(PAPER_TONES))[..., 0] ** 2).mean() < 1.3 * 0.83e-6


@pytest.mark.parametrize("refine", [True, False])
def test_the_count_and_the_noise_are_estimated(refine):
    spectra = paper_estimates(30, refine=refine)
    assert sum(len(tones) == 2 for tones in spectra) >= 28
    assert np.mean([tones.noise_std for tones in spectra]) == pytest.approx(1, rel=0.05)


def test_the_working_set_solves_the_whole_lasso():
    grid = ToneGrid(PAPER_TIMES, 0.5)
    y = wave(PAPER_TONES, PAPER_TIMES) + np.random.default_rng(1).standard_normal(60)
    A = np.array([grid.atoms.column(index) for index in range(grid.weights.size)]).T * grid.weights.ravel()
    whole = lasso(A, y, 2.0, nonnegative=True).coefficients * grid.weights.ravel()
    assert np.abs(grid.clusters(y, np.full(len(grid.weights), 2.0))[1]).sum() == pytest.approx(whole.sum())


@pytest.mark.parametrize("sampling", ["regular", "irregular", "gaps", "shuffled"])
def test_clean_tones_come_back_exactly_in_the_units_of_the_times(sampling):
    rng = np.random.default_rng(2)
    times = {
        "regular": 3 + np.arange(200) / 100,
        "irregular": np.sort(rng.uniform(0, 2, 200)),
        "gaps": np.sort(rng.choice(250, 200, replace=False)) / 125,
        "shuffled": rng.permutation(200) / 100,
    }[sampling]
    tones = [Tone(0, 0.5, 0), Tone(10.0, 1, 0.5), Tone(10.2, 2, -2), Tone(31.7, 1e-4, 3)]
    assert_allclose(fields(line_spectrum(wave(tones, times), times)), fields(tones), rtol=1e-4, atol=1e-6)


def test_irregular_times_reach_past_half_the_mean_rate():
    times = np.random.default_rng(3).uniform(0, 100, 100)
    tones = [Tone(1.7, 1, 1)]
    assert_allclose(
        fields(line_spectrum(wave(tones, times), times, max_frequency=2)), fields(tones), rtol=1e-6
    )


def test_timestamps_and_extreme_levels():
    times = 1.7e9 + 60.0 * np.arange(100)
    for level in (1e-200, 1e200):
        (tone,) = line_spectrum(level * np.cos(2 * np.pi * np.arange(100) / 7.3), times)
        assert_allclose([tone.frequency, tone.amplitude], [1 / 438, level], rtol=1e-6)


def test_silence_an_offset_and_half_the_rate():
    assert line_spectrum(np.zeros(50)) == []
    found = line_spectrum(0.5 + (-1.0) ** np.arange(50))
    assert_allclose(fields(found)[:, :2], [[0, 0.5], [0.5, 1]], atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"noise_std": 1.0}, {"coloured_noise": True}])
def test_noise_alone_has_no_tones(options):
    noises = np.random.default_rng(4).standard_normal((40, 100))
    assert sum(len(line_spectrum(y, **options)) for y in noises) <= 1


@pytest.mark.parametrize("count", [0, 1, 2, 5])
def test_a_given_count_is_kept(count):
    assert len(paper_estimates(1, count=count)[0]) == count


def test_a_forced_count_makes_no_huge_pair_that_cancels():
    times = np.arange(100)
    swelling = (1 + times / 100) * np.cos(times)
    assert max(tone.amplitude for tone in line_spectrum(swelling, count=2)) < 5


def test_8192_samples_need_no_matrix():
    rng, times = np.random.default_rng(5), np.arange(8192)
    tones = [Tone(frequency, rng.uniform(0.1, 1), 1) for frequency in np.sort(rng.uniform(0, 0.5, 8))]
    tracemalloc.start()
    found = line_spectrum(wave(tones, times) + 0.05 * rng.standard_normal(8192))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert (
        np.abs(fields(found) - fields(tones)) < 4 * np.sqrt(fields(cramer_rao_bound(tones, times, 0.05)))
    ).all()


@pytest.mark.parametrize(
    "bad",
    [
        {"y": [1, 2]},
        {"y": np.ones((20, 2))},
        {"y": np.full(20, np.nan)},
        {"y": np.ones(20, complex)},
        {"y": np.ones(600_000)},
        {"times": np.arange(19)},
        {"times": np.ones(20)},
        {"noise_std": -1},
        {"noise_std": 1, "coloured_noise": True},
        {"count": 7},
        {"max_frequency": 0},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        line_spectrum(**{"y": np.ones(20), **bad})


@pytest.mark.parametrize("unit", ["s", "ns", "duration", "datetime"])
def test_dates_count_as_seconds_from_the_earliest(unit):
    seconds = np.append(np.random.default_rng(0).integers(1, 10**6, 99), 0)
    dates = np.datetime64("2024-02-28T12:00:00") + seconds
    times = {
        "s": dates,
        "ns": dates.astype("M8[ns]"),
        "duration": dates - dates[-1],
        "datetime": dates.tolist(),
    }
    (tone,) = line_spectrum(3 * np.cos(2 * np.pi * seconds / 86400 + 1), times[unit])
    assert (1 / tone.frequency, tone.amplitude, tone.phase) == pytest.approx((86400, 3, 1))


def test_a_missing_date_is_named():
    with pytest.raises(ValueError, match="times holds NaT, first at index 8"):
        line_spectrum(np.ones(9), np.array(["2024-01"] * 8 + ["NaT"], "M8[M]"))


def test_the_clusters_beyond_the_count_are_reported_as_spurious():
    t = np.arange(100)
    found = line_spectrum(5 * np.cos(t) + 2 * np.cos(2 * t), noise_std=0.1, count=1, refine=False)
    assert [tone.frequency * 2 * np.pi for tone in (*found, *found.spurious)] == pytest.approx(
        [1, 2], abs=0.01
    )
    assert found.spurious[0].amplitude == pytest.approx(2, rel=0.05)
