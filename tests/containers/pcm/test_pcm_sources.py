import io
import struct
from dataclasses import replace

import numpy as np
import pytest

from bitstream.audio_format import AudioFormat
from bitstream.errors import LimitExceededError, UnsupportedInputError
from sparsecodec.containers import open_source, read_tags
from tests.containers.builders import (
    CD,
    Pipe,
    aiff,
    ape_tag,
    caf,
    caf_chunk,
    chunk,
    fmt_body,
    generated,
    id3v1,
    id3v2,
    info_list,
    integers,
    mutated,
    pcm,
    rf64,
    riff,
    split,
    w64_chunk,
    wav,
    wave64,
)

BIG = replace(CD, big_endian=True)
DATA = pcm(CD)
FMT, LIST = chunk(b"fmt ", fmt_body(CD)), info_list(INAM=b"Take 1")
LYRICS = b"LYRICSBEGININD0000210000021LYRICS200"
both_ways = pytest.mark.parametrize("opener", [io.BytesIO, Pipe], ids=["file", "pipe"])

SAME_SAMPLES = {
    "plain": wav(CD, DATA),
    "extensible": wav(CD, DATA, extensible=True),
    "fmt after data": riff(chunk(b"data", DATA), LIST, FMT),
    "fmt after data of size 0": riff(chunk(b"data", DATA, size=0), FMT),
    "sizes 0": wav(CD, DATA, size=0, total=0),
    "sizes of an empty file": wav(CD, DATA, size=0, total=36),
    "sizes of the last flush": wav(CD, DATA, size=2000, total=2036),
    "size 0, then chunks": wav(CD, DATA, after=LIST, size=0),
    "placeholder, then chunks and tags": wav(CD, DATA, after=LIST, size=0xFFFFFFFF) + id3v1(b"a"),
    "size a little too large": wav(CD, DATA, after=LIST, size=len(DATA) + 8),
    "total too small": wav(CD, DATA, after=LIST, total=4),
    "ends in a sample": wav(CD, DATA + b"abc", size=10**6, pad=b""),
    "ends in a later chunk": wav(CD, DATA, after=LIST)[:-7],
    "pad missing": wav(CD, DATA, chunk(b"note", b"odd", pad=b"")),
    "pad is a letter": wav(CD, DATA, chunk(b"note", b"odd", pad=b"x")),
    "wrong size before": wav(CD, DATA, chunk(b"note", b"some metadata here", size=9999999)),
    "zeros between chunks": wav(CD, DATA, bytes(38)),
    "large chunk before": wav(CD, DATA, chunk(b"JUNK", bytes(17 << 20))),
    "unknown chunk after": wav(CD, DATA, after=chunk(b"ResU", bytes(range(256)))),
    "zeros after": wav(CD, DATA) + bytes(3000),
    "noise after": wav(CD, DATA) + np.random.default_rng(0).bytes(3000),
    "second file after": wav(CD, DATA) * 2,
    "two tags before": id3v2(TIT2="a") + id3v2(500, TIT2="b") + bytes(77) + wav(CD, DATA),
    "ape before": ape_tag({b"Title": b"a"}) + wav(CD, DATA),
    "three tags after": wav(CD, DATA, size=0) + ape_tag({b"Title": b"a"}) + LYRICS + id3v1(b"a"),
    "rf64": rf64(CD, DATA, after=LIST),
    "bw64": rf64(CD, DATA, chunk(b"axml", b"<a/>"), magic=b"BW64"),
    "rf64 never finished": rf64(CD, DATA, size=0),
    "wave64": wave64(CD, DATA, w64_chunk(b"junk", b"abc"), w64_chunk(b"levl", b"abcde")),
    "wave64 from a pipe": wave64(CD, DATA, size=2**63 - 25),
    "sowt": aiff(CD, DATA),
    "little-endian caf": caf(CD, DATA, caf_chunk(b"free", bytes(99)), caf_chunk(b"info", bytes(4))),
    "caf of unknown size": caf(CD, DATA, size=-1),
}
SAME_BIG_SAMPLES = {
    "rifx": wav(BIG, pcm(BIG)),
    "extensible rifx": wav(BIG, pcm(BIG), extensible=True),
    "aiff": aiff(BIG, pcm(BIG)),
    "twos": aiff(BIG, pcm(BIG), code=b"twos"),
    "ssnd offset": aiff(BIG, pcm(BIG), offset=13),
    "comm last": aiff(BIG, pcm(BIG), sound_first=True),
    "aiff from a pipe": aiff(BIG, pcm(BIG), size=0),
    "caf": caf(BIG, pcm(BIG)),
}


@both_ways
@pytest.mark.parametrize("name", [*SAME_SAMPLES, *SAME_BIG_SAMPLES])
def test_the_samples_are_found(name, opener):
    audio = CD if name in SAME_SAMPLES else BIG
    parts = split({**SAME_SAMPLES, **SAME_BIG_SAMPLES}[name], opener)
    assert (parts.source.audio, parts.samples) == (audio, pcm(audio))
    assert parts.source.is_cut_off or parts.source.notice is None


