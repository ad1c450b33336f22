import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from scipy.signal import resample_poly

import sparsecodec
from corpus.signals import music
from sparsecodec.analysis import ECHO_SOLVERS, TAP_FILTERS

RATE = 8000


@pytest.fixture
def hum(here):
    """A second of 50 Hz at −20 dBFS and one of 60 Hz, in the second of two channels."""
    times = np.arange(2 * RATE) / RATE
    samples = 1e-3 * np.random.default_rng(0).standard_normal((2 * RATE, 2))
    samples[:, 1] += 0.1 * np.cos(2 * np.pi * np.where(times < 1, 50, 60) * times + 1)
    soundfile.write("hum.wav", samples, RATE)
    return soundfile.read("hum.wav", dtype="int16")[0]


def result(cli, line, **options):
    return json.loads(cli(f"analyze {line} --json", **options).stdout)


def test_tones_gives_hertz_dbfs_and_degrees(cli, hum):
    (tone,) = result(cli, "tones hum.wav --until 1.0 --channel 2")["tones"]
    assert tone == pytest.approx({"frequency_hz": 50, "level_dbfs": -20, "phase_degrees": 57.3}, abs=0.05)
    table = cli("analyze tones hum.wav --skip 1.0").stdout.splitlines()
    assert table[0] == "hum.wav, 0:01.000 to 0:02.000"
    assert [float(cell) for cell in table[2].split()] == pytest.approx([60, -26.02, 57.3], abs=0.1)
    assert "No tones found" in cli("analyze tones hum.wav --channel 1").stdout


@pytest.mark.parametrize(
    "source",
    ["hum.spc", "hum.flac", "float.wav", "-", "hum.raw --raw-format s16le --sample-rate 8000 --channels 2"],
)
def test_every_kind_of_input_gives_the_same(cli, hum, source):
    if source == "hum.spc":
        sparsecodec.write(source, hum, RATE)
    soundfile.write("hum.flac", hum, RATE)
    soundfile.write("float.wav", hum / 32768, RATE, "FLOAT")
    Path("hum.raw").write_bytes(hum.astype("<i2").tobytes())
    found = result(cli, f"tones {source} --skip -0.5 --until +2000", input=Path("hum.wav").read_bytes())
    assert (found["start"], found["stop"], len(found["tones"])) == (12000, 14000, 1)
    assert found["tones"] == result(cli, "tones hum.wav --skip 12000 --until 14000")["tones"]


def test_a_long_file_is_cut_and_the_user_told(cli):
    soundfile.write("long.wav", np.zeros(31 * RATE), RATE)
    assert "analysing 30 s" in cli("analyze tones long.wav").stderr
    assert result(cli, "tones long.wav --until 9:00")["stop"] == 31 * RATE


@pytest.mark.parametrize("factor", [1, 2])
def test_echo_also_across_rates_and_channels(cli, factor):
    played = music(2 * RATE, 1, sample_rate=RATE)[:, 0] / 32768
    heard = np.pad(0.5 * played, (80, 2320)) - np.pad(0.25 * played, (2400, 0))
    soundfile.write("played.wav", played, RATE)
    soundfile.write("heard.wav", np.outer(resample_poly(heard, factor, 1), [0, 1]), factor * RATE)
    echoes = result(cli, "echo played.wav heard.wav --channel 2 --skip 1001")["echoes"]
    assert_allclose(
        [(echo["delay_ms"], echo["gain"]) for echo in echoes], [(10, 0.5), (300, -0.25)], atol=0.01
    )
    assert "reference comes first" in cli("analyze echo played.wav heard.wav --max-delay 0").stdout


def test_taps_reports_times_in_the_file(cli, hum):
    snapshots = result(cli, "taps hum.wav --skip 1.0 --steps 4 --taps 16 --order bic")["snapshots"]
    assert [snapshot["seconds"] for snapshot in snapshots] == [1.25, 1.5, 1.75, 2]
    assert all(0 < look["order"] == len(look["lags"]) and look["gain_db"] > 20 for look in snapshots)
    assert len(cli("analyze taps hum.wav").stdout.splitlines()) == 2 + 20


