"""The codec's other predictors, driven by the library's loop, which is far quicker to compile."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile

from sparsecodec.adaptive.interface.base import _run
from sparsecodec.codec.backward.first_filters import new_state
from sparsecodec.codec.model import ORDERS, PREDICTORS

each_predictor = pytest.mark.parametrize("name", PREDICTORS[1:])


def errors_of(state, samples):
    signal, errors = np.pad(np.asarray(samples, np.float64), (512, 0)), np.empty(len(samples))
    _run(state, signal, 512, 1, signal[512:], errors, True)
    return errors


def own_past(taps):
    return -np.arange(1, taps + 1, dtype=np.int64)


def floats_in(state):
    if isinstance(state, tuple):
        return np.concatenate([floats_in(field) for field in state])
    return np.ravel(state) if np.asarray(state).dtype == np.float64 else np.zeros(0)


@each_predictor
@pytest.mark.parametrize("track", ["cd/s01.flac", "hires/s28.flac"])
def test_predicts_music_about_as_well_as_the_best_fixed_filter(name, track, real_audio):
    samples = soundfile.read(real_audio(track), 20_000, 100_000, dtype="int32")[0][:, 0] / 256
    rows = np.lib.stride_tricks.sliding_window_view(samples, 17)[2000:]
    fixed = rows[:, -1] - rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    for order in ORDERS:
        errors = errors_of(new_state(name, own_past(16), 12, 0.998, order), samples)
        assert np.abs(errors[2016:]).mean() < 1.3 * np.abs(fixed).mean()


@each_predictor
@pytest.mark.parametrize("forgetting", [0.9, 0.998])
def test_state_stays_normal_and_finite_on_signals_that_starve_it(name, forgetting):
    noise, time = np.random.default_rng(0).integers(-(2**31), 2**31, 3000), np.arange(10_000)
    state = new_state(name, own_past(11), 7, forgetting, "blend")
    for samples in noise, 0 * time, 0 * time + 2**31, (-1) ** time, 0 * time, time % 1000 == 0, noise:
        for piece in np.array_split(samples, 4):
            assert np.isfinite(errors_of(state, piece)).all()
            sizes = np.abs(floats_in(state))
            assert 1e-150 < sizes[sizes != 0].min() <= sizes.max() < 1e150  # so products are normal too


@each_predictor
@pytest.mark.parametrize(("taps", "active"), [(1, 1), (9, 9), (13, 5), (512, 1)])
def test_a_state_that_is_nan_finishes_and_keeps_its_taps(name, taps, active):
    samples = np.random.default_rng(1).standard_normal(80)
    samples[40] = np.nan
    for order in ORDERS:
        state = new_state(name, own_past(taps), active, 0.9, order)
        errors = errors_of(state, samples)
        assert np.isfinite(errors[:40]).all()
        inner = getattr(state, "fit", state)
        if name != "rls":
            ranking = (inner.descent if hasattr(inner, "descent") else inner.factor).ranking[:active]
            assert len(set(ranking) & set(range(taps))) == active


def test_only_the_filter_asked_for_is_imported():
    script = (
        "import sys, numpy; from sparsecodec.codec.backward.first_filters import new_state;"
        "new_state('rls', numpy.array([-1]), 1, 0.99, 'pls'); print(*sys.modules)"
    )
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "adaptive.rls" in modules
    assert "adaptive.kernels.products" not in modules
