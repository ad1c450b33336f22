"""A conversion or an excerpt carries what its format can hold, and names the rest."""

import io
import struct
from dataclasses import replace

import mutagen
import numpy as np
import pytest
from mutagen import id3

import sparsecodec
from tests.containers.builders import (
    CD,
    PCM_GUID_TAIL,
    PNG,
    Pipe,
    aiff,
    bext,
    caf,
    caf_chunk,
    chunk,
    converted,
    decoded,
    encoded,
    info_list,
    integers,
    pcm,
    run,
    split,
    tags_of,
    wav,
)

DATA, BIG = pcm(CD, 3000), replace(CD, big_endian=True)


def body_of(file, name, order="<"):
    start = file.index(name) + 8
    return file[start : start + struct.unpack_from(order + "I", file, start - 4)[0]]


def layout_of(file, tmp_path):
    (tmp_path / "probed").write_bytes(file)
    return run(
        "ffprobe", "-of", "csv=p=0", "-show_entries", "stream=channel_layout", tmp_path / "probed"
    ).strip()


def surround(channels, layout):
    audio = replace(integers(16, channels), big_endian=True)
    return caf(audio, np.arange(1, channels + 1, dtype=">i2").tobytes(), caf_chunk(b"chan", layout))


def labels(*numbers):
    return struct.pack(">III", 0, 0, len(numbers)) + b"".join(struct.pack(">I16x", each) for each in numbers)


@pytest.mark.parametrize(
    ("layout", "order", "name"),
    [
        (struct.pack(">I8x", 124 << 16 | 6), [2, 3, 1, 6, 4, 5], b"5.1"),
        (struct.pack(">I8x", 128 << 16 | 8), [1, 2, 3, 4, 7, 8, 5, 6], b"7.1"),
        (struct.pack(">I8x", 133 << 16 | 3), [1, 2, 3], b"2.1"),
        (labels(1, 3, 2), [1, 3, 2], b"3.0"),
    ],
)
def test_channels_follow_their_speakers(tmp_path, layout, order, name):
    source = surround(len(order), layout)
    for format in ("flac", "wav"):
        file, notice = converted(source, format)
        assert (np.frombuffer(split(file).samples, "<i2").tolist(), notice) == (order, None)
        assert layout_of(file, tmp_path) == name
    same = converted(source, "aiff")[0]
    assert (split(same).samples, body_of(same, b"CHAN", ">")) == (split(source).samples, layout)


@pytest.mark.parametrize("format", ["caf", "aiff"])
def test_the_layout_that_a_flac_implies_is_stated(tmp_path, format):
    flac = converted(wav(integers(16, 6), pcm(integers(16, 6))), "flac")[0]
    assert layout_of(converted(flac, format)[0], tmp_path) == b"5.1(side)"


def test_a_layout_that_no_mask_can_say_is_named():
    assert "channel layout" in converted(surround(2, labels(204, 205)), "flac")[1]


def test_b_format_stays_b_format():
    audio, guid = integers(16, 4), bytes.fromhex("2107d3118644c8c1ca000000")
    source = wav(audio, pcm(audio), extensible=True).replace(PCM_GUID_TAIL, guid)
    assert (
        guid in converted(source, "wav", 10)[0] and guid in converted(converted(source, "caf")[0], "wav")[0]
    )
    assert "B-format" in converted(source, "flac")[1]


def test_a_recorders_notes_move_with_an_excerpt():
    xml = b"<BWFXML><SCENE>12A</SCENE><BWF_TIME_REFERENCE_LOW>%d</BWF_TIME_REFERENCE_LOW>"
    xml += b"<BWF_TIME_REFERENCE_HIGH>%d</BWF_TIME_REFERENCE_HIGH></BWFXML>"
    guano = b"GUANO|Version: 1.0\nTimestamp: 2024-05-06T%b+02:00\nLoc Position: 10.0 20.0\nLength: %d\n"
    notes = chunk(b"iXML", xml % (2**32 - 1, 0)) + chunk(b"guan", guano % (b"22:10:59", 3))
    stream = encoded(wav(replace(CD, sample_rate=1000), DATA, bext(2**32 - 1), notes))
    file, notice = decoded(stream, start=2000)
    assert bext(2**32 + 1999) in file and notice is None and b"id3 " not in file
    assert (body_of(file, b"iXML"), body_of(file, b"guan")) == (xml % (1999, 1), guano % (b"22:11:01", 1))
    file, notice = decoded(stream, "flac", start=2000)
    tags = tags_of(file)
    assert [tags[key] for key in ("time_reference", "scene", "loc position")] == [
        ["4294969295"],
        ["12A"],
        ["10.0 20.0"],
    ]
    assert notice.endswith(": the iXML chunk")


def wav_markers(points, loops):
    cues = b"".join(struct.pack("<II4s8xI", name, row, b"data", row) for name, row in points.items())
    names = b"".join(chunk(b"labl", struct.pack("<I", name) + b"bird\0") for name in points)
    sampler = struct.pack("<12xI12xI4x", 57, len(loops)) + b"".join(
        struct.pack("<8xII8x", *loop) for loop in loops
    )
    return (
        chunk(b"cue ", struct.pack("<I", len(points)) + cues)
        + chunk(b"smpl", sampler)
        + chunk(b"LIST", b"adtl" + names)
    )


