import numpy as np
import pytest

from sparsecodec.codec.search.backward.anchors import Matches, Matching, find_matches
from sparsecodec.codec.search.backward.lag_search import Breadth, propose_lags

MATCHING = Matching(pairs=2, signs=512, matches=3, sigmas=5.5)


def white(length, seed=0):
    return np.random.default_rng(seed).normal(0, 100, length).astype(np.float32)


@pytest.mark.parametrize("gain", [1, 0.01, -3])
def test_a_copy_matches_at_any_gain(gain):
    signal = white(40000)
    signal[30011:34011] = gain * signal[1000:5000] + abs(gain) * 0.3 * white(4000, seed=1)
    places, lags, margins = find_matches(signal, MATCHING)
    assert set(lags) == {29011}
    assert len(places) >= 10  # of 40 anchors in the copy
    for place, margin in zip(places, margins, strict=True):
        later, earlier = (np.sign(signal[at + 1 :][:512]) for at in (place, place - 29011))
        assert margin == abs(later @ earlier)


@pytest.mark.parametrize("signal", [white(40000), white(0), white(513), np.zeros(40000, np.float32)])
def test_noise_and_silence_match_nothing(signal):
    assert len(find_matches(signal, MATCHING).lags) == 0


def test_of_equal_matches_the_nearest_wins():
    spacing = MATCHING.spacing(40000)
    lags = find_matches(np.resize(white(10 * spacing), 40000), MATCHING._replace(matches=1)).lags
    assert set(lags) == {10 * spacing}


@pytest.mark.parametrize("length", [44100, 441000, 44100000])
def test_work_grows_only_with_the_length(length):
    anchors = length // MATCHING.spacing(length)
    assert anchors**2 / 2 / length == pytest.approx(MATCHING.pairs, rel=0.02)


def test_a_block_gets_near_lags_and_common_ones():
    places = np.array([100, 200, 300, 5000, 5100])
    matches = Matches(places, np.array([70, 70, 70, 900, 800]), np.array([200, 200, 200, 200, 400]))
    proposals = propose_lags(matches, 6000, 2048, Breadth(local=1, reach=0, common=2, flanked=(1,)))
    common = {69, 70, 71}
    assert [set(row) - {0} for row in proposals.tolist()] == [common, common, common | {799, 800, 801}]
