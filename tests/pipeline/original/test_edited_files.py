"""An edited file is a new header around the same audio bytes, whichever way it is asked for."""

import io
import struct
import warnings
from dataclasses import replace

import mutagen
import numpy as np
import pytest
import soundfile
from mutagen.flac import FLAC, Picture

import sparsecodec
from sparsecodec.containers.pcm.chunked_file import ChunkedFile
from sparsecodec.containers.pcm.chunks import RIFF
from sparsecodec.containers.stretches import NOTHING, Slice
from sparsecodec.containers.tags.chunked import chunk_edits
from tests.containers import builders as build
from tests.containers.builders import CD, PNG, chunk, info_list
from tests.tools.originals import assert_reads_as, decoded_frames
from tests.tools.streams import Pipe, decoded, encoded, flipped

DATA = build.pcm(CD, 9000)
BIG = replace(CD, big_endian=True)
JPEG = b"\xff\xd8 another"
OLD = info_list(INAM=b"Old title", IART=b"Ann")
UNKNOWN = chunk(b"abcd", b"odd")


@pytest.fixture
def edit(tmp_path):
    """Gives the edited file and the notice, once both ways to it agree and the audio was not touched."""

    def run(source, tags=None, **changes):
        (path := tmp_path / "a.spc").write_bytes(encoded(source, "light"))
        assert sparsecodec.tag_file(path, tags, **changes)
        report = sparsecodec.decode_file(path, output := io.BytesIO(), apply_tags=True)
        with warnings.catch_warnings(record=True, action="always") as said, decoded_frames() as frames:
            file = sparsecodec.open_original(path, apply_tags=True)
            assert frames == [] and len(said) == bool(report.notice)
        with file:
            assert_reads_as(file, output.getvalue(), 5)
        return output.getvalue(), report.notice

    return run


def tags_in(file):
    return sparsecodec.info(io.BytesIO(encoded(file, "light"))).tags


@pytest.mark.parametrize(
    "source",
    [
        build.wav(CD, DATA, OLD),
        build.wav(CD, DATA, after=OLD, extensible=True, mask=0x30),
        build.wav(CD, DATA, OLD, size=0, total=0),
        build.wav(CD, DATA, OLD, size=10**6),
        build.wav(CD, DATA + b"x", after=OLD),
        build.wav(CD, DATA, after=chunk(b"id3 ", build.id3v2(50, TIT2="Old title", TPE1="Ann"))),
        build.id3v2(TIT2="Old title", TPE1="Ann") + build.wav(CD, DATA) + build.id3v1(b"Old title"),
        build.wav(CD, DATA) + build.ape_tag({b"Title": b"Old title", b"Artist": b"Ann"}),
        build.wav(BIG, DATA, chunk(b"LIST", b"INFO" + chunk(b"IART", b"Ann\0", ">"), ">")),
        build.rf64(CD, DATA, after=OLD),
        build.aiff(BIG, DATA, chunk(b"NAME", b"Old title", ">") + chunk(b"AUTH", b"Ann", ">"), offset=6),
        build.aiff(CD, DATA, after=chunk(b"AUTH", b"Ann", ">"), code=b"sowt", sound_first=True),
        build.caf(CD, DATA, build.caf_chunk(b"info", b"\0\0\0\2title\0Old title\0artist\0Ann\0")),
        build.au(BIG, DATA, b"title=Old title\nartist=Ann\0\0\0"),
        build.sphere(CD, DATA, more="artist -s3 Ann\n"),
    ],
    ids=[
        *("wav", "extensible", "crashed recorder", "cut off", "half a row", "id3 chunk", "outer id3", "ape"),
        *("rifx", "rf64", "aiff", "sowt", "caf", "au", "sphere"),
    ],
)
def test_plain_containers_keep_their_audio_bytes(edit, source):
    file, notice = edit(source, {"title": "Mésange"})
    assert DATA in file and b"Old title" not in file and notice is None
    assert tags_in(file) == {"title": "Mésange", "artist": "Ann"}
    expected = sparsecodec.read_audio(io.BytesIO(source))[0]
    assert np.array_equal(soundfile.read(io.BytesIO(file), dtype="int16")[0], expected)


