import io
from dataclasses import replace

import pytest

from tests.containers.builders import (
    CD,
    Pipe,
    aiff,
    caf,
    ffmpeg,
    info_list,
    pcm,
    rf64,
    run,
    split,
    wav,
    wave64,
)

DATA = pcm(CD)


@pytest.mark.parametrize("opener", [io.BytesIO, Pipe])
@pytest.mark.parametrize("build", [wav, rf64, wave64, aiff, caf])
def test_a_believable_length_that_exceeds_the_data_is_named(build, opener):
    file = build(replace(CD, big_endian=build is aiff), DATA)
    whole, cut = split(file, opener).source, split(file[:-2000], opener).source
    assert not whole.is_cut_off and whole.notice is None
    assert cut.is_cut_off and "states 1500 samples, and only 1000" in cut.notice


@pytest.mark.parametrize("code", [1, 0x55])
def test_a_lost_last_chunk_is_a_cut_too(code):
    tags = info_list(INAM=b"Rain on the roof")
    assert split(wav(CD, DATA, after=tags, code=code)[: -len(tags)], Pipe).source.is_cut_off


@pytest.mark.parametrize("size", [0, 0x7FFF0000, 0x7FFFFFFF, 1 << 31, 0xFFFFFFFF - 36])
def test_placeholders_stay_quiet(size):
    assert split(wav(CD, DATA, size=size, total=size + 36), Pipe).source.notice is None


@pytest.mark.parametrize("format", ["wav", "aiff", "w64", "caf"])
def test_what_ffmpeg_and_sox_write_to_a_pipe_stays_quiet(format):
    raw = ("-t", "s16", "-r", "44100", "-c", "2", "-", "-b", "24")
    for file in (
        ffmpeg("-f", "s16le", "-i", "-", "-f", format, "-", stdin=DATA),
        run("sox", *raw, "-t", format, "-", stdin=DATA),
    ):
        assert split(file, Pipe).source.notice is None
