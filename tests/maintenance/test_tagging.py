import io
import os

import numpy as np
import pytest
from tinytag import TinyTag

import sparsecodec
from bitstream.stream.sequential import StreamReader
from sparsecodec import tag_file
from tests.tools.streams import RATE, TITLE, Pipe, decoded, encoded, flipped, take, wav

SOURCE = wav(take(), after=TITLE)
PNG, JPEG = b"\x89PNG one", b"\xff\xd8 another"


def tags_of(data):
    """As another library reads them."""
    found = TinyTag.get(file_obj=io.BytesIO(data), image=True)
    return found.title, found.artist, found.images.any and found.images.any.data


def frames_of(path):
    with path.open("rb") as file:
        return list(StreamReader(file).records())


@pytest.mark.parametrize("recovery", [0, 5])
def test_edits_show_in_info_and_conversions_and_the_source_stays(stored, recovery):
    path = stored(encoded(SOURCE, recovery=recovery))
    records = frames_of(path)
    assert tag_file(path, {"TITLE": "Mésange", "artist": "Wren"}, cover=PNG)
    about = sparsecodec.info(path)
    assert (about.tags, about.is_edited) == ({"title": "Mésange", "artist": "Wren"}, True)
    assert (about.recovery, about.pictures, frames_of(path)) == (recovery, 1, records)
    for options in ({"format": "flac"}, {"format": "aiff"}, {"apply_tags": True}, {"stop": 100}):
        assert tags_of(decoded(path, **options)) == ("Mésange", "Wren", PNG), options
    assert tags_of(decoded(Pipe(path.read_bytes()), format="flac")) == ("Mésange", "Wren", PNG)
    assert tags_of(decoded(flipped(path.read_bytes(), 5000), format="flac", keep_going=True))[0] == "Mésange"
    report = sparsecodec.decode_file(path, original := io.BytesIO())
    assert original.getvalue() == SOURCE and "--apply-tags" in report.notice


@pytest.mark.parametrize("format", ["wav", "aiff", "flac"])
def test_what_is_removed_or_replaced_is_gone_from_every_conversion(stored, format):
    path = stored(encoded(SOURCE))
    tag_file(path, {"artist": "Old artist"}, cover=JPEG)
    path = stored(encoded(source := decoded(path, format=format, apply_tags=True)))
    assert tags_of(source) == ("Dawn chorus", "Old artist", JPEG)
    tag_file(path, {"title": None, "artist": "Wren"}, cover=PNG)
    for target in ("wav", "aiff", "flac"):
        data = decoded(path, format=target, apply_tags=True)
        assert tags_of(data) == (None, "Wren", PNG)
        assert not any(old in data for old in (b"Dawn chorus", b"Old artist", JPEG))
        assert decoded(encoded(data), format="raw") == take().tobytes()
    tag_file(path, remove_pictures=True)
    assert sparsecodec.pictures(path) == [] and tags_of(decoded(path, apply_tags=True)) == (
        None,
        "Wren",
        None,
    )


def test_edits_add_up_and_can_be_undone(stored):
    path = stored(encoded(SOURCE))
    assert not tag_file(path, {"title": "Dawn chorus", "absent": None}, remove_pictures=True)
    tag_file(path, {"title": "Noon", "artist": ["Wren", "Robin"]}, cover=PNG)
    tag_file(path, {"title": "Dawn chorus", "date": 2024}, cover=JPEG)
    assert sparsecodec.info(path).tags == {"title": "Dawn chorus", "artist": "Wren; Robin", "date": "2024"}
    assert sparsecodec.pictures(path) == [(3, "image/jpeg", "", JPEG)]
    tag_file(path, reset=True)
    assert (sparsecodec.info(path).tags, sparsecodec.info(path).is_edited) == (
        {"title": "Dawn chorus"},
        False,
    )


def test_no_two_versions_have_the_same_time(stored):
    os.utime(path := stored(encoded(SOURCE)), (1e9, 1e9))
    times = []
    for edit in ({"tags": {"date": "1997"}}, {"reset": True}, {"tags": {"date": "1979"}}, {}):
        tag_file(path, **edit)
        times.append(path.stat().st_mtime - 1e9)
    assert times == [2, 4, 6, 6]


def test_damage_or_a_failure_leaves_the_file_as_it_was(stored):
    stream = encoded(SOURCE)
    with pytest.raises(sparsecodec.DamagedStreamError):
        tag_file(path := stored(flipped(stream, 9000)), {"title": "a"})
    assert path.read_bytes() == flipped(stream, 9000)

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tag_file(stored(stream), {"title": "a"}, progress=interrupt)
    assert path.read_bytes() == stream


def test_a_change_by_another_program_is_not_overwritten(stored):
    path = stored(encoded(SOURCE))
    with pytest.raises(sparsecodec.UnsupportedInputError, match="another program"):
        tag_file(path, {"title": "a"}, progress=lambda *_: os.utime(path, (5, 5)))


@pytest.mark.parametrize(
    "tags", [{"a=b": "c"}, {"": "c"}, {"é": "c"}, {"a": "\0"}, {"a": b"c"}, {1: "c"}, ["a"]]
)
def test_what_no_format_could_hold_is_refused(tags):
    with pytest.raises((TypeError, ValueError), match="tag"):
        sparsecodec.compress(take(10), RATE, tags=tags)


def test_arrays_take_tags(tmp_path):
    tags = {"Units": "µV", "channel_names": np.array(["Fz", "Cz"]), "gain": np.float32(0.5)}
    expected = {"units": "µV", "channel_names": "Fz; Cz", "gain": "0.5"}
    sparsecodec.write(tmp_path / "a.spc", take(50), RATE, "fast", tags=tags)
    with sparsecodec.Writer(file := io.BytesIO(), RATE, 2, "int16", "fast", tags=tags) as writer:
        writer.write(take(50))
    compressed = sparsecodec.compress(take(50), RATE, "fast", tags=tags)
    for stream in ((tmp_path / "a.spc").read_bytes(), file.getvalue(), compressed):
        assert np.array_equal(sparsecodec.decompress(stream)[0], take(50))
        for each in (
            stream,
            *(encoded(decoded(stream, format=format)) for format in ("wav", "flac", "aiff")),
        ):
            assert sparsecodec.info(io.BytesIO(each)).tags == expected
