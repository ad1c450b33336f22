import csv
import io
import json
import lzma
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

import sparsecodec
from bench.sizes import coders, compression
from bench.sizes.coders import PEERS, Coder, Result, RoundTripError, round_trip
from bench.sizes.recorded import recorded_cpu
from bench.sizes.report import Report, as_csv, as_markdown
from bench.sizes.scores import score_results
from bench.tracks import Track, load_tracks, make_track
from corpus.signals import music, wav_bytes

needs_flac = pytest.mark.skipif(not shutil.which("flac"), reason="flac is not installed")


def run(*arguments):
    return CliRunner().invoke(compression.command, list(map(str, arguments)), catch_exceptions=False)


def track(name, frames=1000):
    return Track(name, None, frames, 2, 1000, 2, name, 44 + 4 * frames)


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "music"
    folder.mkdir()
    (folder / "a.wav").write_bytes(wav_bytes(music(6000)))
    (folder / "b.wav").write_bytes(wav_bytes(music(3000, channels=1, bits=8)))
    (folder / "cover.txt").write_text("not audio")
    return folder


@needs_flac
def test_a_folder_gives_tables_a_plot_and_the_sizes_of_real_files(folder, tmp_path):
    saved, plot = tmp_path / "out.json", tmp_path / "out.png"
    result = run(folder, "-p", "normal", "--peer", "flac", "--save", saved, "--plot", plot)
    assert result.exit_code == 0
    assert "cover.txt: left out" in result.stdout
    assert plot.read_bytes().startswith(b"\x89PNG")
    scores = {(score["file"], score["codec"]): score for score in json.loads(saved.read_text())["files"]}
    assert set(scores) == {(name, codec) for name in ("a.wav", "b.wav") for codec in ("normal", "FLAC -8")}
    sparsecodec.encode_file(folder / "a.wav", tmp_path / "a.spc")
    size = (tmp_path / "a.spc").stat().st_size
    assert scores["a.wav", "normal"]["bits_per_sample"] == pytest.approx(8 * size / 12000)
    assert scores["a.wav", "FLAC -8"]["encode_cpu_over_flac"] == 1


@needs_flac
def test_parity_comes_out_of_the_saving(folder, tmp_path):
    result = run(folder, "-p", "light", "--peer", "flac", "--recovery", "3", "--format", "json")
    scores = {(score["file"], score["codec"]): score for score in json.loads(result.stdout)["files"]}
    plain, safe = scores["a.wav", "light"], scores["a.wav", "light, 3 % parity"]
    sparsecodec.encode_file(folder / "a.wav", tmp_path / "a.spc", "light", recovery=3)
    assert safe["bytes"] == (tmp_path / "a.spc").stat().st_size
    assert safe["percent_smaller_than_flac"] < plain["percent_smaller_than_flac"]


def test_left_keeps_the_first_channel(folder, tmp_path):
    left = load_tracks(folder, tmp_path, left_only=True)[0]
    assert left.wav.read_bytes() == wav_bytes(music(6000)[:, :1])


def test_the_thesis_variants_differ_in_order_and_pinned_lags(monkeypatch):
    monkeypatch.setattr(compression, "our_coder", lambda preset, label: (label, preset.model))
    variants = [(label, model.order, model.pinned) for label, model in compression.thesis_coders()]
    assert variants == [("BIC", "bic", 0), ("PLS", "pls", 0), ("BIC 8", "bic", 8), ("PLS 8", "pls", 8)]


def test_a_codec_that_changes_one_sample_gets_no_size(tmp_path):
    samples = music(100)
    wrong = samples.copy()
    wrong[50, 1] ^= 1
    liar = Coder("liar", ".x", shutil.copy, lambda _, target: target.write_bytes(wav_bytes(wrong)))
    with pytest.raises(RoundTripError, match="other samples"):
        round_trip(liar, make_track("a", samples, 44100, 2, tmp_path / "a.wav"))


def test_a_step_that_loaded_a_kernel_is_timed_again(tmp_path, monkeypatch):
    runs = []

    def step(source, target):
        target.touch(exist_ok=False)
        runs.append(target)

    monkeypatch.setattr(coders, "_compiled_kernels", lambda: min(len(runs), 1))
    coders.cpu_seconds(step, tmp_path / "in", tmp_path / "out")
    assert len(runs) == 2


def test_our_failure_fails_the_run(folder, monkeypatch):
    silence = wav_bytes(np.zeros((10, 2), np.int16))
    liar = Coder("liar", ".x", shutil.copy, lambda _, target: target.write_bytes(silence))
    monkeypatch.setattr(compression, "our_coder", lambda preset: liar)
    result = run(folder, "-p", "fast", "--peer", "sac")
    assert result.exit_code == 1
    assert "a.wav: liar failed: it decoded to other samples" in result.stdout


def test_sizes_are_plain_means_and_times_are_sums():
    short, long = track("short"), track("long", 3000)
    flac = PEERS["flac"].label
    results = [Result("ours", short, 1000, 2.0, 1.0), Result("ours", long, 6000, 10.0, 5.0)]
    results += [Result(flac, short, 2000, 1.0, 0.1), Result(flac, long, 6000, 2.0, 0.1)]
    ours = score_results(results)[1][0]
    assert (ours.bits_per_sample, ours.encode_cpu_over_flac, ours.decode_cpu_over_flac) == (6, 4, 2)
    assert ours.percent_smaller_than_flac == 25
    assert score_results(results[:3])[1][0].percent_smaller_than_flac is None  # FLAC refused a file.


def test_known_audio_gets_recorded_sizes_marked_as_such(real_audio, tmp_path):
    shutil.copy(real_audio("cd/s58.flac"), tmp_path / "any name.flac")
    known = load_tracks(tmp_path, tmp_path)[0]
    unknown = replace(known, name="other", pcm_md5="0" * 32)
    results = compression.measure([known, unknown], [], {PEERS["sac"]: None}, 1, print)
    assert [(result.track, result.size) for result in results] == [(known, 189149)]
    assert "Sac --normal (recorded)" in as_markdown(Report("", *score_results(results), []))
    assert recorded_cpu("Sac --normal", [known]) is None  # Times were recorded for the whole set only.


def test_file_names_stay_text_in_markdown_and_csv():
    report = Report("", *score_results([Result("ours", track("=a|b\x1b"), 10, 1.0, 1.0)]), [])
    assert r"=a\|b\\x1b" in as_markdown(report)
    assert next(csv.DictReader(io.StringIO(as_csv(report))))["file"] == r"'=a|b\x1b"


def test_a_bad_output_name_is_refused_before_the_run(folder, tmp_path):
    result = run(folder, "--save", tmp_path / "missing" / "out.md")
    assert result.exit_code == 2
    assert "[1/" not in result.stderr


@pytest.mark.skipif(not shutil.which("xz"), reason="needs xz")
def test_a_mu_law_file_is_given_to_xz_as_it_is(tmp_path):
    (tmp_path / "in").mkdir()
    source = tmp_path / "in" / "call.wav"
    soundfile.write(source, music(3000)[:, 0], 8000, "ULAW")
    (track,) = load_tracks(source.parent, tmp_path)
    assert track.wav.read_bytes() == source.read_bytes()
    assert round_trip(PEERS["xz"].find(), track).size == pytest.approx(
        len(lzma.compress(source.read_bytes())), abs=8
    )
