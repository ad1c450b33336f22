"""A stand-in player writes what it is given to a file. Nothing here opens a sound device."""

import os
import shlex
import struct
import sys
from ctypes.util import find_library
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile

import sparsecodec
from tests.containers.builders import caf, caf_chunk, encoded, integers, wav
from tests.tools.streams import flipped, take

SCRIPT = (
    "import glob, sys; open(f'heard{len(glob.glob(\"heard*\"))}.wav', 'wb').write(sys.stdin.buffer.read())"
)
PLAYER = shlex.join([sys.executable, "-c", SCRIPT])


@pytest.fixture
def album(here):
    """Two tracks that differ only in depth, and a third with another rate."""
    Path("album").mkdir()
    first, second = take(3000), take(1000, bits=24)
    sparsecodec.write("album/1.spc", first, 8000, "fast", frame_seconds=0.1)
    sparsecodec.write("album/2.spc", second, 8000, "fast", bits=24)
    sparsecodec.write("album/3.spc", first[:500], 16000, "fast")
    return first / 2**15, second / 2**23


def test_tracks_follow_each_other_in_one_stream_from_skip(cli, album):
    said = cli("play album --skip 0.25 --player", PLAYER).stderr
    samples, rate = soundfile.read("heard0.wav")
    assert rate == 8000 and np.array_equal(samples, np.concatenate([album[0][2000:], album[1]]))
    samples, rate = soundfile.read("heard1.wav")
    assert rate == 16000 and np.array_equal(samples, album[0][:500])
    assert all(f"{number}.spc" in said for number in "123")


@pytest.mark.parametrize(
    "files",
    [
        {"CD2/2 b": None, "CD2/10 a": None, "CD10/a1": None, "CD10/B1": None},
        {"wren": "1", "robin": "2/12", "lark": "10"},
        {"1-02": "2", "1-10": "10", "2-02": "2"},
    ],
    ids=["by name", "by tags", "tags that repeat"],
)
def test_a_folder_plays_in_the_order_of_its_tracks(cli, here, files):
    for place, (name, number) in enumerate(files.items()):
        (path := Path("album", f"{name}.spc")).parent.mkdir(parents=True, exist_ok=True)
        sparsecodec.write(path, np.full(2, place, "int16"), 8000, "fast", tags={"tracknumber": number})
    cli("play album --skip 1 --player", PLAYER)
    assert list(soundfile.read("heard0.wav")[0] * 2**15) == sorted(2 * list(range(len(files))))[1:]


def test_a_player_gets_each_channel_with_its_speaker(cli, here):
    row = struct.pack("<3h", 1, 2, 3)
    centre_first = caf_chunk(b"chan", struct.pack(">III", 114 << 16 | 3, 0, 0))
    Path("a.spc").write_bytes(encoded(wav(integers(16, 3), row, extensible=True, mask=0b1011)))
    Path("b.spc").write_bytes(encoded(caf(integers(16, 3), row, centre_first)))
    cli("play a.spc b.spc --player", PLAYER)
    for name, mask, samples in [("heard0.wav", "0xB", [1, 2, 3]), ("heard1.wav", "0x7", [2, 3, 1])]:
        assert f"Channel Mask  : {mask} " in soundfile.info(name).extra_info
        assert list(soundfile.read(name)[0][0] * 2**15) == samples


def test_a_bad_file_is_named_and_the_rest_plays(cli, album):
    Path("album/1.spc").write_bytes(flipped(Path("album/1.spc").read_bytes(), 4000))
    said = cli("play -q gone.spc album --player", PLAYER, status=1).stderr
    assert "gone.spc: No such file" in said and "1.spc: damaged" in said
    assert np.array_equal(soundfile.read("heard0.wav")[0][-1000:], album[1])


def test_a_player_that_fails_is_named(cli, album):
    assert (
        "status 3"
        in cli("play album --player", shlex.join([sys.executable, "-c", "exit(3)"]), status=1).stderr
    )
    assert "does not start" in cli("play album --player ./missing", status=1).stderr


@pytest.mark.skipif(os.name != "posix", reason="the stand-in is a shell script")
def test_without_portaudio_a_player_on_the_path_is_used(cli, album, here, monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    monkeypatch.setenv("PATH", str(here))
    assert "`play` extra" in cli("play album/2.spc", status=1).stderr
    Path("ffplay").write_text(f"#!/bin/sh\nexec {PLAYER}\n")
    Path("ffplay").chmod(0o755)
    cli("play album/2.spc")
    assert np.array_equal(soundfile.read("heard0.wav")[0], album[1])


@pytest.mark.skipif(sys.platform != "linux", reason="the file device is ALSA's")
def test_portaudio_gets_every_sample(spawn, album, here):
    if not (find_spec("sounddevice") and find_library("portaudio")):
        pytest.skip("it needs the `play` extra and PortAudio")
    # This is ALSA's whole configuration, and the sound servers get names that lead nowhere.
    tape = 'pcm.tape { type file; file "tape.raw"; format raw; slave.pcm { type null } }'
    Path("alsa.conf").write_text(f"pcm.default {{ type null }}\n{tape}")
    settings = {
        "ALSA_CONFIG_PATH": str(here / "alsa.conf"),
        "JACK_DEFAULT_SERVER": here.name,
        "JACK_NO_START_SERVER": "1",
        "PULSE_SERVER": f"unix:{here}/none",
    }
    player = spawn("play album/1.spc album/2.spc --device tape", settings)
    assert player.wait() == 0, player.stderr.read()
    assert np.concatenate(album).astype("<f4").tobytes() in Path("tape.raw").read_bytes()
