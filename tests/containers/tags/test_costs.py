"""Each parser's work grows no faster than its input, and stops at the limit on items."""

import io
import struct
import sys
import tracemalloc
import zlib
from dataclasses import replace

import pytest

from sparsecodec import UnsupportedInputError
from sparsecodec.containers import KeptBytes, open_source
from sparsecodec.containers.flac.ogg import page_crc
from sparsecodec.containers.tags import metadata
from sparsecodec.containers.tags.discs.cue_sheets import parse_block, parse_text
from sparsecodec.containers.tags.discs.tracks import Disc
from sparsecodec.containers.tags.edits import edits_of, with_edits
from sparsecodec.containers.tags.outer_tags import to_synchsafe
from sparsecodec.containers.tags.text import decode_any
from tests.containers.builders import CD, aiff, ape_tag, caf, caf_chunk, chunk, converted, wav
from tests.containers.flac.test_rebuilding import FIVES, HEADER, frame

BIG = replace(CD, big_endian=True)


def cost(job):
    """The calls that `job` makes, and the peak of its memory."""
    calls = 0

    def count(*_):
        nonlocal calls
        calls += 1

    tracemalloc.start()
    sys.setprofile(count)
    try:
        job()
        return calls, tracemalloc.get_traced_memory()[1]
    finally:
        sys.setprofile(None)
        tracemalloc.stop()


def assert_linear(make_job, count=15):
    make_job(1)()  # Imports and caches are not its cost.
    usual, tenfold = cost(make_job(count)), cost(make_job(10 * count))
    assert tenfold[0] < 13 * usual[0] and tenfold[1] < 13 * usual[1]


def id3_frame(name, body, flags=0):
    return name + to_synchsafe(len(body)) + bytes([0, flags]) + body


def id3_tag(frames):
    return b"ID3\4\0\0" + to_synchsafe(len(frames)) + frames


def in_wav(chunks):
    return KeptBytes("wav", wav(CD, b"", chunks), b"")


def in_id3(frames):
    return in_wav(chunk(b"id3 ", id3_tag(frames)))


def numbered(count, make):
    return b"".join(make(b"%04d" % number) for number in range(count))


def flac_block(kind, body):
    return bytes([kind]) + len(body).to_bytes(3) + body


def in_flac(blocks):
    return KeptBytes("flac", b"fLaC" + blocks + flac_block(0x81, b""), b"")


def comments(count):
    return flac_block(4, struct.pack("<II", 0, count) + numbered(count, lambda n: b"\6\0\0\0a=" + n))


def info(name, count):
    return chunk(b"LIST", b"INFO" + chunk(b"INAM", name) * count)


MANY = {
    "ID3 frames": lambda n: in_id3(id3_frame(b"TIT2", b"\0a") * n),
    "ID3 frames that say nothing": lambda n: in_id3(id3_frame(b"TLEN", b"") * n),
    "ID3 genres": lambda n: in_id3(id3_frame(b"TCON", b"\0" + b"(1)(2)\0" * n)),
    "ID3 values in UTF-16": lambda n: in_id3(id3_frame(b"TPE1", b"\2" + b"\0a\0\0" * n)),
    "ID3 values of a long key": lambda n: in_id3(id3_frame(b"TXXX", b"\0" + b"K" * 999 + b"\0a" * n)),
    "ID3 pictures": lambda n: in_id3(id3_frame(b"APIC", b"\0image/png\0\3\0x") * n),
    "ID3 chapters": lambda n: in_id3(id3_frame(b"CHAP", bytes(17) + id3_frame(b"TIT2", b"\0a") * 3) * n),
    "ID3 frames that inflate": lambda n: in_id3(id3_frame(b"PRIV", zlib.compress(bytes(900)), 8) * n),
    "ID3 tags": lambda n: in_wav(numbered(n, lambda k: id3_tag(id3_frame(b"TXXX", b"\0" + k + b"\0a")))),
    "APE items": lambda n: KeptBytes("wav", b"", ape_tag({b"k%d" % k: b"a" for k in range(n)})),
    "APE values": lambda n: KeptBytes("wav", b"", ape_tag({b"Artist": b"a\0" * n})),
    "INFO texts": lambda n: in_wav(info(b"ab", n)),
    "INFO lists": lambda n: in_wav(numbered(n, lambda k: info(k, 2))),
    "GUANO lines": lambda n: in_wav(chunk(b"guan", b"a: b\n" * n)),
    "iXML references": lambda n: in_wav(chunk(b"iXML", b"<NOTE>" + b"&amp;" * n + b"</NOTE>")),
    "iXML elements": lambda n: in_wav(chunk(b"iXML", b"<A><B/><!---->" * n)),
    "chunks in a FLAC": lambda n: in_flac(
        flac_block(2, b"riff" + wav(CD, b"")) + numbered(n, lambda k: flac_block(2, b"riff" + info(k, 2)))
    ),
    "AIFF comments": lambda n: KeptBytes(
        "aiff", aiff(BIG, b"", chunk(b"COMT", n.to_bytes(2) + (bytes(7) + b"\2ab") * n, ">")), b""
    ),
    "CAF texts": lambda n: KeptBytes("caf", caf(CD, b"", caf_chunk(b"info", bytes(4) + b"a\0b\0" * n)), b""),
    "FLAC comments": lambda n: in_flac(comments(n)),
    "FLAC blocks": lambda n: in_flac(comments(2) * n),
}


