"""Edits of the tags in bext, iXML and GUANO, as other programs read them: in a WAV, and kept in a FLAC."""

import struct
from xml.etree import ElementTree

import guano
import pytest
from mutagen.flac import FLAC
from mutagen.wave import WAVE
from wavinfo import WavInfoReader

import sparsecodec
from sparsecodec import AudioFormat
from tests.containers.builders import (
    aiff,
    chunk,
    encoded,
    info_list,
    integers,
    pcm,
    run,
    w64_chunk,
    wav,
    wave64,
)

AUDIO = AudioFormat(1000, 1, "unsigned", 1, 8)
DATA = pcm(AUDIO, 1501)  # an odd size, so that padding follows
UMID = bytes(range(1, 65))
BEXT = struct.pack(
    "<256s32s32s10s8sQH64sh188x", b"heath", b"Recorder", b"", b"2020-01-02", b"03:04:05", 77, 2, UMID, -2300
)
IXML = b"""<?xml version="1.0" encoding="UTF-8"?>
<BWFXML><!-- <NOTE>no note</NOTE> -->
  <SPEED><NOTE>overcranked</NOTE><TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>0</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>
    <TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>77</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO></SPEED>
  <SCENE /><TAKE>3</TAKE><NOTE><![CDATA[wind <3]]> &amp; rain</NOTE>
  <TRACK_LIST><TRACK><NAME>Shotgun</NAME></TRACK></TRACK_LIST>
  <BEXT><BWF_DESCRIPTION>heath</BWF_DESCRIPTION></BEXT>
</BWFXML>
"""
GUANO = b"GUANO|Version: 1.0\nLoc Position: 10.5 20.5\nWA|Song Meter|Prefix: A\nMake: Batco\n\0\0"
NOTES = chunk(b"iXML", IXML) + chunk(b"guan", GUANO) + info_list(INAM=b"Dawn")
TAKE = wav(AUDIO, DATA, chunk(b"bext", BEXT + b"A=PCM\r\n"), NOTES)


def as_foreign(path, *options):
    run("flac", "-sf", "--keep-foreign-metadata", *options, path, "-o", path.with_name("kept.flac"))
    return path.with_name("kept.flac").read_bytes()


def restored(flac, name="restored.wav"):
    run("flac", "-sdf", "--keep-foreign-metadata", flac, "-o", flac.with_name(name))
    return flac.with_name(name)


@pytest.fixture(params=["WAV", "FLAC", "FLAC to WAV"])
def edit(request, tmp_path):
    """Gives the WAV that has these edits, by one of three ways."""

    def edited(tags, source=TAKE, **options):
        (tmp_path / "take.wav").write_bytes(source)
        if request.param != "WAV":
            source = as_foreign(tmp_path / "take.wav")
        (tmp_path / "a.spc").write_bytes(encoded(source))
        sparsecodec.tag_file(tmp_path / "a.spc", tags)
        output = tmp_path / ("out.flac" if request.param == "FLAC" else "out.wav")
        report = sparsecodec.decode_file(tmp_path / "a.spc", output, apply_tags=True, **options)
        assert report.notice is None
        return restored(output) if request.param == "FLAC" else output

    return edited


def document(path):
    return ElementTree.fromstring(WavInfoReader(path).ixml.source)


def test_a_field_of_bext_changes_and_the_others_stay(edit):
    tags = {"description": "moor", "originator": None, "time_reference": 2**32 + 5, "coding_history": "A\nB"}
    path = edit(tags)
    found = WavInfoReader(path).bext
    assert (found.description, found.originator, found.coding_history) == ("moor", "", "A\r\nB\r\n")
    assert (found.time_reference, found.originator_date) == (2**32 + 5, "2020-01-02")
    assert (found.umid, found.loudness_value) == (UMID, -23)
    assert b"heath" not in path.read_bytes() and DATA in path.read_bytes()
    assert document(path).findtext("BEXT/BWF_DESCRIPTION") == "moor"
    assert [each.text for each in document(path).find("SPEED")] == ["overcranked", "1", "5"]


def test_a_text_too_long_for_bext_is_cut_there_and_whole_in_id3(edit):
    path = edit({"originator": "a" + "é" * 20})
    assert WavInfoReader(path, bext_encoding="utf-8").bext.originator == "a" + "é" * 15
    assert WAVE(path)["TXXX:ORIGINATOR"].text == ["a" + "é" * 20]


