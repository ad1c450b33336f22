import struct
import sys
from dataclasses import replace

import pytest

from sparsecodec.containers import read_tags
from tests.containers.builders import (
    CD,
    aiff,
    ape_tag,
    caf,
    caf_chunk,
    chunk,
    id3v1,
    id3v2,
    info_list,
    pcm,
    rf64,
    run,
    split,
    w64_chunk,
    wav,
    wave64,
)

DATA, BIG = pcm(CD, 100), replace(CD, big_endian=True)
INFO = info_list(INAM="Été".encode())
TITLED = {
    "info before": wav(CD, DATA, INFO),
    "info after a partial sample": wav(CD, DATA + b"x", after=INFO),
    "info in windows-1252": wav(CD, DATA, info_list(INAM="Été".encode("cp1252"))),
    "info after a wrong size": wav(CD, DATA, chunk(b"note", b"ab", size=10**8) + INFO),
    "info in rifx": wav(BIG, DATA, chunk(b"LIST", b"INFO" + chunk(b"INAM", "Été".encode(), ">"), ">")),
    "info in rf64": rf64(CD, DATA, after=INFO),
    "info without samples": wav(CD, b"", after=INFO),
    "info after mp3": wav(CD, DATA, after=INFO, code=0x55),
    "id3 chunk": wav(CD, DATA, after=chunk(b"id3 ", id3v2(TIT2="Été"))),
    "id3 over info": wav(CD, DATA, info_list(INAM=b"?t?"), chunk(b"id3 ", id3v2(TIT2="Été"))),
    "id3 first": id3v2(TIT2="Été") + wav(CD, DATA),
    "id3 last": wav(CD, DATA) + id3v2(TIT2="Été"),
    "id3v1": wav(CD, DATA) + id3v1("Été".encode("latin-1")),
    "ape over id3v1": wav(CD, DATA) + ape_tag({b"Title": "Été".encode()}) + id3v1(b"Ete"),
    "aiff name": aiff(BIG, DATA, chunk(b"NAME", "Été".encode(), ">")),
    "aiff id3": aiff(BIG, DATA, after=chunk(b"ID3 ", id3v2(TIT2="Été"), ">")),
    "caf info": caf(CD, DATA, caf_chunk(b"info", b"\0\0\0\1title\0" + "Été\0".encode())),
}


@pytest.mark.parametrize("name", TITLED)
def test_the_title_is_found(name):
    assert read_tags(*split(TITLED[name]).kept) == {"title": "Été"}


def test_keys_are_the_same_in_every_kind_of_tag():
    files = [
        wav(CD, DATA, info_list(IART=b"A", IPRD=b"B", ICRD=b"2001", IPRT=b"3")),
        id3v2(TPE1="A", TALB="B", TYER="2001", TRCK="3") + wav(CD, DATA),
        wav(CD, DATA) + ape_tag({b"Artist": b"A", b"Album": b"B", b"Year": b"2001", b"Track": b"3"}),
    ]
    for file in files:
        assert read_tags(*split(file).kept) == {
            "artist": "A",
            "album": "B",
            "date": "2001",
            "tracknumber": "3",
        }


@pytest.mark.parametrize(("build", "wrap"), [(wav, chunk), (wave64, w64_chunk)])
def test_bext(build, wrap):
    body = struct.pack(
        "<256s32s32s10s8sQ256x", b"Scene 4", b"Recorder", b"", b"2024-05-06", b"07:08:09", 2**33
    )
    assert read_tags(*split(build(CD, DATA, wrap(b"bext", body + b"A=PCM\r\n"))).kept) == {
        "description": "Scene 4",
        "originator": "Recorder",
        "origination_date": "2024-05-06",
        "origination_time": "07:08:09",
        "time_reference": str(2**33),
        "coding_history": "A=PCM",
    }


def test_aiff_comments():
    body = b"\0\2" + b"".join(bytes(6) + struct.pack(">H", 3) + text + b"\0" for text in (b"one", b"two"))
    assert read_tags(*split(aiff(BIG, DATA, chunk(b"COMT", body, ">"))).kept) == {"comment": "one; two"}


def test_a_large_ape_tag_is_not_taken_for_a_chunk():
    file = wav(CD, DATA) + ape_tag({b"Cover Art (Front)": b"a.png\0" + bytes(600_000)})
    metadata = split(file).kept.metadata()
    assert len(metadata.pictures) == 1 and not metadata.natives


def test_reading_tags_loads_no_numpy():
    script = (
        "import sys; from sparsecodec.containers import read_tags;"
        "print(read_tags('wav', sys.stdin.buffer.read(), b''), {'numpy', 'av'} & set(sys.modules))"
    )
    assert run(sys.executable, "-c", script, stdin=id3v2(TIT2="a")).strip() == b"{'title': 'a'} set()"
