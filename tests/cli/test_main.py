"""The program as a process: pipes, terminals, signals and start-up."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest

import sparsecodec
from bitstream.native import compile_notice

pty = pytest.importorskip("pty")
resource = pytest.importorskip("resource")


@pytest.fixture
def original(cli, make_wav):
    """The bytes of a.wav, which a.spc holds."""
    data = make_wav("a.wav", 20_000)
    cli("encode a.wav")
    return data


def on_terminal(spawn, line, stream):
    """The exit status, and what reached a terminal on `stream`."""
    ours, theirs = pty.openpty()
    process = spawn(line, {"TERM": "xterm", "COLUMNS": "80"}, **{stream: theirs})
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError):
        while data := os.read(ours, 4096):
            shown += data
    os.close(ours)
    return process.wait(), shown.decode()


@pytest.mark.skipif(not (shutil.which("ffmpeg") and shutil.which("sox")), reason="needs ffmpeg and sox")
def test_pipes_from_ffmpeg_and_into_sox(spawn, original):
    with subprocess.Popen(
        ["ffmpeg", "-nostdin", "-v", "error", "-i", "a.wav", "-f", "wav", "-"], stdout=PIPE
    ) as ffmpeg:
        assert spawn("encode - b.spc", stdin=ffmpeg.stdout).wait() == 0
    decoder = spawn("decode b.spc -", stdout=PIPE)
    sox = subprocess.run(
        ["sox", "-t", "wav", "-", "-t", "raw", "-"], stdin=decoder.stdout, capture_output=True
    )
    assert (decoder.wait(), sox.stdout) == (0, original[44:])


@pytest.mark.parametrize("line", ["decode a.spc -", "info a.spc"])
def test_a_closed_pipe_ends_it_silently(spawn, original, line):
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn(line, stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == (b"", -signal.SIGPIPE)


@pytest.mark.parametrize("line", ["encode -f a.wav", "info a.spc"])
def test_a_refused_write_gets_one_line_and_leaves_all_as_it_was(spawn, original, tree, line):
    with Path("log").open("wb") as log:
        before = tree()
        process = spawn(
            line, stdout=log, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
        )
        [said] = process.communicate()[1].decode().splitlines()
    assert (process.returncode, tree()) == (1, before)
    assert said.endswith("File too large")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_the_earlier_output_and_no_litter(spawn, original, tree, wait_for, number):
    before = tree()
    process = spawn("encode -f - a.spc", stdin=PIPE, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
    process.stdin.write(original[:1000])
    process.stdin.flush()
    wait_for(lambda: tree() != before)
    process.send_signal(number)
    assert process.wait(60) == -number
    assert (process.stderr.read(), tree()) == (b"", before)


def test_a_terminal_gets_a_bar_then_the_result_and_its_cursor_back(spawn, original):
    status, shown = on_terminal(spawn, "encode --frame-seconds 0.5 a.wav b.spc", "stderr")
    assert status == 0
    assert re.search(r"a\.wav.*━.*100%.*B/s.*\d:\d\d:\d\d", shown)
    assert "a.wav -> b.spc: 80.0 kB to " in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")


@pytest.mark.parametrize("line", ["encode a.wav -", "decode a.spc -"])
def test_no_binary_data_goes_to_a_terminal(spawn, original, line):
    assert on_terminal(spawn, line, "stdout") == (1, "")


@pytest.mark.parametrize("line", ["--help", "encode --help", "info a.spc"])
def test_help_and_info_load_nothing_heavy(spawn, original, line):
    process = spawn(line, {"PYTHONPROFILEIMPORTTIME": "1"}, stdout=PIPE)
    loaded = set(re.findall(r"\| +(\w+)", process.communicate()[1].decode()))
    assert process.returncode == 0
    assert "click" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "rich", "soundfile", "av", "distributed"}


def test_completion_offers_values_and_file_names(spawn):
    def complete(words):
        env = {"_SPCODEC_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
        return spawn("", env, stdout=PIPE).communicate()[0].decode().split()

    assert complete("spcodec encode -p n") == ["plain,normal"]
    assert complete("spcodec decode a") == ["file,a"]


@pytest.mark.parametrize(("given", "used"), [({}, "1"), ({"OPENBLAS_NUM_THREADS": "3"}, "3")])
def test_blas_gets_one_thread_unless_told_otherwise(given, used):
    code = (
        "import atexit, os; from spcodec.main import main;"
        "atexit.register(lambda: print(os.environ['OPENBLAS_NUM_THREADS'])); main()"
    )
    env = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"} | given
    said = subprocess.check_output([sys.executable, "-c", code, "--version"], env=env, text=True)
    assert said.split() == ["spcodec", sparsecodec.__version__, used]


@pytest.mark.parametrize(("options", "notices"), [("", 1), ("-q", 0)])
def test_compiling_is_announced_once(cli, original, monkeypatch, options, notices):
    check_file = sparsecodec.check_file

    def compile_twice(*arguments, **options):
        for listener in 2 * compile_notice.listeners:
            listener()
        return check_file(*arguments, **options)

    monkeypatch.setattr(sparsecodec, "check_file", compile_twice)
    assert cli(f"test {options} a.spc").stderr.count("compiling") == notices
