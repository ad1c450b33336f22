import json
import os
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile
from spcodec.jobs import outputs

import sparsecodec
from corpus.signals import music


def test_a_round_trip_keeps_bytes_and_time_and_leaves_standard_output_alone(cli, make_wav):
    original = make_wav("a.wav")
    os.utime("a.wav", (1e9, 1e9))
    result = cli("encode -V a.wav")
    assert result.stdout == ""
    assert f"ratio {len(original) / Path('a.spc').stat().st_size:.3f}" in result.stderr
    assert cli("decode -q a.spc b.wav").output == ""
    assert Path("b.wav").read_bytes() == original
    assert Path("a.spc").stat().st_mtime == Path("b.wav").stat().st_mtime == 1e9


@pytest.mark.parametrize(
    ("line", "written"),
    [
        ("a.wav b.wav", {"a.spc", "b.spc"}),
        ("a.wav ./a.wav", {"a.spc"}),
        ("a.wav x.SPC", {"x.SPC"}),
        ("a.wav -o x.spc", {"x.spc"}),
        ("a.wav -o out", {"out/a.spc"}),
        ("a.wav -o out.d/", {"out.d/a.spc"}),
        ("set", {"set/c.spc", "set/deep/d.e.spc"}),
        ("set set/c.wav", {"set/c.spc", "set/deep/d.e.spc"}),
        ("set -o out", {"out/c.spc", "out/deep/d.e.spc"}),
        ("a.wav set/ -o out", {"out/a.spc", "out/set/c.spc", "out/set/deep/d.e.spc"}),
    ],
)
def test_where_outputs_go(cli, make_wav, tree, line, written):
    for name in ("a.wav", "b.wav", "set/c.wav", "set/deep/d.e.take"):
        make_wav(name, 100)
    before = tree()
    cli(f"encode {line}")
    after = tree()
    assert after.keys() - before.keys() == written
    assert before.items() <= after.items()


@pytest.mark.parametrize(
    "line",
    [
        "a.wav b.wav c.spc",
        "a.wav b.wav -o c.spc",
        "a.wav b.wav -o -",
        "a.wav c.spc -o d.spc",
        "- a.wav",
        "- -o .",
        "a.wav -j 0",
        "a.wav --frame-seconds nan",
        "a.wav --raw-format s16le",
        "a.wav --raw-format s16le --channels 1 --sample-rate inf",
        "a.wav --scheduler=",
    ],
)
def test_wrong_usage_writes_nothing(cli, make_wav, tree, line):
    before = {name: make_wav(name, 100) for name in ("a.wav", "b.wav")}
    cli(f"encode {line}", status=2)
    assert tree() == before


@pytest.mark.parametrize("line", ["set", "-f set -o out", "set/z.wav set/a.wav other/a.wav -o out"])
def test_a_clash_is_reported_before_any_work(cli, make_wav, tree, line):
    before = {name: make_wav(name, 100) for name in ("set/z.wav", "set/a.wav", "set/a.bwf", "other/a.wav")}
    assert "would get the same output" in cli(f"encode {line}", status=2).stderr
    assert tree() == before
    assert not Path("out").exists()


def test_names_that_differ_in_case_clash_only_where_case_is_ignored(cli, make_wav, monkeypatch):
    make_wav("x/A.wav", 100)
    make_wav("y/a.wav", 100)
    ignores_case = Path("X").exists()
    cli("encode x/A.wav y/a.wav -o out", status=2 if ignores_case else 0)
    monkeypatch.setattr(outputs, "ignores_case", lambda path: True)
    cli("encode -f x/A.wav y/a.wav -o out", status=2)


def test_no_input_is_overwritten_by_any_route(cli, make_wav, tree):
    make_wav("a.wav")
    make_wav("b.wav")
    Path("soft.spc").symlink_to("a.wav")
    Path("b.spc").hardlink_to("a.wav")
    before = tree()
    for line in ("a.wav soft.spc", "-f a.wav soft.spc", "-f a.wav b.spc", "-f a.wav -o ./a.wav"):
        assert "it is the input" in cli(f"encode {line}", status=1).stderr
    cli("encode -f b.spc b.wav", status=2)
    assert "a.wav, which is an input" in cli("encode -f a.wav soft.wav", status=2).stderr
    assert tree() == before


