import shutil

import pytest
from click.testing import CliRunner

from bench.sizes.clips import command, cut_clips
from bench.sizes.coders import YARDSTICK, round_trip
from corpus.signals import music, wav_bytes
from sparsecodec import encode_file

pytestmark = pytest.mark.skipif(not shutil.which("flac"), reason="flac is not installed")


def test_the_shares_are_those_of_real_files(tmp_path):
    source = tmp_path / "tune.wav"
    source.write_bytes(wav_bytes(music(32000, 1, sample_rate=8000), 8000))
    result = CliRunner().invoke(command, [str(source), "-p", "light", "--count", "3"])
    assert result.exit_code == 0, result.output
    together, worst = (float(line.split("|")[2]) for line in result.stdout.splitlines()[2:])
    ours = flac = 0
    for clip in cut_clips(source, 3, tmp_path):
        assert 0.2 <= clip.seconds <= 3
        encode_file(clip.wav, clip.wav.with_suffix(".spc"), "light")
        ours += clip.wav.with_suffix(".spc").stat().st_size
        flac += round_trip(YARDSTICK.find(), clip).size
    assert together == pytest.approx(ours / flac, abs=0.001)
    assert worst >= together - 0.01


@pytest.mark.parametrize(
    ("content", "cause"), [(wav_bytes(music(100)), "less than 3 s"), (b"text", "a.wav: ")]
)
def test_a_file_without_clips_is_named(tmp_path, content, cause):
    (tmp_path / "a.wav").write_bytes(content)
    result = CliRunner().invoke(command, [str(tmp_path / "a.wav")])
    assert result.exit_code == 1
    assert cause in result.stderr
