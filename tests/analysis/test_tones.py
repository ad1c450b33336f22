import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from scipy.signal import find_peaks, lfilter

from sparsecodec.analysis import find_tones

RATE = 8000


def cosine(length, frequency, amplitude, phase=0.0):
    return amplitude * np.cos(2 * np.pi * frequency * np.arange(length) / RATE + phase)


def rumble(length, seed=0):
    return lfilter([1e-3], [1, -0.99], np.random.default_rng(seed).standard_normal(length))


@pytest.mark.parametrize("length", [2000, 4097, 100_003])
def test_hum_is_found_in_coloured_noise_and_nothing_else(length):
    signal = 0.1 + rumble(length) + cosine(length, 50, 0.03, 1) + cosine(length, 3950, 3e-4, -2)
    hum, whine = find_tones(signal, RATE)
    assert_allclose([hum.frequency, whine.frequency], [50, 3950], atol=0.15 * RATE / length)
    assert_allclose([hum.amplitude, whine.amplitude], [0.03, 3e-4], rtol=0.15)
    assert_allclose([hum.phase, whine.phase], [1, -2], atol=0.4)


@pytest.mark.parametrize("length", [1000, 20_000])
def test_two_tones_under_one_fft_peak(length):
    second = 1000 + 0.4 * RATE / length
    signal = cosine(length, 1000, 0.4) + cosine(length, second, 0.3, -1.2) + rumble(length) / 10
    spectrum = np.abs(np.fft.rfft(signal, 16 * length))
    assert len(find_peaks(spectrum, spectrum.max() / 3)[0]) == 1
    found = find_tones(signal, RATE)
    assert_allclose([tone.frequency for tone in found], [1000, second], atol=0.01 * RATE / length)
    assert_allclose([tone.amplitude for tone in found], [0.4, 0.3], rtol=0.02)


def test_a_comb_is_reported_once_across_the_edges_of_bands():
    frequencies = 20 + 15.5 * np.arange(12)
    signal = sum(cosine(RATE, frequency, 0.05, frequency) for frequency in frequencies) + rumble(RATE) / 100
    assert_allclose([tone.frequency for tone in find_tones(signal, RATE)], frequencies, atol=0.01)


def test_a_loud_tone_leaves_no_ghost_in_a_quiet_ones_band():
    signal = cosine(RATE, 1000, 1e-4) + cosine(RATE, 1295.3, 0.9) + rumble(RATE) / 1000
    assert_allclose([tone.frequency for tone in find_tones(signal, RATE)], [1000, 1295.3], atol=0.01)


@pytest.mark.parametrize("length", [1000, 10_000])
def test_the_range_and_the_limit(length):
    signal = sum(cosine(length, 500 * k, 0.1 * k) for k in (1, 2, 3)) + rumble(length)
    for options, expected in (({"low": 700, "high": 1200}, [1000]), ({"max_tones": 2}, [1000, 1500])):
        assert [round(tone.frequency) for tone in find_tones(signal, RATE, **options)] == expected
    assert find_tones(np.zeros(length), RATE) == find_tones(np.ones(length), RATE) == []
    with pytest.raises(ValueError, match="low must be below high"):
        find_tones(signal, RATE, low=2, high=1)


def drum(length, seed):
    """Loud, low noise that pauses for half of each beat."""
    return 100 * rumble(length, seed) * (np.arange(length) % 4100 < 2050) + 0.1 * rumble(length, seed + 1)


@pytest.mark.parametrize("seed", range(3))
def test_hum_is_found_in_the_pauses_of_louder_sound_but_a_passing_note_is_not(seed):
    note = cosine(40_000, 310, 0.005) * (np.arange(40_000) < 22_000)
    (hum,) = find_tones(drum(40_000, seed) + note + cosine(40_000, 100.03, 0.005, 1), RATE)
    assert hum.frequency == pytest.approx(100.03, abs=0.01)
    assert (hum.amplitude, hum.phase) == pytest.approx((0.005, 1), rel=0.1)
    assert find_tones(drum(40_000, seed), RATE) == []


def test_hum_is_found_under_the_bass_of_real_music(real_audio):
    samples, rate = soundfile.read(real_audio("cd/s18.flac"))
    times = np.arange(len(samples)) / rate
    hum = sum(10 ** (-50 / 20) * np.sin(2 * np.pi * frequency * times) for frequency in (60, 120, 180))
    found = find_tones(samples.mean(axis=1) + hum, rate, high=250)
    assert_allclose([tone.frequency for tone in found], [60, 120, 180], atol=0.03)
    assert_allclose([20 * np.log10(tone.amplitude) for tone in found], -50, atol=1.5)
