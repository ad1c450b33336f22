import functools
import hashlib
import http.server
import re
import sys
import threading

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from corpus import __main__ as corpus_main
from corpus.manifest import Download, Entry, read_manifest
from corpus.wide_set import RECIPES, Recipe, fingerprint, raw_channels

CONTENT = b"not really music"
SHA256 = hashlib.sha256(CONTENT).hexdigest()
DOWNLOAD = Download(
    "some/music", "c0ffee", "subset/01 - a, (b).flac", len(CONTENT), SHA256, "CC0-1.0", "A band"
)
ENTRY = Entry("cd/a.flac", (DOWNLOAD,))
SAMPLES = np.frombuffer(CONTENT, "<i2").reshape(4, 2)[:, :1] / 32768


def run(*arguments):
    return CliRunner().invoke(corpus_main.command, [str(argument) for argument in arguments])


@pytest.fixture
def upstream(tmp_path, monkeypatch):
    """The one file of a stand-in manifest, in a tree like the source's."""
    monkeypatch.setattr(corpus_main, "read_manifest", lambda: [ENTRY])
    path = tmp_path / "upstream" / DOWNLOAD.repository / DOWNLOAD.commit / DOWNLOAD.upstream
    path.parent.mkdir(parents=True)
    path.write_bytes(CONTENT)
    return path


@pytest.fixture
def mirror(upstream, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=upstream.parents[4])
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}/{{repository}}/{{commit}}"
        server.shutdown()


def test_a_file_is_downloaded_once(tmp_path, upstream, mirror):
    result = run(tmp_path / "audio", "--url", mirror)
    assert result.exit_code == 0
    assert "A band (CC0-1.0)" in result.stdout
    assert (tmp_path / "audio" / ENTRY.path).read_bytes() == CONTENT
    upstream.unlink()
    assert run(tmp_path / "audio", "--url", mirror).exit_code == 0


@pytest.mark.parametrize(("served", "cause"), [(CONTENT + b"!", "SHA-256"), (None, "404")])
def test_a_bad_download_is_not_kept(tmp_path, upstream, mirror, served, cause):
    upstream.write_bytes(served) if served else upstream.unlink()
    result = run(tmp_path / "audio", "--url", mirror)
    assert result.exit_code == 1
    assert cause in result.stderr
    assert not (tmp_path / "audio").exists()


def test_a_local_copy_is_found_by_its_content(tmp_path, upstream):
    upstream.rename(upstream.with_name("renamed"))
    upstream.write_bytes(CONTENT.upper())
    assert run(tmp_path / "audio", "--from", tmp_path / "upstream").exit_code == 0
    assert (tmp_path / "audio" / ENTRY.path).read_bytes() == CONTENT


def test_a_changed_file_is_reported_and_left_alone(tmp_path, upstream):
    changed = tmp_path / "audio" / ENTRY.path
    changed.parent.mkdir(parents=True)
    changed.write_bytes(b"mine")
    result = run(tmp_path / "audio", "--from", tmp_path / "upstream")
    assert result.exit_code == 1
    assert "a.flac: it is not the file of the manifest" in result.stderr
    assert changed.read_bytes() == b"mine"


def cut_by(monkeypatch, known_by):
    cut = functools.partial(raw_channels, stored=2, kept=1, sample_rate=8000)
    monkeypatch.setitem(RECIPES, ENTRY.path, Recipe(cut, known_by))


@pytest.mark.parametrize("known_by", [fingerprint(SAMPLES, 8000), np.sqrt(np.mean(SAMPLES**2))])
def test_a_file_with_a_recipe_is_known_by_its_samples(tmp_path, upstream, monkeypatch, known_by):
    cut_by(monkeypatch, known_by)
    built = tmp_path / "audio" / ENTRY.path
    assert run(tmp_path / "audio", "--from", tmp_path / "upstream").exit_code == 0
    assert soundfile.read(built, always_2d=True)[0].tolist() == SAMPLES.tolist()
    soundfile.write(built, SAMPLES, 8000, "PCM_24")
    assert run(tmp_path / "audio", "--check").exit_code == 0
    soundfile.write(built, SAMPLES[1:], 8000)
    assert "not the file of the manifest" in run(tmp_path / "audio", "--check").stderr
    built.write_bytes(b"no audio")
    assert "not the file of the manifest" in run(tmp_path / "audio", "--check").stderr


def test_a_wrong_cut_is_not_kept(tmp_path, upstream, monkeypatch):
    cut_by(monkeypatch, fingerprint(SAMPLES, 16000))
    assert "other samples" in run(tmp_path / "audio", "--from", tmp_path / "upstream").stderr
    assert not (tmp_path / "audio").exists()


def test_a_missing_reader_is_named(tmp_path, upstream, monkeypatch):
    cut_by(monkeypatch, fingerprint(SAMPLES, 8000))
    monkeypatch.setitem(sys.modules, "soundfile", None)
    assert "it needs soundfile" in run(tmp_path / "audio", "--from", tmp_path / "upstream").stderr


def test_every_download_is_pinned_and_credited():
    for entry in read_manifest():
        assert (entry.path in RECIPES) == (entry.set_name == "wide")
        assert entry.path in RECIPES or len(entry.downloads) == 1
        for download in entry.downloads:
            assert re.fullmatch("[0-9a-f]{40}", download.commit)
            assert re.fullmatch("[0-9a-f]{64}", download.sha256)
            assert download.licence
            assert download.credit


def test_no_held_out_download_is_in_another_set():
    entries = read_manifest()
    held_out = {entry.downloads[0].sha256 for entry in entries if entry.set_name == "heldout"}
    others = {each.sha256 for entry in entries if entry.set_name != "heldout" for each in entry.downloads}
    assert held_out
    assert not held_out & others


def test_check_reports_what_is_missing(tmp_path):
    result = run(tmp_path, "--check", "--set", "cd")
    assert result.exit_code == 1
    assert "0 of 14 files" in result.stdout


@pytest.mark.parametrize(
    ("name", "count"), [("cd", 14), ("edge", 8), ("hires", 3), ("surround", 3), ("wide", 14)]
)
def test_the_manifest_describes_the_real_music(real_audio, name, count):
    result = run(real_audio(name).parent, "--set", name, "--check")
    assert result.exit_code == 0
    assert f"{count} of {count} files" in result.stdout
