"""A damaged file in a folder must not pass as something that is not audio."""

from pathlib import Path

import pytest

from sparsecodec.containers.formats import CONTAINERS, LOOSE_EXTENSIONS

OF_AUDIO = [each for each in CONTAINERS.values() if not each.instrument]
EXTENSIONS = sorted({name for each in OF_AUDIO for name in each.extensions} - LOOSE_EXTENSIONS)
MP4_WITHOUT_ITS_END = b"\0\0\0\x10ftypisom\0\0\0\0" + b"\0\0\x10\0mdat" + bytes(100)
MATROSKA_WITHOUT_TRACKS = b"\x1a\x45\xdf\xa3\x80" + bytes(100)


@pytest.fixture
def folder(cli, make_wav):
    Path("in").mkdir()
    make_wav("in/good.wav")
    return Path("in")


def test_garbage_under_each_known_extension_fails(cli, folder):
    names = [f"in/bad{number}{extension}" for number, extension in enumerate([*EXTENSIONS, ".SPH"])]
    for name in names:
        Path(name).write_bytes(bytes(range(256)) * 20)
    errors = cli("encode -p light in -o out", status=1).stderr
    assert [name for name in names if f"{Path(name)}: it is not an audio file" not in errors] == []
    assert [path.name for path in Path("out").iterdir()] == ["good.spc"]


@pytest.mark.parametrize(
    ("name", "data"),
    [("a.mp4", MP4_WITHOUT_ITS_END), ("a.mov", MP4_WITHOUT_ITS_END), ("a.mkv", MATROSKA_WITHOUT_TRACKS)],
    ids=["mp4", "mov", "mkv"],
)
def test_a_file_whose_tracks_are_lost_fails_unless_it_is_copied(cli, folder, name, data):
    (folder / name).write_bytes(data)
    assert "lists no track: it is damaged" in cli("encode -p light in -o out", status=1).stderr
    cli("encode -p light --all-files in -o all")
    assert Path("all", name).read_bytes() == data


def test_a_photo_in_the_same_wrapper_is_only_left_out(cli, folder):
    (folder / "a.heic").write_bytes(MP4_WITHOUT_ITS_END.replace(b"isom", b"heic"))
    assert "1 file left out, not audio" in cli("encode -p light in -o out").stderr