@pytest.mark.parametrize("name", MANY)
def test_ten_times_the_tags_cost_ten_times_as_much(name):
    assert_linear(lambda count: MANY[name](count).metadata)


@pytest.mark.parametrize("name", MANY)
def test_reading_stops_at_the_limit_and_says_so(name, monkeypatch):
    assert metadata.PAST_THE_LIMITS not in MANY[name](500).metadata().natives
    monkeypatch.setattr(metadata, "MAX_ITEMS", 50)
    found = MANY[name](500).metadata()
    assert metadata.PAST_THE_LIMITS in found.natives
    assert found.items_read < 200 and len(found.tags) + len(found.pictures) + len(found.natives) < 200


@pytest.mark.parametrize("name", ["GUANO lines", "iXML elements"])
def test_an_edit_of_ten_times_the_chunk_costs_ten_times_as_much(name):
    def job(count):
        found = MANY[name](count).metadata()
        return lambda: with_edits(found, edits_of({"a": "c", "note": "d", "time_reference": 1}))

    assert_linear(job)


def test_a_conversion_names_the_tags_past_the_limit(monkeypatch):
    monkeypatch.setattr(metadata, "MAX_ITEMS", 50)
    assert "past the limits" in converted(wav(CD, bytes(4), info(b"ab", 500)), "caf")[1]


def test_id3_headers_that_claim_the_rest_of_the_file_do_not_each_copy_it():
    kept = in_wav(b"ID3\4\0\0\x7f\x7f\x7f\x7f" * 500 + bytes(100_000))
    assert cost(kept.metadata)[1] < 10 * len(kept.before)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Été à Paris ", "cp1252"),
        ("Летний дождь ", "cp1251"),
        ("東京の夏", "cp932"),
        ("여름 비가 온다 ", "euc_kr"),
    ],
)
def test_guessing_the_code_page_of_a_long_text_takes_little_memory(text, encoding):
    whole = "plain " * 1000 + text * 5000
    data = whole.encode(encoding)
    assert decode_any(data) == whole
    assert cost(lambda: decode_any(data))[1] < 8 * len(data)


def test_a_long_text_in_utf16_takes_little_memory():
    kept = in_id3(id3_frame(b"TIT2", b"\2" + b"\0a" * 200_000))
    assert cost(kept.metadata)[1] < 8 * len(kept.before)


def test_cue_sheets():
    def text(count, head=""):
        sheet = head + "".join(
            f"TRACK {k} AUDIO\nREM GENRE a\nINDEX 01 {k}:00:00\n" for k in range(1, count + 1)
        )
        return lambda: Disc(parse_text(sheet, 44100), 1 << 40, {}).tracks()

    def block(count):
        tracks = (struct.pack(">QB26xBQB3x", 588 * k, k, 1, 0, 1) for k in range(1, count + 1))
        body = bytes(395) + bytes([count + 1]) + b"".join(tracks)
        return lambda: Disc(parse_block(body), 1 << 40, {}).tracks()

    assert_linear(text)
    assert_linear(block, 20)
    with pytest.raises(UnsupportedInputError, match="over 131072 lines"):
        parse_text("\n" * (1 << 20), 44100)
    with pytest.raises(UnsupportedInputError, match="over 16 MiB"):
        text(999, "".join(f"REM KEY{k} a\n" for k in range(999)))()


@pytest.mark.parametrize("format", ["wav", "aiff"])
def test_markers(format):
    def job(count):
        points = b"".join(struct.pack("<6I", k, 1, 0, 0, 0, 1) for k in range(count))
        labels = b"".join(chunk(b"labl", struct.pack("<I4s", k, b"bird")) for k in range(count))
        chunks = chunk(b"cue ", struct.pack("<I", count) + points) + chunk(b"LIST", b"adtl" + labels)
        return lambda: converted(wav(CD, bytes(40), chunks), format, 1, 5)

    assert_linear(job)


@pytest.mark.parametrize("number", [b"\0", b"\xc0\x81"], ids=["rebuilt", "kept as they are"])
def test_flac_frames(number):
    def job(count):
        file = HEADER + frame(number, FIVES) * count
        return lambda: list(open_source(io.BytesIO(file), rebuildable=True).pieces(4096))

    assert_linear(job, 4)


def test_ogg_pages():
    def page(number, body):
        def with_crc(crc):
            return struct.pack("<4sxB8xIIIBB", b"OggS", 4, 1, number, crc, 1, len(body)) + body

        return with_crc(page_crc(with_crc(0)))

    def job(count):
        frames = (page(number + 1, frame(chr(number).encode(), FIVES)) for number in range(count))
        file = page(0, b"\x7fFLAC\1\0\0\0" + HEADER) + b"".join(frames)
        return lambda: list(open_source(io.BytesIO(file)).pieces(4096))

    assert_linear(job)