def test_other_chunks_keep_their_bytes_and_their_places(edit):
    before = chunk(b"JUNK", bytes(28)) + build.bext(7) + UNKNOWN
    after = chunk(b"smpl", bytes(36)) + UNKNOWN
    source = build.wav(CD, DATA, before + OLD, after, extensible=True, mask=0x30)
    file, _ = edit(source, {"title": "New"}, cover=PNG)
    assert file[8:].startswith(source[8 : source.index(OLD)]) and file.endswith(DATA + after)
    assert struct.unpack_from("<I", file, 4)[0] == len(file) - 8
    tags = mutagen.File(io.BytesIO(file))
    assert (tags["TIT2"].text, tags["TPE1"].text, tags["APIC:"].data) == (["New"], ["Ann"], PNG)
    assert soundfile.SoundFile(io.BytesIO(file)).title == "New"


def test_an_edit_that_a_recorders_chunk_holds_changes_nothing_else(edit):
    source = build.wav(CD, DATA, build.bext(7) + OLD)
    assert edit(source, {"description": "Scene 5"})[0] == source.replace(b"Scene 4", b"Scene 5")


def test_a_shorter_text_leaves_the_size(edit):
    source = build.wav(CD, DATA, chunk(b"id3 ", build.id3v2(500, TIT2="Old title")))
    assert len(edit(source, {"title": "New"})[0]) == len(source)


def test_what_a_format_cannot_hold_is_named(edit):
    assert "the picture" in edit(build.caf(CD, DATA), cover=PNG)[1]
    file, notice = edit(build.wave64(CD, DATA), {"title": "New"})
    assert file == build.wave64(CD, DATA) and "the tag title" in notice
    assert "5 bytes" in edit(build.wav(CD, DATA, after=OLD) + b"\1\2\3\4\5", {"title": "New"})[1]


def test_a_chunk_behind_a_wrong_size_is_kept(edit):
    bext = build.bext(7)
    file, notice = edit(build.wav(CD, DATA, chunk(b"abcd", b"body", size=1 << 30) + bext), {"title": "New"})
    assert bext in file and "outside its chunks" in notice and tags_in(file)["title"] == "New"


def test_endless_texts_stop_an_edit_early(tmp_path, monkeypatch):
    texts = chunk(b"LIST", b"INFO" + chunk(b"ICMT", b"") * 1000)
    source = build.wav(CD, DATA, after=texts * 200)
    (path := tmp_path / "a.spc").write_bytes(encoded(source, "light"))
    sparsecodec.tag_file(path, {"title": "New"})
    monkeypatch.setattr(chunk_edits, "MAX_ITEMS", 2500)
    with pytest.warns(match="texts is 3000, and the limit"):
        assert sparsecodec.open_original(io.BytesIO(path.read_bytes()), apply_tags=True).read() == source


