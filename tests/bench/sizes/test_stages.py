from click.testing import CliRunner

from bench.sizes.stages import command
from corpus.signals import music, wav_bytes


def test_only_the_stages_that_a_preset_has_are_left_out(tmp_path):
    (tmp_path / "tune.wav").write_bytes(wav_bytes(music(20000)))
    result = CliRunner().invoke(command, [str(tmp_path), "-p", "fast"])
    assert result.exit_code == 0, result.output
    rows = [[cell.strip() for cell in line.split("|")[1:]] for line in result.stdout.splitlines()[2:]]
    growth = {row[0]: float(row[2]) for row in rows}
    assert growth["nothing"] == 0
    assert growth["all NLMS stages"] > 0.1
    assert "choice of taps, against fixed ones" in growth
    assert "far taps" not in growth
