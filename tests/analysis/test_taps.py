import numpy as np
import pytest
from scipy.signal import lfilter

from sparsecodec import adaptive
from sparsecodec.analysis import TAP_FILTERS, compare_filters, track_taps
from sparsecodec.analysis.tap_filters import FilterRequest, TapFilter

pytestmark = pytest.mark.filterwarnings("error")


def comb(lag, gain, seed):
    return lfilter([1], np.r_[1, np.zeros(lag - 1), -gain], np.random.default_rng(seed).standard_normal(4000))


@pytest.mark.parametrize("order", ["pls", "bic"])
@pytest.mark.parametrize("level", [1e-9, 1e4])
def test_the_lag_in_use_follows_the_signal(order, level):
    signal = level * np.concatenate((comb(37, 0.9, 0), comb(5, -0.8, 1)))
    snapshots = track_taps(signal, taps=40, active=4, order=order, steps=4)
    assert [snapshot.position for snapshot in snapshots] == [2000, 4000, 6000, 8000]
    for snapshot, lag, gain in ((snapshots[1], 37, 0.9), (snapshots[3], 5, -0.8)):
        assert snapshot.lags[0] == lag
        assert snapshot.coefficients[0] == pytest.approx(gain, abs=0.08)
        assert snapshot.gain_db == pytest.approx(-10 * np.log10(1 - gain**2), abs=1.5)
    assert snapshots[1].order <= 3


def test_silence_and_tiny_signals():
    assert [(look.order, look.gain_db) for look in track_taps(np.zeros(100), steps=2)] == [(0, None)] * 2
    assert len(track_taps([1, 2, 3])) == 3
    assert track_taps([]) == []


@pytest.mark.parametrize("name", TAP_FILTERS)
def test_every_filter_finds_the_lag_at_any_level(name):
    quiet, loud = (
        track_taps(level * comb(17, 0.9, 0), taps=24, active=8, steps=2, filter=name)[-1]
        for level in (2.0**-30, 2.0**20)
    )
    assert quiet == loud
    assert loud.lags[np.argmax(np.abs(loud.coefficients))] == 17
    assert 4 < loud.gain_db < 9  # 7.2 dB is the ideal
    assert loud.order <= (8 if TAP_FILTERS[name].ranks else 24)


@pytest.mark.parametrize("signal", [np.zeros(50), np.ones(50), np.ones(1), np.eye(1, 300, 150)[0]])
@pytest.mark.parametrize("options", [{"taps": 1, "active": 1}, {"taps": 5, "active": 3, "forgetting": 1}])
def test_no_filter_fails_at_the_limits(signal, options):
    for trial in compare_filters(signal, steps=2, **options):
        assert trial.snapshots[-1].position == len(signal)
        assert not any(look.diverged for look in trial.snapshots)


def test_every_filter_of_the_library_for_one_node_is_offered():
    public = [getattr(adaptive, name) for name in adaptive.__all__]
    every = {kind for kind in public if issubclass(kind, adaptive.AdaptiveFilter)} - {adaptive.AdaptiveFilter}
    task = FilterRequest(8, 4, 0.99, "pls", length=100, noise_std=1.0, peak_energy=8.0)
    assert {type(each.build(task)) for each in TAP_FILTERS.values()} == every


def test_a_filter_that_diverges_says_so(monkeypatch):
    monkeypatch.setitem(TAP_FILTERS, "lms", TapFilter(lambda task: adaptive.LMS(task.taps, step=1)))
    (trial,) = compare_filters(comb(5, 0.5, 0), "lms", taps=8, steps=2)
    assert [(look.diverged, look.gain_db, look.lags) for look in trial.snapshots] == [(True, None, ())] * 2
    assert trial.gain_db is None


def test_an_unknown_filter_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match="filter must be one of 'grls'"):
        track_taps([1, 2, 3], filter="best")
