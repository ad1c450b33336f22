import functools
import hashlib
import http.server
import threading

import pytest
from click.testing import CliRunner

from corpus import __main__ as corpus_main
from corpus.manifest import Entry

CONTENT = b"not really music"
ENTRY = Entry("cd/a.flac", "subset/01 - a, (b).flac", len(CONTENT), hashlib.sha256(CONTENT).hexdigest())


def run(*arguments):
    return CliRunner().invoke(corpus_main.command, [str(argument) for argument in arguments])


@pytest.fixture
def upstream(tmp_path, monkeypatch):
    """The one file of a stand-in manifest, in a tree like the source's."""
    monkeypatch.setattr(corpus_main, "read_manifest", lambda: [ENTRY])
    path = tmp_path / "upstream" / ENTRY.upstream
    path.parent.mkdir(parents=True)
    path.write_bytes(CONTENT)
    return path


@pytest.fixture
def mirror(upstream, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=upstream.parents[1])
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_file_is_downloaded_once(tmp_path, upstream, mirror):
    assert run(tmp_path / "audio", "--url", mirror).exit_code == 0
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
    assert "a.flac: it does not have the SHA-256" in result.stderr
    assert changed.read_bytes() == b"mine"


def test_check_reports_what_is_missing(tmp_path):
    result = run(tmp_path, "--check", "--set", "cd")
    assert result.exit_code == 1
    assert "0 of 14 files" in result.stdout


@pytest.mark.parametrize(("name", "count"), [("cd", 14), ("edge", 8), ("hires", 3), ("surround", 3)])
def test_the_manifest_describes_the_real_music(real_audio, name, count):
    result = run(real_audio(name).parent, "--set", name, "--check")
    assert result.exit_code == 0
    assert f"{count} of {count} files" in result.stdout
