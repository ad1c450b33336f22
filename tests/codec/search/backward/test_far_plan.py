"""What the default's search for far taps gains, and how much work it takes."""

from dataclasses import replace

import numpy as np
import pytest

from corpus.signals import HARD_SIGNALS, hard_signal, music
from sparsecodec.codec.backward.chain import Chain
from sparsecodec.codec.presets import PRESETS
from sparsecodec.codec.search.backward import far_plan
from tests.tools.payloads import coloured_noise, payload_of, size_of

ROWS = 50000
NORMAL = PRESETS["normal"]
PLAIN = replace(NORMAL, model=replace(NORMAL.model, far_taps=0))


def loop(period, channels=2):
    return np.resize(coloured_noise(period, channels, seed=1), (ROWS, channels))


def drums():
    """One sampled hit, at uneven times and levels, under a tune."""
    rng = np.random.default_rng(0)
    hit = coloured_noise(3000, level=3000, seed=2) * np.exp(-np.arange(3000) / 1000)[:, None]
    track = music(ROWS) / 4
    for start in np.cumsum(rng.integers(3000, 4000, 11)):
        track[start : start + len(hit)] += rng.uniform(0.4, 1) * hit
    return np.rint(track).astype(np.int16)


def chord():
    """More partials than a fixed filter can cancel, so taps on samples seem to pay."""
    cycles = np.outer([130.81, 164.81, 196.0], np.arange(1, 25)).ravel() / 44100
    return np.rint(300 * np.sin(2 * np.pi * np.outer(np.arange(ROWS), cycles)).sum(axis=1)).astype(np.int16)


REPEATING = {
    "a short loop": (loop(777), 0.1),
    "mono": (loop(12345, 1), 0.4),
    "six channels": (loop(12345, 6), 0.4),
    "24 bits": ((loop(12345) * 251.3 + coloured_noise(ROWS, level=20, seed=5)).astype(np.int32), 0.7),
    "turns at other gains": (
        (loop(12500) * np.repeat([1, 0.5, -0.8, 0.3], 12500)[:, None]).astype("i2"),
        0.5,
    ),
    "only the second channel": (np.column_stack([coloured_noise(ROWS, 1), loop(12345, 1)]), 0.7),
    "drums under a tune": (drums(), 0.93),
}


@pytest.fixture
def calls(monkeypatch):
    """Counts whole predictions of a channel, and fits of far taps."""
    counts = {"predict": 0, "choose_taps": 0}

    def count(owner, name):
        function = getattr(owner, name)

        def counted(*arguments):
            counts[name] += 1
            return function(*arguments)

        monkeypatch.setattr(owner, name, counted)

    count(Chain, "predict")
    count(far_plan, "choose_taps")
    return counts


@pytest.mark.parametrize("name", REPEATING)
def test_repeats_are_found(name):
    samples, most = REPEATING[name]
    assert size_of(samples) < most * size_of(samples, PLAIN)


@pytest.mark.parametrize("samples", [music(ROWS), coloured_noise(ROWS), loop(100)[:3000]])
def test_without_repeats_the_search_is_skipped_and_costs_no_byte(samples, calls):
    assert payload_of(samples) == payload_of(samples, PLAIN)
    assert calls["choose_taps"] == 0
    assert calls["predict"] <= 2


@pytest.mark.parametrize(("channels", "predictions"), [(1, 1), (2, 3)])
def test_only_a_channel_that_leads_others_is_predicted_twice(channels, predictions, calls):
    payload_of(loop(12345, channels))
    assert calls["predict"] == predictions


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("name", [*HARD_SIGNALS, "chord"])
def test_tones_and_silence_do_not_grow(name, channels):
    chords = np.column_stack([chord(), np.roll(chord(), 999)])
    samples = chords[:, :channels] if name == "chord" else hard_signal(name, ROWS, channels)
    counts = 3 * ROWS / NORMAL.model.far_block / 8  # bytes that say how many taps each block has
    assert size_of(samples) <= size_of(samples, PLAIN) + counts
