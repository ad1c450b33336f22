import shutil

import pytest
from click.testing import CliRunner

from bench.timing.gain import command
from corpus.signals import music, wav_bytes


@pytest.mark.skipif(not shutil.which("flac"), reason="flac is not installed")
def test_every_ratio_stands_beside_its_target(tmp_path):
    (tmp_path / "tune.wav").write_bytes(wav_bytes(music(4000, sample_rate=8000), 8000))
    result = CliRunner().invoke(command, [str(tmp_path), "--repeat", "1", "--array-seconds", "0.015"])
    assert result.exit_code == 0, result.output
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in result.stdout.splitlines()[2:]]
    assert {target for _, _, target, _ in rows} == {"1.5", "1.8", "1.15"}
    assert all(float(ratio) > 0 for _, ratio, _, _ in rows)
    assert [met for name, _, _, met in rows if "size through float32" in name] == ["yes", "yes"]