def test_a_wav_that_grows_past_4_gib_becomes_rf64():
    size = (1 << 32) - 8
    chunks = ChunkedFile(RIFF, b"RIFF\0\0\0\0WAVE", [], b"data", NOTHING, NOTHING, [], 0)
    before = chunks.around(Slice(None, 0, size), size // 4).before
    sizes = struct.pack("<QQQI", before.size - 8 + size, size, size // 4, 0)
    assert (
        before.read(0, before.size)
        == b"RF64\xff\xff\xff\xffWAVE" + chunk(b"ds64", sizes) + b"data" + b"\xff" * 4
    )


@pytest.fixture(scope="module")
def track(tmp_path_factory):
    path = tmp_path_factory.mktemp("flac") / "a.flac"
    build.flac(CD, DATA, path, "-b1152", "-S4x", "-TArtist=Wren", "-TAlbum=Marsh", "-TArtist=Robin")
    file = FLAC(path)
    for role, image in (0, JPEG), (3, PNG), (4, PNG + b"back"):
        picture = Picture()
        picture.type, picture.mime, picture.data = role, "image/png", image
        file.add_picture(picture)
    file.save()
    return path.read_bytes()


def frames_of(file):
    offset = file.index(b"fLaC") + 4
    while True:
        head = file[offset : offset + 4]
        offset += 4 + int.from_bytes(head[1:])
        if head[0] & 0x80:
            return file[offset:]


@pytest.mark.parametrize("comment", ["short", "long " * 9000])
def test_a_flac_keeps_its_frames_and_its_other_blocks(edit, track, comment):
    file, notice = edit(track, {"artist": ["Robin", "Wren"], "comment": comment}, cover=JPEG)
    old, new = FLAC(io.BytesIO(track)), FLAC(io.BytesIO(file))
    assert frames_of(file) == frames_of(track) and file[:42] == track[:42] and notice is None
    assert new.seektable == old.seektable and len(new.seektable.seekpoints) == 4
    assert list(new.tags) == [
        ("ARTIST", "Robin"),
        ("ARTIST", "Wren"),
        ("Album", "Marsh"),
        ("COMMENT", comment),
    ]
    assert [(each.type, each.data) for each in new.pictures] == [(3, JPEG), (0, JPEG), (4, PNG + b"back")]
    assert new.tags.vendor == old.tags.vendor and (len(file) == len(track)) == (comment == "short")
    build.run("flac", "-st", "-", stdin=file)


def test_a_conversion_to_flac_keeps_the_order_and_the_front_cover(tmp_path, track):
    (path := tmp_path / "a.spc").write_bytes(encoded(track, "light"))
    sparsecodec.tag_file(path, {"artist": ["Robin", "Wren"]}, cover=JPEG)
    excerpt = FLAC(io.BytesIO(decoded(path, stop=100)))
    assert excerpt["artist"] == ["Robin", "Wren"]
    assert [each.data for each in excerpt.pictures if each.type == 3] == [JPEG]


def test_tags_around_a_flac_move_into_it(edit, track):
    source = build.id3v2(TIT2="Old title", TCON="Folk") + track + build.id3v1(b"Old title")
    file, _ = edit(source, {"title": None}, remove_pictures=True)
    new = FLAC(io.BytesIO(file))
    assert file.startswith(b"fLaC") and frames_of(file) == frames_of(track) and b"Old title" not in file
    assert (new["genre"], new.pictures) == (["Folk"], [])


def test_a_flac_without_a_header_is_converted_and_otherwise_left(tmp_path, track):
    (path := tmp_path / "a.spc").write_bytes(encoded(frames_of(track), "light"))
    sparsecodec.tag_file(path, {"title": "New"})
    assert FLAC(io.BytesIO(decoded(path, apply_tags=True)))["title"] == ["New"]
    with pytest.warns(match="no header"), sparsecodec.open_original(path, apply_tags=True) as file:
        assert file.read() == frames_of(track)


def test_pipes_salvage_and_a_second_run(tmp_path, edit, track):
    file, _ = edit(track, {"title": "New"})
    stream = (tmp_path / "a.spc").read_bytes()
    assert decoded(Pipe(stream), apply_tags=True) == decoded(stream, apply_tags=True, keep_going=True) == file
    damaged = flipped(stream, len(stream) // 2)
    assert FLAC(io.BytesIO(decoded(damaged, apply_tags=True, keep_going=True)))["title"] == ["New"]
    with pytest.raises(sparsecodec.DamagedStreamError):
        decoded(damaged, apply_tags=True)
    for content in file, track:
        (tmp_path / "b.flac").write_bytes(content)
        assert sparsecodec.is_decoded(tmp_path / "a.spc", tmp_path / "b.flac", apply_tags=True) == (
            content == file
        )


def test_a_source_without_a_place_for_tags_comes_back_as_it_was(edit):
    source = build.wav(CD, DATA, code=0x55)
    file, notice = edit(source, {"title": "New"})
    assert file == source and "no place for them" in notice
