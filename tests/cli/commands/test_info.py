import hashlib
import json
from pathlib import Path

import pytest
import soundfile

import sparsecodec
from corpus.signals import music


def test_text_and_json_show_the_file(cli):
    samples, title = music(4000), "東京\x1b[31m"
    with soundfile.SoundFile("a.wav", "w", 8000, 2) as file:
        file.title = title
        file.write(samples)
    cli("encode a.wav")
    md5 = hashlib.md5(samples.tobytes()).hexdigest()
    text = cli("info a.spc").stdout
    for part in (
        "8000 Hz, 2 channels, 16-bit",
        "0:00.50",
        "normal: grls",
        "wav",
        md5,
        r"title: 東京\x1b[31m",
    ):
        assert part in text
    about = json.loads(cli("info --json a.spc").stdout)
    expected = {"channels": 2, "sample_rate": 8000, "bits": 16, "frames": 4000, "pcm_md5": md5}
    assert about.items() >= expected.items()
    assert about["tags"]["title"] == title
    assert f"ratio    {about['ratio']:.3f}" in text


@pytest.mark.parametrize(
    ("rows", "model"), [(4000, "stored taps, ans coder"), (1, "the first frame is not predicted")]
)
def test_a_light_frame_is_called_unpredicted_only_if_it_is(cli, rows, model):
    soundfile.write("a.wav", music(4000)[-rows:], 8000)
    cli("encode -p light a.wav")
    assert f"model    light: {model}\n" in cli("info a.spc").stdout


def test_json_of_several_files_is_one_list_even_if_one_fails(cli, make_wav):
    make_wav("set/empty.wav", 0)
    make_wav("set/one.wav", 1)
    cli("encode set")
    assert "0:00.00" in cli("info set").stdout
    Path("set/bad.spc").write_text("no stream")
    listed = json.loads(cli("info --json set", status=1).stdout)
    assert [(about["file"], about["frames"]) for about in listed] == [
        ("set/empty.spc", 0),
        ("set/one.spc", 1),
    ]


def test_a_very_long_tag_is_whole_only_in_json(cli):
    sparsecodec.write("a.spc", music(100), 8000, tags={"log": "\t" * 100_000})
    assert r"\t... (100,000 characters in all" in cli("info a.spc").stdout
    assert json.loads(cli("info --json a.spc").stdout)["tags"] == {"log": "\t" * 100_000}
