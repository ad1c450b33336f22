import numpy as np
import pytest
from click.testing import CliRunner

import sparsecodec
from bench.sizes.altered import command
from corpus.signals import music, wav_bytes


def test_the_ratios_are_those_of_real_streams(tmp_path):
    samples = music(8000, sample_rate=8000)
    (tmp_path / "tune.wav").write_bytes(wav_bytes(samples, 8000))
    result = CliRunner().invoke(command, [str(tmp_path), "-p", "light", "--seconds", "0.5"])
    assert result.exit_code == 0, result.output
    cells = (line.split("|")[1:3] for line in result.stdout.splitlines()[2:])
    medians = {name.strip(): float(figures.split()[0]) for name, figures in cells}
    plain, scaled = (
        len(sparsecodec.compress(each, 8000, "light")) for each in (samples[:4000], samples[:4000] / 200)
    )
    assert medians["÷ 200, float64"] == pytest.approx(scaled / plain, abs=0.0001)
    assert medians["× 65537.3, through float32"] < 1.15


def test_a_folder_without_16_bit_audio_is_named(tmp_path):
    (tmp_path / "deep.wav").write_bytes(wav_bytes(np.zeros((9, 1), np.int32), 8000, 24))
    result = CliRunner().invoke(command, [str(tmp_path)])
    assert result.exit_code == 1
    assert "holds no 16-bit audio" in result.output
