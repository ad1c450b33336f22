import numpy as np
import pytest

from corpus.signals import music
from sparsecodec.codec.model import BACKWARD, describe_model
from sparsecodec.codec.presets import PRESETS
from sparsecodec.codec.search.backward.model_fit import fit_model
from tests.tools.payloads import coloured_noise, payload_of, size_of
from tests.tools.sensors import with_interference


def bits_of(samples, preset):
    return 8 * size_of(samples, preset) / samples.size


@pytest.mark.parametrize(
    ("period", "preset", "most"),
    [(32, "normal", 5.4), (16, "fast", 5.5), (30, "normal", 5.4), (6, "fast", 5.4), (6, "normal", 5.4)],
)
def test_periodic_interference_is_learned_in_every_phase(period, preset, most):
    assert bits_of(with_interference(60000, period), preset) < most


def test_a_probe_of_the_samples_does_not_alias_with_a_period():
    samples = with_interference(15000, 6, 8)
    assert max(bits_of(samples[:, [channel]], "fast") for channel in range(8)) < 5.7


def test_upsampled_audio_gets_more_taps():
    spectrum = np.fft.rfft(coloured_noise(30000, level=3000) * 200.0, axis=0)
    samples = np.rint(np.fft.irfft(spectrum, 65300, axis=0)).astype(np.int32)
    assert describe_model(payload_of(samples))["alone"]["active"] > PRESETS["normal"].model.alone.active
    assert size_of(samples) < 1.1 * size_of(samples, "max")


@pytest.mark.parametrize("name", ["fast", "normal", "high"])
def test_ordinary_stereo_is_not_searched_and_stays_in_format_1(name):
    preset, samples = PRESETS[name], coloured_noise(20000)
    fitted = fit_model(preset.model, preset.effort, list(samples.T), 44100, pytest.fail)
    assert fitted == preset.model
    assert payload_of(music(20000), name)[0] == BACKWARD


def test_fast_finds_leads_that_are_sums_of_others():
    first, second = coloured_noise(6000).T
    leads = np.stack([first, second, second - first], axis=1)
    assert size_of(leads, "fast") < 1.1 * size_of(leads[:, :2], "fast")


@pytest.mark.parametrize("length", [300, 3000])
def test_max_is_no_larger_than_high_on_a_short_frame(length):
    samples = coloured_noise(length, 1)
    assert size_of(samples, "max") <= size_of(samples, "high")
