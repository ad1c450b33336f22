import io
from pathlib import Path

import numpy as np
import pytest
import soundfile


@pytest.fixture
def original(cli, make_wav):
    """a.spc holds one second in four frames, and its source is gone."""
    data = make_wav("a.bwf", 8000)
    cli("encode --frame-seconds 0.25 a.bwf")
    Path("a.bwf").unlink()
    return data


def samples_of(file):
    return soundfile.read(io.BytesIO(file) if isinstance(file, bytes) else file, dtype="int16")[0]


def damage(start, size):
    data = bytearray(Path("a.spc").read_bytes())
    start = int(start * len(data))
    data[start : start + size] = bytes(size)
    Path("a.spc").write_bytes(data)


@pytest.mark.parametrize(
    ("line", "written"),
    [
        ("a.spc", {"a.bwf"}),
        ("a.spc x", {"x"}),
        ("a.spc x.unknown", {"x.unknown"}),
        ("a.spc .", {"a.bwf"}),
        ("a.spc empty", {"empty/a.bwf"}),
        ("a.spc set/b.bwf.spc", {"a.bwf", "set/b.bwf"}),
        ("a.spc set", {"a.bwf", "set/b.bwf"}),
        ("set out", {"out/b.bwf"}),
        ("a.spc set -o out", {"out/a.bwf", "out/set/b.bwf"}),
    ],
)
def test_where_outputs_go(cli, original, tree, line, written):
    Path("set").mkdir()
    Path("empty").mkdir()
    Path("set/b.bwf.spc").write_bytes(Path("a.spc").read_bytes())
    before = tree()
    cli(f"decode {line}")
    assert tree() == before | dict.fromkeys(written, original)


@pytest.mark.parametrize("line", ["a.spc b.spc c.wav", "a.spc --raw --format wav", "a.spc --skip soon"])
def test_wrong_usage(cli, original, tree, line):
    cli(f"decode {line}", status=2)
    assert set(tree()) == {"a.spc"}


def test_standard_streams_carry_only_data(cli, original):
    stream = cli("encode - -", input=original).stdout_bytes
    assert cli("decode -", input=stream).stdout_bytes == original
    part = cli("decode --skip 0.5 --raw -", input=stream).stdout_bytes
    assert part == original[44 + 4 * 4000 :]


@pytest.mark.parametrize(
    ("line", "name", "format"),
    [("x.flac", "x.flac", "FLAC"), ("x.AIFF", "x.AIFF", "AIFF"), ("--format caf", "a.caf", "CAF")],
)
def test_conversion(cli, original, line, name, format):
    cli(f"decode a.spc {line}")
    assert soundfile.info(name).format == format
    assert np.array_equal(samples_of(name), samples_of(original))
    assert "skipped" in cli(f"decode a.spc {line}").stderr


@pytest.mark.parametrize(
    ("options", "start", "stop"),
    [
        ("--skip 100 --until 0:00.5", 100, 4000),
        ("--skip 0.25 --until +10", 2000, 2010),
        ("--until -0.25", 0, 6000),
        ("--skip -100", 7900, 8000),
        ("--until 1:00", 0, 8000),
    ],
)
def test_an_excerpt_is_a_valid_file_of_that_length(cli, original, options, start, stop):
    cli(f"decode {options} a.spc x.wav")
    assert np.array_equal(samples_of("x.wav"), samples_of(original)[start:stop])
    assert "skipped" in cli(f"decode {options} a.spc x.wav").stderr
    cli("decode --skip 1 --until 5 a.spc x.wav", status=1)


@pytest.mark.parametrize("options", ["--skip 9000", "--skip 20 --until 10"])
def test_an_impossible_excerpt_is_refused(cli, original, tree, options):
    said = cli(f"decode {options} a.spc", status=1).stderr
    assert said.startswith("spcodec: a.spc: ")
    assert "unexpected" not in said
    assert set(tree()) == {"a.spc"}


def test_another_file_under_the_output_name_is_kept_unless_forced(cli, original, make_wav):
    other = make_wav("a.bwf", 8000)
    cli("decode a.spc", status=1)
    assert Path("a.bwf").read_bytes() == other
    cli("decode -f a.spc")
    assert Path("a.bwf").read_bytes() == original


def test_damage_is_named_and_keep_going_saves_the_rest(cli, original, tree):
    assert "a.spc: ok" in cli("test a.spc").stderr
    damage(0.37, 4)
    for command in ("test", "decode"):
        assert cli(f"{command} a.spc", status=1).stderr.startswith("spcodec: a.spc: damaged from 0:00.25")
    assert set(tree()) == {"a.spc"}
    cli("decode --until 0.25 a.spc x.wav")
    assert "0:00.25 to 0:00.50" in cli("decode -q --keep-going a.spc", status=1).stderr
    expected = samples_of(original)
    expected[2000:4000] = 0
    assert np.array_equal(samples_of("a.bwf"), expected)


def test_keep_going_finds_name_and_rate_without_the_first_sector(cli, original):
    damage(0, 512)
    cli("decode --keep-going a.spc", status=1)
    assert np.array_equal(samples_of("a.bwf")[2000:], samples_of(original)[2000:])
    cli("decode --keep-going --skip 0.5 a.spc x.wav")
    assert np.array_equal(samples_of("x.wav"), samples_of(original)[4000:])


@pytest.mark.parametrize("command", ["decode", "test", "info"])
def test_a_missing_or_foreign_file_gets_one_line(cli, tree, command):
    Path("foreign.spc").write_text("no stream")
    for name in ("foreign.spc", "gone.spc"):
        [line] = cli(f"{command} {name}", status=1).output.splitlines()
        assert line.startswith(f"spcodec: {name}: ")
        assert line.count(name) == 1
    assert set(tree()) == {"foreign.spc"}


@pytest.mark.parametrize("command", ["encode", "decode", "test", "info"])
def test_an_unset_shell_variable_is_not_the_working_folder(cli, original, command):
    assert cli(command, "", status=1).output == "spcodec: '': the name is empty\n"