def test_loops_and_cue_points_move_with_an_excerpt():
    source = wav(
        CD, DATA, after=wav_markers({1: 50, 2: 700}, [(500, 999), (900, 2000)]) + chunk(b"regn", b"ab")
    )
    file, notice = converted(source, "wav", 100, 1000)
    assert wav_markers({2: 600}, [(400, 899)]) in file
    assert notice.endswith(": the regn chunk, a loop that reaches outside the excerpt")
    assert converted(source, "flac")[1].count("chunk") == 4


def test_cue_points_and_loops_cross_between_wav_and_aiff():
    file, notice = converted(wav(CD, DATA, after=wav_markers({7: 50}, [(500, 999)])), "aiff")
    assert struct.unpack(">B7x6H", body_of(file, b"INST", ">")) == (57, 1, 2, 3, 0, 0, 0) and notice is None
    assert body_of(file, b"MARK", ">").startswith(struct.pack(">HHI5pxHI", 3, 1, 50, b"bird", 2, 500))
    again, notice = converted(file, "wav")
    assert struct.unpack("<12xI12xI12xII8x", body_of(again, b"smpl")) == (57, 1, 500, 999) and notice is None
    assert struct.unpack_from("<24xI", body_of(again, b"cue ")) == (50,) and b"bird" in body_of(
        again, b"LIST"
    )


def test_a_bext_chunk_survives_a_time_as_flac():
    again, notice = converted(converted(wav(CD, DATA, bext(99)), "flac")[0], "wav")
    assert (again, notice) == (wav(CD, DATA, bext(99)), None)


def test_tags_that_a_piped_stream_reveals_too_late_are_named():
    stream = encoded(wav(CD, DATA, after=info_list(INAM=b"Rain")))
    assert "the tag title" in sparsecodec.decode_file(Pipe(stream), io.BytesIO(), format="flac").notice


def test_aiff_markers_move_with_an_excerpt():
    def markers(points):
        table = struct.pack(">H", len(points)) + b"".join(
            struct.pack(">HI", *each) + b"\2ab\0" for each in points.items()
        )
        return chunk(b"MARK", table, ">") + chunk(b"INST", struct.pack(">8x3H6x", 1, 2, 3), ">")

    file, notice = converted(aiff(BIG, DATA, markers({1: 5, 2: 200, 3: 900})), "aiff", 100, 900)
    assert markers({2: 100, 3: 800}) in file and notice is None


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("春の小川、雨", "cp932"),
        ("東京駅", "cp932"),
        ("Утро в лесу", "cp1251"),
        ("春天的小河", "gb2312"),
        ("아침의 숲속", "euc_kr"),
        ("Été à Noël", "cp1252"),
        ("It’s “ok”", "cp1252"),
        ("Grüße", "cp1252"),
        ("a\x81", "latin-1"),
    ],
)
def test_a_code_page_is_recognised_and_its_bytes_are_carried(text, encoding):
    source = wav(CD, DATA, info_list(INAM=text.encode(encoding)))
    assert tags_of(source) == tags_of(converted(source, "flac")[0]) == {"title": [text]}
    assert info_list(INAM=text.encode(encoding)) in converted(source, "wav", 1)[0]


def test_a_cset_chunk_decides():
    source = wav(
        CD, DATA, info_list(INAM="Βροχή".encode("cp1253")), chunk(b"CSET", struct.pack("<H6x", 1253))
    )
    assert tags_of(source) == {"title": ["Βροχή"]}


@pytest.mark.parametrize("version", [3, 4])
def test_id3_frames_get_the_names_that_taggers_use_and_come_back(version):
    frames = [
        id3.TSOP(text=["Ann, X"]),
        id3.TCMP(text=["1"]),
        id3.TRCK(text=["3/12"]),
        id3.TPE1(text=["Änn", "夏"]),
        id3.TCON(text=["(17)"]),
        id3.TXXX(desc="MusicBrainz Album Id", text=["1111"]),
        id3.UFID("http://musicbrainz.org", b"aaaa"),
        id3.POPM("x", 196),
        id3.APIC(mime="image/png", type=4, desc="夏", data=PNG),
    ]
    tag, packed = id3.ID3(), io.BytesIO()
    for frame in frames:
        tag.add(frame)
    tag.save(packed, v2_version=version, v23_sep=None)
    source = aiff(BIG, DATA, after=chunk(b"ID3 ", packed.getvalue(), ">"))
    flac, notice = converted(source, "flac")
    assert mutagen.File(io.BytesIO(flac)).tags.as_dict() == {
        "artistsort": ["Ann, X"],
        "compilation": ["1"],
        "tracknumber": ["3"],
        "tracktotal": ["12"],
        "artist": ["Änn", "夏"],
        "genre": ["Rock"],
        "musicbrainz_albumid": ["1111"],
        "musicbrainz_trackid": ["aaaa"],
    }
    assert notice.endswith(": the ID3 frame POPM")
    tag.add(id3.TCON(text=["Rock"]))
    for file, lost in ((converted(source, "wav")[0], ()), (converted(flac, "aiff")[0], ("POPM:x",))):
        found = mutagen.File(io.BytesIO(file)).tags
        assert {key: found[key].pprint() for key in found} == {
            key: tag[key].pprint() for key in tag if key not in lost
        }


def test_tags_and_pictures_that_a_format_has_no_place_for_are_named():
    assert converted(wav(CD, DATA, info_list(INAM=b"Rain")), "wave64")[1].endswith(": the tag title")
