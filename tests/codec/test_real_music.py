"""Sizes on real recordings. `python -m bench compression` has the whole sets."""

import numpy as np
import pytest
import soundfile

import sparsecodec
from tests.tools.payloads import size_of


@pytest.fixture
def excerpt(real_audio):
    def read(name, seconds):
        return soundfile.read(real_audio(f"cd/{name}.flac"), round(44100 * seconds), dtype="int16")[0]

    return read


@pytest.mark.parametrize("name", ["s01", "s56"])
def test_higher_presets_are_smaller(name, excerpt):
    sizes = [size_of(excerpt(name, 1), preset) for preset in ("fast", "normal", "high", "max")]
    assert sizes == sorted(sizes, reverse=True)


def test_amplified_music_costs_what_it_did_before(excerpt):
    quiet = np.rint(excerpt("s58", 3) / 2)
    amplified = np.rint(1.5 * quiet)
    assert size_of(amplified.astype(np.int16), "high") < 1.02 * size_of(quiet.astype(np.int16), "high")


def test_far_taps_find_the_beat(excerpt):
    music = excerpt("s13", 5)
    in_pieces = sum(size_of(piece, "high") for piece in np.array_split(music, 5))
    assert size_of(music, "high") < 0.98 * in_pieces


@pytest.mark.parametrize(("name", "most_bits"), [("cd/s18", 6.56), ("wide/electronic-garzul", 7.92)])
def test_the_default_finds_repeats(name, most_bits, real_audio):
    samples, rate = soundfile.read(real_audio(f"{name}.flac"), dtype="int16")
    stream = sparsecodec.compress(samples, rate)
    assert np.array_equal(sparsecodec.decompress(stream)[0], samples)
    assert 8 * len(stream) / samples.size < most_bits