@both_ways
def test_samples_that_spell_a_chunk_name_do_not_end_a_stale_size(opener):
    data = DATA[:2000] + b"(#)#" + DATA[2004:]
    assert split(wav(CD, data, size=2000, total=2036), opener).samples == data


@pytest.mark.parametrize(("row_bytes", "bits", "width"), [(8, 24, 4), (0, 16, 2), (2, 16, 2), (4, 24, 3)])
def test_a_header_that_contradicts_itself_is_settled_by_the_samples(row_bytes, bits, width):
    audio = integers(8 * width)
    body = struct.pack("<HHIIHH", 1, 2, 44100, 44100 * row_bytes, row_bytes, bits)
    assert split(riff(chunk(b"fmt ", body), chunk(b"data", pcm(audio)))).source.audio.width == width


@both_ways
@pytest.mark.parametrize(
    "file", [wav(CD, b""), wav(CD, b"", after=LIST), aiff(BIG, b""), caf(CD, b"", size=-1)]
)
def test_no_samples_is_valid(file, opener):
    parts = split(file, opener)
    assert parts.source.audio.channels == 2 and parts.samples == b""


def test_a_fractional_rate_is_kept():
    audio = replace(BIG, sample_rate=22254.5)
    assert [split(build(audio, DATA)).source.audio for build in (aiff, caf)] == [audio, audio]


@both_ways
def test_raw_pcm_is_all_samples_whatever_it_looks_like(opener):
    file, audio = wav(CD, DATA) + b"x", AudioFormat(8000, 1, "unsigned", 2, 16, True)
    parts = split(file, opener, audio)
    assert (parts.source.audio, parts.samples, parts.after) == (audio, file[:-1], b"x")


def test_raw_pcm_has_a_limit_on_channels():
    with pytest.raises(LimitExceededError, match="1025"):
        split(DATA, raw=integers(16, 1025))


NOT_PCM = {
    "ADPCM": wav(CD, DATA, code=0x11),
    "MP3": wav(CD, DATA, code=0x55),
    "64-bit integers": wav(integers(64), DATA),
    "16-bit floats": wav(CD, DATA, code=3),
    "1025 channels": wav(integers(16, 1025), DATA),
    "no data chunk": riff(FMT, LIST),
    "no fmt chunk": riff(chunk(b"data", DATA)),
    "IMA ADPCM": aiff(BIG, DATA, code=b"ima4"),
    "AAC": caf(CD, DATA, code=b"aac "),
}


@both_ways
@pytest.mark.parametrize("reason", NOT_PCM)
def test_what_is_not_pcm_is_kept_with_the_reason(reason, opener):
    source = split(NOT_PCM[reason], opener).source
    assert source.audio is None and source.exact and reason in source.notice


@pytest.mark.parametrize(
    "file", [b"", b"RIFF", b"hello\n" * 99, DATA, b"RIFF\0\0\0\0AVI LIST", id3v2(TIT2="a")]
)
def test_what_is_no_container_is_refused(file):
    with pytest.raises(UnsupportedInputError, match=r"WAV.*AIFF.*FLAC.*raw PCM"):
        split(file)


def test_raw_samples_that_start_like_mp3_are_told_of_the_raw_options():
    with pytest.raises(UnsupportedInputError, match="raw PCM"):
        split(b"\xff\xfb\x90\0" + DATA)


@pytest.mark.parametrize(("length", "change"), [(100, "shrank"), (10**5, "grew")])
def test_a_file_that_changes_while_it_is_read_is_refused(length, change):
    file = io.BytesIO(wav(CD, DATA))
    source = open_source(file)
    file.truncate(100)
    file.seek(length - 1)
    file.write(b"x")
    with pytest.raises(UnsupportedInputError, match=change):
        list(source.pieces(100))


@both_ways
def test_generated_containers_give_their_samples(opener):
    for seed in range(200):
        file, audio, data = generated(seed)
        parts = split(file, opener)
        assert (parts.source.audio, parts.samples) == (audio, data), seed


def test_mutated_containers_are_kept_whole_or_refused():
    rng, outcomes = np.random.default_rng(1), {"samples": 0, "packed": 0, "refused": 0}
    tagged = wav(CD, DATA[:400], LIST + chunk(b"bext", bytes(610)), chunk(b"id3 ", id3v2(TIT2="a")))
    originals = [tagged, *(generated(seed)[0] for seed in range(60))]
    for number in range(1500):
        file = mutated(originals[number % len(originals)], rng)
        try:
            parts = split(file, Pipe if number % 2 else io.BytesIO)
        except UnsupportedInputError:
            outcomes["refused"] += 1
            continue
        read_tags(*parts.kept)
        outcomes["samples" if parts.source.audio else "packed"] += 1
    assert min(outcomes.values()) > 60, outcomes
