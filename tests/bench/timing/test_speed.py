import shutil

import pytest
from click.testing import CliRunner

from bench.timing.speed import command
from corpus.signals import HARD_SIGNALS, music, wav_bytes


@pytest.mark.skipif(not shutil.which("flac"), reason="flac is not installed")
def test_every_table_is_printed(tmp_path):
    (tmp_path / "tune.wav").write_bytes(wav_bytes(music(4000)))
    result = CliRunner().invoke(command, [str(tmp_path), "-p", "fast", "--repeat", "1", "--minutes", "0.002"])
    assert result.exit_code == 0, result.output
    rows = [line.strip("| ").split(" | ") for line in result.stdout.splitlines() if line.startswith("| fast")]
    assert [len(row) for row in rows] == [4, 9, 1 + len(HARD_SIGNALS), 3]
    assert 4 < float(rows[0][1]) < 12
