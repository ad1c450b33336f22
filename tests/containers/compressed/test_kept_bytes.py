"""The other bytes of MP4, Matroska, WavPack and Monkey's Audio are kept, and mapped on the way out."""

import io
import json
import shutil
import struct
from dataclasses import replace

import mutagen
import pytest
from mutagen.mp4 import MP4

import sparsecodec
from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.metadata import Metadata
from tests.containers.builders import (
    CD,
    aiff,
    ape_tag,
    bext,
    caf,
    caf_chunk,
    chunk,
    converted,
    decoded,
    encoded,
    integers,
    pcm,
    run,
    silent_ape,
    split,
    tags_of,
    transcoded,
    wav,
    wavpack,
)

DATA = pcm(CD, 9000)
SOURCE = wav(CD, DATA)
CHAPTERS = ";FFMETADATA1\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/1000\nSTART={start}\nEND={start + 100}\ntitle={title}\n"
    for start, title in ((0, "One"), (100, "Twö"))
)


def chapters_of(path):
    found = json.loads(run("ffprobe", "-of", "json", "-show_chapters", path))["chapters"]
    return [(float(chapter["start_time"]), chapter["tags"]["title"]) for chapter in found]


def test_mp4_tags_get_the_names_that_taggers_use(tmp_path):
    transcoded(SOURCE, tmp_path / "a.m4a", "-c:a", "alac", "-fflags", "+bitexact")
    tagged = MP4(tmp_path / "a.m4a")
    tagged.update({"©ART": ["Ann", "Bob"], "©wrk": ["Suite 1"], "©mvn": ["Gigue"], "©mvi": [3], "©mvc": [5]})
    tagged.update(
        {"trkn": [(2, 9)], "cpil": True, "plID": [7], "----:com.apple.iTunes:MusicBrainz Album Id": [b"1"]}
    )
    tagged.save()
    file, notice = decoded(encoded((tmp_path / "a.m4a").read_bytes()))
    assert mutagen.File(io.BytesIO(file)).tags.as_dict() == {
        "artist": ["Ann", "Bob"],
        "work": ["Suite 1"],
        "movementname": ["Gigue"],
        "movement": ["3"],
        "movementtotal": ["5"],
        "tracknumber": ["2"],
        "tracktotal": ["9"],
        "compilation": ["1"],
        "musicbrainz_albumid": ["1"],
    }
    assert notice.endswith("the MP4 plID")


@pytest.mark.parametrize(
    ("name", "options"), [("a.m4a", ()), ("a.m4a", ("-movflags", "disable_chpl")), ("a.mka", ())]
)
def test_chapters_reach_flac_and_id3_and_move_in_an_excerpt(tmp_path, name, options):
    (tmp_path / "chapters").write_text(CHAPTERS, encoding="utf-8")
    file = transcoded(SOURCE, tmp_path / name, "-i", tmp_path / "chapters", "-c:a", "alac", *options)
    for format, start, second in (("flac", None, 0.1), ("aiff", None, 0.1), ("flac", 2205, 0.05)):
        (tmp_path / "out").write_bytes(converted(file, format, start)[0])
        assert chapters_of(tmp_path / "out") == [(0, "One"), (second, "Twö")]


def test_an_edit_list_is_named_only_if_it_hides_something(tmp_path):
    file = transcoded(SOURCE, tmp_path / "a.m4a", "-c:a", "alac")
    start = file.index(b"elst") + 16
    edited = file[:start] + struct.pack(">I", 900) + file[start + 4 :]
    assert "edit list" not in split(file).source.notice and converted(file, "flac")[1] is None
    assert split(edited).samples == DATA
    assert "edit list" in split(edited).source.notice and "edit list" in converted(edited, "flac")[1]