def test_all_solvers_are_compared_by_what_each_finds_alone(cli):
    played = music(RATE // 2, 1, sample_rate=RATE)[:, 0] / 32768
    soundfile.write("played.wav", played, RATE)
    soundfile.write("heard.wav", np.pad(0.5 * played, (8, 72)) - np.pad(0.25 * played, (80, 0)), RATE)
    line = "echo played.wav heard.wav --max-delay 20"
    rows = {row["solver"]: row for row in result(cli, f"{line} --solver all --plot all.png")["solvers"]}
    assert list(rows) == list(ECHO_SOLVERS)
    assert rows["ols"]["echoes"] == result(cli, line)["echoes"]
    assert rows["nonnegative-lasso"]["echoes"] == result(cli, f"{line} --solver nonnegative-lasso")["echoes"]
    assert rows["nonnegative-lasso"]["explained"] < 0.9 < rows["elimination"]["explained"]
    table = cli(f"analyze {line} --solver mp --solver lasso").stdout.splitlines()
    assert [(row.split()[0], row.split()[-2:]) for row in table[2:]] == [
        ("mp", ["1.00", "10.00"]),
        ("lasso", ["1.00", "10.00"]),
    ]


def test_all_filters_are_compared_by_what_each_does_alone(cli, hum):
    line = "taps hum.wav --until 2000 --taps 8 --steps 2"
    rows = {row["filter"]: row for row in result(cli, f"{line} --filter all --plot all.png")["filters"]}
    assert list(rows) == list(TAP_FILTERS)
    assert rows["grls"]["snapshots"] == result(cli, line)["snapshots"]
    alone = result(cli, f"{line} --filter nlms --plot nlms.png")
    assert (alone["criterion"], alone["snapshots"]) == (None, rows["nlms"]["snapshots"])
    assert rows["nlms"]["gain_db"] == pytest.approx(np.mean([look["gain_db"] for look in alone["snapshots"]]))


@pytest.mark.parametrize(
    "line",
    ["taps silent.wav --filter lms --filter grls --steps 1", "echo a.wav b.wav --solver mp --solver omp"],
)
def test_a_comparison_that_finds_nothing_is_still_drawn(cli, line):
    soundfile.write("silent.wav", np.zeros(999), RATE)
    for seed, name in enumerate(("a.wav", "b.wav")):
        soundfile.write(name, np.random.default_rng(seed).uniform(-1, 1, 4000), RATE)
    assert cli(f"analyze {line} --plot nothing.png").stderr == ""
    assert Path("nothing.png").read_bytes().startswith(b"\x89PNG")


def test_repeats_names_the_lag(cli):
    soundfile.write("loop.wav", np.tile(np.random.default_rng(0).uniform(-0.5, 0.5, 12345), 3), RATE)
    best = max(result(cli, "repeats loop.wav --plot loop.png")["repeats"], key=lambda row: row["bits_saved"])
    assert (best["channel"], best["lag_samples"] % 12345) == (1, 0)
    assert "bits per sample" in cli("analyze repeats loop.wav").stdout


def test_predictors_reports_the_codecs_size(cli, hum):
    (row,) = result(cli, "predictors hum.wav --predictor grls --plot sizes.png")["predictors"]
    assert row["bits_per_sample"] == 8 * len(sparsecodec.compress(hum, RATE)) / hum.size


@pytest.mark.parametrize("command", ["tones", "taps --taps 8", "echo hum.wav"])
def test_plots_take_a_files_name_as_text(cli, hum, command):
    name = "$\\oops$ 音\x1b.wav"
    Path(name).write_bytes(Path("hum.wav").read_bytes())
    assert "\x1b" not in cli(f"analyze {command}", name, "--until", "2000", "--plot", "plot.svg").stdout
    assert "$\\oops$" in Path("plot.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("tones missing.wav", 1, "missing.wav: No such file"),
        ("tones notes.txt", 1, "notes.txt: "),
        ("tones nan.wav", 1, "nan.wav: sample 7 is NaN"),
        ("tones hum.wav --skip 5.0", 1, "hum.wav: it ends before sample 40000"),
        ("tones hum.wav --skip 9 --until 9", 1, "not after --skip"),
        ("tones hum.wav --until 3", 1, "hum.wav: the excerpt has 3 samples"),
        ("taps hum.wav --channel 3", 1, "hum.wav: it has 2 channels"),
        ("echo silent.wav hum.wav", 1, "silent.wav: this part of it is silent"),
        ("echo missing.wav hum.wav", 1, "missing.wav: No such file"),
        ("tones hum.wav --plot nowhere/plot.png", 1, "its folder does not exist"),
        ("tones hum.wav --plot hum.wav", 2, "must end in"),
        ("tones hum.wav --low 9 --high 8", 2, "--high must be above"),
        ("tones hum.wav --low nan", 2, "not a finite number"),
        ("taps hum.wav --filter best", 2, "is not one of 'grls'"),
        ("echo hum.wav hum.wav --solver best", 2, "is not one of 'ols'"),
        ("taps hum.wav --taps 4 --active 5", 2, "--active must not exceed"),
    ],
)
def test_failures_say_what_is_wrong(cli, hum, line, status, message):
    Path("notes.txt").write_text("no audio here")
    soundfile.write("nan.wav", np.where(np.arange(99) == 7, np.nan, 0), RATE, "FLOAT")
    soundfile.write("silent.wav", np.zeros(999), RATE)
    assert message in cli(f"analyze {line}", status=status).stderr


def test_without_matplotlib_the_extra_is_named(cli, hum, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert importlib.util.find_spec("matplotlib") is None
    assert "install matplotlib" in cli("analyze tones hum.wav --plot plot.png", status=1).stderr


def test_help_loads_no_numpy():
    modules = ", ".join(
        f"spcodec.analyze.{name}" for name in ("tones", "taps", "echo", "repeats", "predictors")
    )
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; assert 'numpy' not in sys.modules"], check=True
    )
