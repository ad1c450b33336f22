import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from bench.timing.repeats import command
from corpus.signals import music, wav_bytes


@pytest.mark.skipif(not shutil.which("flac"), reason="flac is not installed")
def test_every_row_stands_beside_its_target(tmp_path):
    (tmp_path / "set").mkdir()
    (tmp_path / "set/tune.wav").write_bytes(wav_bytes(music(9000), 8000))
    (tmp_path / "loop.wav").write_bytes(wav_bytes(np.tile(music(12000), (4, 1)), 8000))
    result = CliRunner().invoke(
        command, [str(tmp_path / "set"), "--loop", str(tmp_path / "loop.wav"), "--repeat", "1"]
    )
    assert result.exit_code == 0, result.output
    lines = [line for line in result.stdout.splitlines() if line.startswith("|")]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    assert [row[3] for row in rows[2:8]] == ["6.26", "7.92", "4.2", "3.4", "3.7", "7"]
    assert float(rows[3][1]) < float(rows[3][2]) / 2
    assert [row[-1] for row in rows[-2:]] == ["4 s", "8 s"]