@pytest.mark.parametrize(
    ("name", "codec", "audio"),
    [
        ("a.mp4", "flac", integers(24)),
        ("a.mov", "pcm_s16be", CD),
        ("a.mov", "pcm_f32le", AudioFormat(48000, 1, "float", 4, 32)),
        ("a.mka", "flac", CD),
        ("a.mka", "alac", integers(24)),
        ("a.mka", "pcm_s24le", integers(24, 6)),
    ],
)
def test_lossless_audio_in_mp4_and_matroska(tmp_path, name, codec, audio):
    data, options = pcm(audio, 9000), ("-c:a", codec, "-strict", "-2", "-metadata", "title=Été")
    file = transcoded(wav(audio, data), tmp_path / name, *options)
    assert (split(file).source.audio, split(file).samples, tags_of(file)["title"]) == (audio, data, ["Été"])
    with pytest.raises(UnsupportedInputError):
        split(file[: len(file) // 2])


def test_quicktime_channels_follow_their_speakers(tmp_path):
    audio = integers(16, 6)
    file = transcoded(
        wav(audio, struct.pack("<6h", 1, 2, 3, 4, 5, 6) * 99), tmp_path / "a.mov", "-c:a", "pcm_s16le"
    )
    start = file.rindex(b"chan") + 8
    file = file[:start] + struct.pack(">I", 124 << 16 | 6) + file[start + 4 :]
    assert struct.unpack_from("<6h", split(file).samples) == (2, 3, 1, 6, 4, 5)


def test_a_film_is_not_taken_for_audio(tmp_path):
    picture = ("-f", "lavfi", "-i", "color=s=16x16:d=0.1", "-c:v", "mpeg4", "-c:a", "pcm_s16le")
    with pytest.raises(UnsupportedInputError, match="without video"):
        split(transcoded(SOURCE, tmp_path / "a.mkv", *picture))


BIG, SIX = replace(CD, big_endian=True), replace(integers(16, 6), big_endian=True)
STORED = {
    "wav": wav(CD, DATA, bext(99), chunk(b"iXML", b"<BWFXML/>")),
    "aiff": aiff(BIG, pcm(BIG), chunk(b"NAME", b"Rain", ">")),
    "caf": caf(SIX, pcm(SIX), caf_chunk(b"chan", struct.pack(">III", 124 << 16 | 6, 0, 0))),
}


@pytest.mark.parametrize("format", STORED)
def test_wavpack_gives_back_the_file_that_it_stored(tmp_path, format):
    assert decoded(encoded(wavpack(STORED[format], tmp_path / "a.wv")), format) == (STORED[format], None)


def test_monkeys_audio_gives_back_the_file_that_it_stored():
    source = wav(CD, bytes(20000), bext(99), chunk(b"iXML", b"<BWFXML/>\n"))
    header, trailer = source[: -20000 - 18], source[-18:]
    assert converted(silent_ape(header=header, trailer=trailer), "wav") == (source, None)


def test_ape_items_are_kept_whatever_they_hold(tmp_path):
    (tmp_path / "rip.log").write_bytes(b"\xff\xferip")
    file = wavpack(SOURCE, tmp_path / "a.wv", "--write-binary-tag", f"Log=@{tmp_path / 'rip.log'}")
    assert b"\xff\xferip" in split(file).before and converted(file, "flac")[1].endswith("the APE item Log")
    file = wavpack(SOURCE, tmp_path / "a.wv") + ape_tag({b"Title": "Утро".encode("cp1251")})
    assert tags_of(file) == {"title": ["Утро"]}


@pytest.mark.parametrize(
    ("audio", "mask"),
    [
        (integers(16, 4), 0),
        (integers(8, 6), 3),
        (integers(24, 24), 0),
        (AudioFormat(7000, 64, "float", 4, 32), 0),
    ],
)
def test_wavpack_with_channels_that_have_no_speaker(tmp_path, audio, mask):
    stored = replace(audio, kind="unsigned") if audio.width == 1 else audio
    file = wavpack(wav(stored, pcm(stored), extensible=True, mask=mask), tmp_path / "a.wv")
    parts = split(file)
    assert (parts.source.audio, parts.samples, parts.kept.metadata().channel_mask) == (
        audio,
        pcm(audio),
        mask,
    )
    with pytest.raises(UnsupportedInputError, match="damaged"):
        split(file[:-900] + bytes(50) + file[-850:])


def test_a_missing_wvunpack_is_named_and_the_file_is_not_blamed(tmp_path, monkeypatch):
    file = wavpack(wav(integers(16, 4), pcm(integers(16, 4)), extensible=True, mask=3), tmp_path / "a.wv")
    monkeypatch.setattr(shutil, "which", lambda name: None)
    with pytest.raises(UnsupportedInputError, match=r"^FFmpeg cannot.*wvunpack.*not installed"):
        split(file)


@pytest.mark.parametrize("verify", [False, True])
def test_a_stream_of_release_1_still_counts_as_holding_its_source(tmp_path, monkeypatch, verify):
    def with_title(title, source=SOURCE):
        path = tmp_path / "a.wv"
        path.write_bytes(wavpack(source, path) + ape_tag({b"Title": title}))
        return path

    with monkeypatch.context() as release_1:
        blocks = flac_blocks.pack_blocks(flac_blocks.with_metadata([], Metadata([("title", "Rain")])))
        release_1.setattr("sparsecodec.containers.compressed.wavpack.kept_sections", lambda *_: blocks)
        sparsecodec.encode_file(with_title(b"Rain"), tmp_path / "a.spc", "fast", frame_seconds=0.1)
    assert (tmp_path / "a.spc").read_bytes()[4] == 1
    for given, expected in ([b"Rain"], True), ([b"Snow"], False), ([b"Rain", wav(CD, DATA[::-1])], False):
        assert sparsecodec.is_encoded(with_title(*given), tmp_path / "a.spc", verify=verify) == expected
