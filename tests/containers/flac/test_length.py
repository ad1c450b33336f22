import io

import pytest

import sparsecodec
from sparsecodec import UnsupportedInputError
from sparsecodec.containers import open_source
from sparsecodec.containers.flac import source
from tests.containers.builders import CD, Pipe, decoded, flac, id3v1, pcm, split

ROWS = 5000
DATA = pcm(CD, ROWS)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Four frames of 1152 rows, and a short one."""
    return flac(CD, DATA, tmp_path_factory.mktemp("flac") / "a.flac", "-b1152", "--no-padding")


def stating(file, rows, has_md5):
    return file[:22] + rows.to_bytes(4) + (file[26:42] if has_md5 else bytes(16)) + file[42:]


def frame_start(file, number):
    return file.index(b"\xff\xf8\x39", 42) if number == 0 else _later_frame_start(file, number)


def _later_frame_start(file, number):
    at = frame_start(file, number - 1)
    while file[at + 4] != number or file[at + 2] & 15 != 9:
        at = file.index(b"\xff\xf8", at + 1)
    return at


def encode(file, **options):
    stream = io.BytesIO()
    report = sparsecodec.encode_file(io.BytesIO(file), stream, "fast", verify=True, **options)
    return stream.getvalue(), report.notice


@pytest.mark.parametrize("has_md5", [False, True])
@pytest.mark.parametrize("stated", [1, 2304, ROWS - 1, ROWS + 1, 2 * ROWS, 2**32 - 1])
@pytest.mark.parametrize("tail", [b"", id3v1(b"a"), b"junk"], ids=["plain", "tag", "junk"])
def test_intact_frames_outvote_a_wrong_length(whole, stated, has_md5, tail):
    file = stating(whole, stated, has_md5) + tail
    stream, notice = encode(file)
    assert f"length is wrong: its header states {stated} samples, and its frames hold {ROWS}" in notice
    assert decoded(stream)[0] == file and sparsecodec.info(io.BytesIO(stream)).frames == ROWS
    audio_only = split(file, Pipe)
    assert audio_only.samples == DATA and "length is wrong" in audio_only.source.notice


@pytest.mark.parametrize("rebuildable", [False, True])
@pytest.mark.parametrize("has_md5", [False, True])
@pytest.mark.parametrize("stated", [ROWS, 2 * ROWS])
def test_lost_or_broken_frames_never_pass_as_whole(whole, stated, has_md5, rebuildable):
    file = stating(whole, stated, has_md5)
    starts = [frame_start(file, number) for number in range(5)]
    for damaged in (
        file[: starts[0]],
        file[: starts[3]],
        file[: starts[4]] + bytes(500),
        file[: starts[4] + 9],
        file[:-1],
        file[: starts[0]] + file[starts[1] :],
        file[: starts[2]] + file[starts[3] :],
        file[: starts[2]] + file[starts[1] :],
        file[: starts[2]] + bytes(2 << 20) + file[starts[2] :],
        file[: starts[2] + 50] + bytes(9) + file[starts[2] + 59 :],
    ):
        try:
            opened = open_source(io.BytesIO(damaged), rebuildable=rebuildable)
            list(opened.pieces(4096))
        except UnsupportedInputError as error:
            assert "damaged" in str(error)
        else:
            assert rebuildable and not has_md5 and opened.is_cut_off and "may be cut off" in opened.notice


def test_a_file_that_may_be_cut_between_frames_comes_back(whole):
    file = stating(whole, ROWS, has_md5=False)[: frame_start(whole, 3)]
    stream, notice = encode(file)
    assert notice == "it may be cut off: its header states 5000 samples, and its frames hold 3456"
    assert decoded(stream)[0] == file


def test_a_right_length_costs_no_second_reading(whole, monkeypatch):
    monkeypatch.setattr(source._FlacSource, "_settle_length", None)
    assert split(whole + id3v1(b"a")).samples == DATA


def test_audio_only_names_what_follows_the_frames_and_drops_no_audio(whole):
    assert "left out: 4 bytes after its last frame" in split(whole + b"junk").source.notice
    for more in (whole, b"junk" + whole[frame_start(whole, 0) :]):
        with pytest.raises(UnsupportedInputError, match="more audio follows"):
            split(whole + more)
        assert decoded(encode(whole + more)[0])[0] == whole + more
