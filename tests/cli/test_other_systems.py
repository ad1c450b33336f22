"""Stand-ins for what Windows, macOS and network drives do. None of this runs on those systems."""

import errno
import fcntl
import io
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import soundfile
from spcodec import main
from spcodec.console import interrupts
from spcodec.jobs import inputs, transfer

import sparsecodec
from sparsecodec.pipeline import safe_output
from tests.tools.streams import decoded, encoded, take, wav

SOURCE = wav(take(500))


@pytest.fixture
def windows(monkeypatch):
    class Windows:
        platform = "win32"

        def __getattr__(self, name):
            return getattr(sys, name)

    for module in inputs, transfer, interrupts:
        monkeypatch.setattr(module, "sys", Windows())


class WindowsPipe(io.FileIO):
    """It claims to seek, and stays where it is."""

    def seekable(self):
        return True

    def seek(self, offset, whence=0):
        return 0

    def tell(self):
        return 0


def test_click_is_told_to_expand_nothing(monkeypatch):
    given = {}
    monkeypatch.setattr(main, "spcodec", given.update)
    monkeypatch.setattr(main.gc, "freeze", lambda: None)
    main.main()
    assert given["windows_expand_args"] is False


def test_only_stars_and_question_marks_expand_and_only_in_inputs(windows, cli, make_wav, tree):
    other, source = make_wav("take1.wav"), make_wav("[a] take[1].wav")
    cli("encode -p fast", "[a] *.wav", "s?.spc")
    cli("test s*.spc")
    assert cli("info --json ?*.spc").stdout.startswith("{")
    cli("decode -f s*.spc take[1].wav")
    cli("decode -f s*.spc take?.wav")
    cli("encode -p fast take[1].wav")
    found = tree()
    assert (found["take1.wav"], found["take[1].wav"], found["take?.wav"]) == (other, source, source)
    assert decoded(found["take[1].spc"]) == source


def test_a_pipe_that_claims_to_seek_is_read_as_a_pipe():
    reader, writer = os.pipe()
    os.write(writer, SOURCE)
    os.close(writer)
    with WindowsPipe(reader) as pipe:
        assert decoded(encoded(pipe)) == SOURCE


def test_flac_survives_a_pipe_that_claims_to_seek():
    reader, writer = os.pipe()
    with WindowsPipe(writer, "w") as pipe:
        sparsecodec.decode_file(io.BytesIO(encoded(SOURCE)), pipe, format="flac")
    with io.FileIO(reader) as pipe:
        assert (soundfile.read(io.BytesIO(pipe.readall()), dtype="int16")[0] == take(500)).all()


def test_an_unfinished_file_is_closed_if_it_cannot_be_deleted_while_open(here, monkeypatch):
    unlink = Path.unlink

    def unlink_if_closed(path):
        if path in safe_output._unfinished and not safe_output._unfinished[path].closed:
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        unlink(path)

    monkeypatch.setattr(Path, "unlink", unlink_if_closed)
    with pytest.raises(KeyboardInterrupt), safe_output.open_output("out.spc", overwrite=False):
        safe_output._discard_all()  # as the signal handler does, on another thread
        left = list(here.glob("*.part"))
        raise KeyboardInterrupt
    assert left == []


def test_einval_from_a_pipe_is_a_closed_pipe():
    class Closed(io.RawIOBase):
        def write(self, data):
            raise OSError(errno.EINVAL, "Invalid argument")

    with pytest.raises(BrokenPipeError):
        sparsecodec.decode_file(io.BytesIO(encoded(SOURCE)), Closed())


def test_einval_from_printing_is_a_closed_pipe(windows, monkeypatch):
    monkeypatch.setattr(interrupts, "signal", SimpleNamespace())
    monkeypatch.setattr(interrupts, "discard_unfinished", lambda: None)
    with pytest.raises(BrokenPipeError), interrupts.end_on_closed_pipe():
        raise OSError(errno.EINVAL, "Invalid argument")


def test_nul_is_no_terminal_and_a_console_is(windows, monkeypatch):
    class Nul(io.FileIO):
        def isatty(self):
            return True

    with io.TextIOWrapper(io.BufferedWriter(Nul(os.devnull, "w"))) as nul:
        monkeypatch.setattr(sys, "stdout", nul)
        assert transfer.writing("-") is nul.buffer
        monkeypatch.setattr(sys, "stdout", SimpleNamespace(isatty=lambda: True, buffer=io.BytesIO()))
        with pytest.raises(OSError, match="terminal"):
            transfer.writing("-")


def test_files_are_told_apart_without_inodes(cli, make_wav, monkeypatch):
    def without_inode(function):
        def status(*given, **options):
            real = function(*given, **options)
            fields = {name: getattr(real, name) for name in dir(real) if name.startswith("st_")}
            return SimpleNamespace(**{**fields, "st_ino": 0})

        return status

    source = make_wav("a.wav")
    cli("encode -p fast a.wav")
    monkeypatch.setattr(os, "stat", without_inode(os.stat))
    monkeypatch.setattr(os, "fstat", without_inode(os.fstat))
    assert "skipped" in cli("encode a.wav").stderr
    cli("encode -p fast -f a.wav")
    assert "it is the input" in cli("encode -f a.wav -o a.wav", status=1).stderr
    assert Path("a.wav").read_bytes() == source


@pytest.mark.parametrize("is_refused", [False, True])
def test_macos_gets_a_full_sync_or_failing_that_a_plain_one(here, monkeypatch, is_refused):
    calls = []

    def control(descriptor, command):
        if is_refused:
            raise OSError(errno.ENOTSUP, "Operation not supported")
        calls.append(command)

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
    with safe_output.open_output("out.spc", overwrite=False):
        pass
    assert calls == ["fsync" if is_refused else 51] * 2  # the file and its folder
