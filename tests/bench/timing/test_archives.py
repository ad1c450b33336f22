import shutil

import pytest
from click.testing import CliRunner

from bench.timing import archives
from tests.tools.libraries import put_audio


@pytest.mark.skipif(not all(map(shutil.which, ("flac", "rsync"))), reason="flac or rsync is not installed")
def test_every_ratio_is_printed(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "cpu_seconds", lambda work, repeats=1: work() or 1.0)
    put_audio(tmp_path / "tune.flac", 1)
    result = CliRunner().invoke(archives.command, [str(tmp_path), "--files", "10"])
    assert result.exit_code == 0, result.output
    assert result.stdout.count("target") == 4