def test_bad_files_get_a_line_each_and_do_not_stop_the_rest(cli, make_wav, tree):
    make_wav("set/good.wav")
    Path("set/bad").mkdir()
    Path("set/bad/text.wav").write_text("no audio")
    Path("set/cover.jpg").write_bytes(b"\xff\xd8")
    Path("set/._good.wav").write_bytes(b"\x00\x05\x16\x07")
    Path("empty").mkdir()
    lines = cli("encode -q set empty gone.wav -o out", status=1).stderr.splitlines()
    assert set(tree("out")) == {"set/good.spc"}
    assert not Path("out/set/bad").exists()
    assert len(lines) == 5
    assert lines.pop(-2) == "spcodec: 1 file left out, not audio: set/cover.jpg; --all-files copies it"
    assert "spcodec: gone.wav: No such file or directory" in lines
    assert "spcodec: empty: the folder holds no audio files" in lines
    assert any(all(word in line for word in ("text.wav", "AIFF", "--raw-format")) for line in lines)
    assert lines[-1].startswith("1 file encoded, 0 skipped, 3 failed")


def test_a_rerun_skips_only_outputs_that_hold_their_source(cli, make_wav, tree):
    for name in ("done", "changed", "damaged", "foreign"):
        make_wav(f"set/{name}.wav")
    cli("encode set -o out")
    times = Path("set/changed.wav").stat()
    make_wav("set/changed.wav")
    os.utime("set/changed.wav", ns=(times.st_atime_ns, times.st_mtime_ns))
    damaged = bytearray(Path("out/damaged.spc").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    Path("out/damaged.spc").write_bytes(damaged)
    Path("out/foreign.spc").write_bytes(b"")
    make_wav("set/new.wav")
    make_wav("set/.spcodec-0123.part")
    before = tree("out")
    said = cli("encode set -o out", status=1).stderr
    assert "1 file encoded, 1 skipped, 3 failed" in said
    assert said.count("-f replaces it") == 3
    assert before.items() < tree("out").items()
    assert "5 files encoded" in cli("encode -f set -o out").stderr
    assert "0 files encoded, 5 skipped, 0 failed" in cli("encode -V set -o out").stderr


def test_a_pipe_never_counts_as_done(cli, make_wav):
    data = make_wav("a.wav")
    cli("encode a.wav")
    assert "a.spc exists" in cli("encode - a.spc", input=data, status=1).stderr


def test_short_files_are_worked_on_at_once(cli, make_wav, monkeypatch):
    together, encode_file = threading.Barrier(3, timeout=30), sparsecodec.encode_file

    def wait_for_the_others(*arguments, **options):
        together.wait()
        return encode_file(*arguments, **options)

    monkeypatch.setattr(sparsecodec, "encode_file", wait_for_the_others)
    for number in range(6):
        make_wav(f"set/{number}.wav", 100)
    assert "6 files encoded" in cli("encode -j 3 set").stderr


def test_options_reach_the_stream(cli, make_wav):
    make_wav("a.wav")
    cli("encode -p fast --order bic --frame-seconds 0.125 a.wav")
    about = sparsecodec.info("a.spc")
    assert (about.preset, about.model["order"], about.frame_length) == ("fast", "bic", 1000)


@pytest.mark.parametrize(("name", "dtype"), [("s16be", ">i2"), ("u8", "u1"), ("F32LE", "<f4")])
def test_raw_pcm_is_read_as_described(cli, name, dtype):
    samples = (music(500, 3, bits=7) + 64).astype(dtype)
    Path("set").mkdir()
    Path("set/ecg.dat").write_bytes(samples.tobytes())
    cli(f"encode --raw-format {name} --sample-rate 62.5 --channels 3 set -o out")
    read, sample_rate = sparsecodec.read("out/ecg.spc")
    assert (read.tolist(), sample_rate) == (samples.tolist(), 62.5)
    cli("decode out/ecg.spc")
    assert Path("out/ecg.dat").read_bytes() == samples.tobytes()


def test_a_flac_comes_back_and_its_audio_only_form_says_that_it_does_not(cli):
    samples = music(2000)
    soundfile.write("a.flac", samples, 8000)
    assert not cli("encode -q -V a.flac b.spc").stderr and "byte for byte" in cli("info b.spc").stdout
    cli("decode b.spc")
    assert Path("b.flac").read_bytes() == Path("a.flac").read_bytes()
    assert "not the same bytes" in cli("encode -q --audio-only a.flac").stderr
    assert "not its exact bytes" in cli("encode a.flac").stderr
    assert json.loads(cli("info --json a.spc").stdout)["pcm_md5"] == Path("a.flac").read_bytes()[26:42].hex()
    cli("decode a.spc -o out")
    assert np.array_equal(soundfile.read("out/a.flac", dtype="int16")[0], samples)
    assert "skipped" in cli("decode a.spc -o out").stderr


def test_odd_names_work_and_stay_text(cli, make_wav):
    name = os.fsdecode(b"-[red]\x1b[2J\n\xff")
    make_wav(f"{name}.wav")
    said = cli("encode --", f"{name}.wav").stderr + cli("info --", f"{name}.spc").stdout
    assert said.count(r"-[red]\x1b[2J\n\xff") == 3
    assert "\x1b" not in said
