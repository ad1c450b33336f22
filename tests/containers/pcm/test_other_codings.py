"""Sun AU, NIST SPHERE, and G.711 in every container."""

import io
import lzma
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import sparsecodec
from bitstream.audio_format import AudioFormat
from corpus.signals import music
from tests.containers.builders import (
    CD,
    Pipe,
    au,
    converted,
    decoded,
    encoded,
    integers,
    pcm,
    sphere,
    split,
    tags_of,
    wav,
)

BIG = replace(CD, big_endian=True)


def companded(format, law, samples):
    file = io.BytesIO()
    soundfile.write(file, samples, 8000, law.upper(), format=format)
    return file.getvalue()


@pytest.mark.parametrize("opener", [io.BytesIO, Pipe])
@pytest.mark.parametrize("build", [au, sphere])
@pytest.mark.parametrize(
    "audio", [CD, BIG, integers(8, 1), replace(integers(24, 3), big_endian=True)], ids=str
)
def test_the_samples_are_found(build, audio, opener):
    parts = split(build(audio, pcm(audio)), opener)
    assert (parts.source.audio, parts.samples, parts.source.notice) == (audio, pcm(audio), None)
    assert split(build(audio, pcm(audio))[:-500], opener).source.is_cut_off


def test_an_au_of_unknown_size_and_a_sphere_that_is_compressed():
    assert split(au(BIG, pcm(BIG), size=0xFFFFFFFF), Pipe).samples == pcm(BIG)
    assert "shorten" in split(sphere(CD, bytes(99), "pcm,embedded-shorten-v2.00")).source.notice


@pytest.mark.parametrize(
    ("file", "tags"),
    [
        (au(BIG, pcm(BIG), b"A wren\0\0"), {"comment": ["A wren"]}),
        (sphere(BIG, pcm(BIG), more="speaker_id -s4 ab01\n"), {"speaker_id": ["ab01"]}),
    ],
    ids=["au", "sphere"],
)
def test_they_compress_as_a_wav_does_and_an_excerpt_stays_what_it_was(file, tags):
    stream = encoded(file)
    assert decoded(stream)[0] == file and len(stream) < len(encoded(wav(CD, pcm(CD)))) + 250
    excerpt, notice = decoded(stream, start=100)
    assert (excerpt[:4], tags_of(excerpt), notice) == (file[:4], tags, None)
    assert soundfile.read(io.BytesIO(excerpt), dtype="int16")[0].tobytes() == pcm(CD)[400:]


@pytest.mark.parametrize("law", ["ulaw", "alaw"])
@pytest.mark.parametrize("format", ["WAV", "W64", "AU", "AIFF", "CAF", "NIST"])
def test_g711_is_audio(format, law):
    file = companded(format, law, music(6000, 2, 16).astype("i2"))
    stream, expected = encoded(file), soundfile.read(io.BytesIO(file), dtype="int16")[0]
    assert decoded(stream)[0] == file and len(stream) < len(lzma.compress(file))
    assert sparsecodec.check_file(io.BytesIO(stream)).frames == 6000 and stream[4] == 2
    samples = sparsecodec.decompress(stream)[0]
    assert samples.dtype == "int16" and np.array_equal(samples, expected)
    assert np.array_equal(sparsecodec.decompress(stream, dtype="float64")[0], expected / 32768)
    excerpt = decoded(stream, start=1000)[0]
    assert soundfile.info(io.BytesIO(excerpt)).subtype == law.upper()
    assert np.array_equal(soundfile.read(io.BytesIO(excerpt), dtype="int16")[0], expected[1000:])


@pytest.mark.parametrize("law", ["ulaw", "alaw"])
def test_every_code_keeps_its_identity_and_has_its_value(law):
    file = au(AudioFormat(8000, 1, law, 1, 8), bytes(range(256)))
    stream, expected = encoded(file), soundfile.read(io.BytesIO(file), dtype="int16")[0]
    assert decoded(stream)[0] == file and converted(file, "raw")[0] == expected.tobytes()
    assert decoded(stream, "flac")[0][26:42].hex() == sparsecodec.info(io.BytesIO(stream)).pcm_md5


@pytest.mark.parametrize("law", ["ulaw", "alaw"])
def test_salvage_fills_g711_with_silence(law):
    stream = bytearray(encoded(companded("WAV", law, music(6000, 1, 16).astype("i2")), frame_seconds=0.25))
    stream[len(stream) // 2] ^= 1
    samples = soundfile.read(io.BytesIO(decoded(stream, keep_going=True)[0]), dtype="int16")[0]
    assert np.abs(samples[2000:4000]).max() <= 8