def test_fields_of_ixml_are_set_filled_added_and_removed(edit):
    found = document(edit({"note": "<Öl> & \\1", "scene": "12A", "tape": "T1", "take": None}))
    texts = [found.findtext(name) for name in ("NOTE", "SCENE", "TAPE", "TAKE", "SPEED/NOTE", ".//NAME")]
    assert texts == ["<Öl> & \\1", "12A", "T1", "", "overcranked", "Shotgun"]


def test_ixml_keeps_its_code_page(edit):
    xml = '<?xml version="1.0" encoding="ISO-8859-1"?><BWFXML><SCENE>Forêt</SCENE></BWFXML>'.encode("latin-1")
    found = document(edit({"note": "лес"}, wav(AUDIO, DATA, chunk(b"iXML", xml))))
    assert (found.findtext("SCENE"), found.findtext("NOTE")) == ("Forêt", "лес")


def test_ixml_that_is_not_well_formed_changes_only_in_the_field(edit):
    xml = b"<BWFXML><SCENE>R&B <live></SCENE><TAKE>%b</TAKE></BWFXML>\0\0"
    assert xml % b"42" in edit({"take": 42}, wav(AUDIO, DATA, chunk(b"iXML", xml % b"1"))).read_bytes()


def test_fields_of_guano_are_set_added_and_removed(edit):
    tags = {"loc position": None, "wa|song meter|prefix": "B", "species manual id": ["Mylu", "Epfu"]}
    path = edit({**tags, "note": "two\nlines"})
    assert dict(guano.GuanoFile(str(path)).items()) == {
        "GUANO|Version": "1.0",
        "WA|Song Meter|Prefix": "B",
        "Make": "Batco",
        "Note": "two\nlines",
        "Species Manual ID": "Mylu, Epfu",
    }
    assert b"10.5" not in path.read_bytes()


def test_another_edit_leaves_the_chunks_as_they_are(edit):
    file = edit({"title": None, "genre": "Birds"}).read_bytes()
    assert BEXT in file and IXML in file and GUANO in file and b"Dawn" not in file


def test_an_excerpt_has_the_edit_and_its_own_time(edit):
    found = WavInfoReader(edit({"description": "moor"}, start=1000))
    assert (found.bext.description, found.bext.time_reference, found.bext.umid) == ("moor", 1077, UMID)
    assert found.data.frame_count == 501


BIG = AudioFormat(44100, 2, "signed", 2, 16, True)
FOREIGN = {
    "take.wav": TAKE,
    "take.w64": wave64(integers(16), bytes(400), w64_chunk(b"bext", BEXT)),
    "take.aiff": aiff(BIG, bytes(400), chunk(b"NAME", b"Dawn", ">"), chunk(b"APPL", b"mine", ">")),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_flac_gives_the_tags_and_the_bytes_of_the_file_that_it_kept(tmp_path, name):
    (tmp_path / name).write_bytes(FOREIGN[name])
    (tmp_path / "a.spc").write_bytes(encoded(as_foreign(tmp_path / name)))
    (tmp_path / "b.spc").write_bytes(encoded(FOREIGN[name]))
    assert sparsecodec.info(tmp_path / "a.spc").tags == sparsecodec.info(tmp_path / "b.spc").tags != {}
    assert sparsecodec.decode_file(tmp_path / "a.spc", tmp_path / f"back-{name}").notice is None
    assert (tmp_path / f"back-{name}").read_bytes() == FOREIGN[name]
    sparsecodec.tag_file(tmp_path / "a.spc", {"title": "Dusk", "description": "Dusk"})
    sparsecodec.decode_file(tmp_path / "a.spc", tmp_path / "out.flac", apply_tags=True)
    assert FLAC(tmp_path / "out.flac")["title"] == ["Dusk"]
    assert b"Dusk" in restored(tmp_path / "out.flac", f"new-{name}").read_bytes()


def test_comments_that_a_flac_got_later_reach_the_wav_with_its_chunks(tmp_path):
    (tmp_path / "take.wav").write_bytes(TAKE)
    (tmp_path / "a.spc").write_bytes(encoded(as_foreign(tmp_path / "take.wav", "--tag=ARTIST=Wren")))
    assert sparsecodec.decode_file(tmp_path / "a.spc", tmp_path / "out.wav").notice is None
    assert WAVE(tmp_path / "out.wav")["TPE1"].text == ["Wren"]
    assert WavInfoReader(tmp_path / "out.wav").bext.umid == UMID


def test_only_the_fields_of_the_take_are_its_tags(tmp_path):
    (tmp_path / "a.spc").write_bytes(encoded(TAKE))
    tags = sparsecodec.info(tmp_path / "a.spc").tags
    assert (tags["note"], tags["take"], "scene" in tags) == ("wind <3 & rain", "3", False)
