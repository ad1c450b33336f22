import inspect
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from corpus.signals import music
from sparsecodec import solvers
from sparsecodec.analysis import ECHO_SOLVERS, compare_solvers, find_echoes
from sparsecodec.analysis.echo_solvers import UNFIT_SOLVERS

pytestmark = pytest.mark.filterwarnings("error")

RATE = 8000
REFERENCE, OTHER = (music(3 * RATE, 1, seed=seed, sample_rate=RATE)[:, 0] / 32768 for seed in (0, 1))
PATH = [(40, 0.8), (1203, -0.3), (4000, 0.1)]


def through(path):
    turns = -2j * np.pi * np.fft.rfftfreq(1 << 16)
    response = sum(gain * np.exp(turns * delay) for delay, gain in path)
    return np.fft.irfft(np.fft.rfft(REFERENCE, 1 << 16) * response)[: len(REFERENCE)]


def assert_path(found, path, rate=RATE, gain_error=0.002):
    assert_allclose([echo.delay * rate for echo in found.echoes], [delay for delay, _ in path], atol=0.1)
    assert_allclose([echo.gain for echo in found.echoes], [gain for _, gain in path], atol=gain_error)


@pytest.mark.parametrize("path", [[(0, 1.0)], PATH, [(10.5, 0.7), (14.2, 0.3), (777.77, -0.05)]])
def test_whole_and_fractional_delays(path):
    found = find_echoes(REFERENCE, through(path), RATE)
    assert_path(found, path)
    assert found.explained > 0.999


def test_other_music_as_loud_over_it():
    found = find_echoes(REFERENCE, through(PATH[:2]) + OTHER, RATE)
    assert_path(found, PATH[:2], gain_error=0.03)
    assert 0.2 < found.explained < 0.7


def test_both_cut_from_the_middle():
    assert_path(find_echoes(REFERENCE[RATE:], through(PATH)[RATE:], RATE), PATH, gain_error=0.005)


def test_a_click_as_the_reference():
    click, recording = np.eye(1, 300, 10)[0], 1e-4 * np.random.default_rng(0).standard_normal(6000)
    for delay, gain in PATH:
        recording[10 + delay] += gain
    assert_path(find_echoes(click, recording, RATE), PATH)


def test_nothing_is_found_where_there_is_nothing():
    for recording in (OTHER, np.zeros(1000), np.random.default_rng(9).standard_normal(RATE)):
        assert find_echoes(REFERENCE, recording, RATE).echoes == ()


def test_the_limits():
    assert_path(find_echoes(REFERENCE, through(PATH), RATE, max_echoes=2), PATH[:2], gain_error=0.02)
    assert_path(find_echoes(REFERENCE, through(PATH), RATE, max_delay=0.2), PATH[:2], gain_error=0.02)
    with pytest.raises(ValueError, match="recording must have at least"):
        find_echoes(REFERENCE, [1, 2], RATE)
    with pytest.raises(ValueError, match="reference holds NaN"):
        find_echoes(REFERENCE * np.nan, OTHER, RATE)


@pytest.mark.parametrize("solver", ECHO_SOLVERS)
def test_every_solver_finds_the_path_and_nothing_else(solver):
    path = [(10.5, 0.7), (303, 0.3), (777, 0.05)]
    assert_path(find_echoes(REFERENCE, through(path), RATE, max_delay=0.1, solver=solver), path)
    assert find_echoes(REFERENCE[:RATE], OTHER, RATE, max_delay=0.1, solver=solver).echoes == ()


@pytest.mark.parametrize("solver", ECHO_SOLVERS)
def test_only_the_nonnegative_solvers_leave_out_an_inverted_copy(solver):
    found = find_echoes(REFERENCE[:RATE], through(PATH[:2])[:RATE], RATE, max_delay=0.2, solver=solver)
    strong = [round(echo.delay * RATE) for echo in found.echoes if abs(echo.gain) > 0.1]
    assert strong == ([40] if solver.startswith("nonnegative") else [40, 1203])
    assert all(echo.gain > 0 for echo in found.echoes) == solver.startswith("nonnegative")


@pytest.mark.parametrize(
    "reference", [np.sin(0.3 * np.arange(600)), np.eye(1, 600, 599)[0], np.resize([1.0, -1.0], 600)]
)
@pytest.mark.parametrize("max_delay", [0, 1])
def test_no_solver_fails_where_delays_cannot_be_told_apart(reference, max_delay):
    for trial in compare_solvers(reference, -reference, RATE, max_delay=max_delay, max_echoes=2):
        assert len(trial.path.echoes) <= 2
        assert 0 <= trial.path.explained <= 1


def test_every_solver_of_the_library_is_offered_or_named_as_unfit(monkeypatch):
    public = {name: getattr(solvers, name) for name in solvers.__all__}
    results = (solvers.SparseSolution, solvers.LassoPath)
    every = {
        name
        for name, value in public.items()
        if inspect.isfunction(value) and inspect.signature(value).return_annotation in results
    }
    called = set()

    def noting(name):
        return lambda *arguments, **options: called.add(name) or public[name](*arguments, **options)

    for name in every:
        monkeypatch.setattr(solvers, name, noting(name))
    compare_solvers(REFERENCE[:1000], REFERENCE[:1000], RATE, max_delay=0.01)
    assert every - called == set(UNFIT_SOLVERS)
    assert all(UNFIT_SOLVERS.values())


def test_an_unknown_solver_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match="solver must be one of 'ols'"):
        find_echoes(REFERENCE, OTHER, RATE, solver="best")
    with pytest.raises(ValueError, match="each of solvers must be one of 'ols'"):
        compare_solvers(REFERENCE, OTHER, RATE, ["ols", "best"])


@pytest.mark.skipif(not shutil.which("sox"), reason="needs sox")
def test_real_music_with_echoes_from_sox(real_audio, tmp_path):
    source, echoed = real_audio("cd/s13.flac"), tmp_path / "echoed.wav"
    effects = ["trim", "0", "2", "echo", "0.6", "0.8", "20", "0.4", "490", "0.1"]
    subprocess.run(["sox", source, echoed, *effects], check=True)
    reference, rate = soundfile.read(source, 88200)
    found = find_echoes(reference[:, 0], soundfile.read(echoed)[0][:, 0], rate)
    assert_path(found, [(0, 0.48), (882, 0.32), (21609, 0.08)], rate)
