"""Real files from end to end: they come back exactly, and cost what a clean file costs."""

import csv
import hashlib
import io
import sys
from functools import cache

import numpy as np
import pytest

import sparsecodec
from sparsecodec import AudioFormat, SparseCodecError
from tests.containers.builders import (
    CD,
    PNG,
    Pipe,
    ffmpeg,
    flac,
    generated,
    integers,
    mutated,
    pcm,
    run,
    split,
    wav,
    words,
)

WAVPACK_FLOAT_MIX = 119_904
SPCODEC = (sys.executable, "-c", "from spcodec.main import main; main()")


def encoded(data, preset="normal", opener=io.BytesIO, **options):
    target = io.BytesIO()
    sparsecodec.encode_file(opener(data), target, preset, **options)
    return target.getvalue()


def decoded(stream, **options):
    target = io.BytesIO()
    sparsecodec.decode_file(io.BytesIO(stream), target, **options)
    return target.getvalue()


@cache
def round_trip(data):
    stream = encoded(data)
    assert decoded(stream) == data
    return sparsecodec.info(io.BytesIO(stream))


def allowance(twin):
    return 1.02 * round_trip(twin).size + 1000


def test_every_odd_file_comes_back_and_costs_what_its_twin_costs(real_audio):
    folder = real_audio("odd")
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert {row["file"] for row in rows} == {path.name for path in folder.iterdir()} - {"expected.csv"}
    for row in rows:
        about = round_trip((folder / row["file"]).read_bytes())
        assert (about.channels, about.frames) == (int(row["channels"] or 0), int(row["frames"] or 0)), row
        if row["compresses_like"]:
            assert about.size <= allowance((folder / row["compresses_like"]).read_bytes()), row


def test_full_mantissa_floats_are_smaller_than_in_wavpack(real_audio):
    assert round_trip((real_audio("odd/float-mix.wav")).read_bytes()).size < WAVPACK_FLOAT_MIX


@pytest.mark.parametrize("folder", ["surround", "edge"])
def test_flac_files_keep_their_md5_and_shrink(real_audio, folder):
    paths = sorted(real_audio(folder).glob("*.flac"))
    assert paths
    for path in paths:
        original = path.read_bytes()
        stream = encoded(original)
        assert decoded(stream) == original, path.name
        assert sparsecodec.info(io.BytesIO(stream)).pcm_md5 == original[26:42].hex(), path.name
        assert len(stream) < len(original), path.name


def other_forms():
    values = np.frombuffer(pcm(CD, 12000), "<i2").astype(np.int64)
    floats, doubles = AudioFormat(44100, 2, "float", 4, 32), AudioFormat(44100, 2, "float", 8, 64)
    specials = (values / 32768).astype("<f4")
    specials.view("<u4")[[5, 900, 7000, 7001]] = 0x7FA00001, 0xFF800000, 0x80000000, 1
    strays = values << 8
    strays[[3, 5000, 20001]] += 1
    return {
        "16 in 32": wav(integers(32), words(values << 16, integers(32))),
        "16 in the low bytes of 32": wav(integers(32), words(values, integers(32))),
        "16 in 24 with strays": wav(integers(24), words(strays, integers(24))),
        "float64": wav(doubles, (values / 32768).tobytes()),
        "float32 with specials": wav(floats, specials.tobytes()),
        "float32 scaled by 32767": wav(floats, (values / 32767).astype("<f4").tobytes()),
        "float32 not scaled": wav(floats, values.astype("<f4").tobytes()),
        "a copy and a negation": wav(
            integers(16, 4), words(np.hstack([values.reshape(-1, 2), values.reshape(-1, 2) * [1, -1]]), CD)
        ),
    }


@pytest.mark.parametrize("name", other_forms())
def test_integers_in_another_form_cost_what_the_integers_cost(name):
    assert round_trip(other_forms()[name]).size <= allowance(wav(CD, pcm(CD, 12000)))


def test_generated_and_mutated_containers_come_back_or_are_refused():
    rng, restored = np.random.default_rng(3), 0
    for seed in range(1000, 1040):
        file, audio, data = generated(seed)
        stream = encoded(file, "fast", Pipe if seed % 2 else io.BytesIO)
        about = sparsecodec.info(io.BytesIO(stream))
        assert (about.channels, about.frames * audio.row_bytes) == (audio.channels, len(data)), seed
        assert decoded(stream) == file, seed
        file = mutated(file, rng)
        try:
            stream = encoded(file, "fast")
        except SparseCodecError:
            continue
        assert decoded(stream) == file, seed
        restored += 1
    assert restored > 20


def test_raw_samples_of_any_bit_pattern_come_back():
    rng = np.random.default_rng(4)
    layouts = [(kind, width) for kind in ("signed", "unsigned") for width in (1, 2, 3, 4)]
    for kind, width in [*layouts, ("float", 4), ("float", 8)]:
        for big_endian in (False, width > 1):
            audio = AudioFormat(8000, int(rng.choice([1, 2, 5])), kind, width, 8 * width, big_endian)
            data = pcm(audio, 600) + rng.bytes(rng.integers(400))
            assert decoded(encoded(data, raw=audio)) == data, audio


def test_a_flac_comes_back_with_its_tags_and_as_a_wav(tmp_path):
    (tmp_path / "cover.png").write_bytes(PNG)
    flac(CD, pcm(CD), tmp_path / "a.flac", "-T", "TITLE=Rain", f"--picture={tmp_path / 'cover.png'}")
    sparsecodec.encode_file(tmp_path / "a.flac", tmp_path / "a.spc")
    assert sparsecodec.info(tmp_path / "a.spc").tags == {"title": "Rain"}
    for name in ("b.flac", "b.wav"):
        sparsecodec.decode_file(tmp_path / "a.spc", tmp_path / name)
        parts = split((tmp_path / name).read_bytes())
        metadata = parts.kept.metadata()
        assert (parts.source.container, parts.samples) == (name[2:], pcm(CD))
        assert (metadata.tags, metadata.pictures[0].data) == ([("title", "Rain")], PNG)


@pytest.mark.parametrize("name", ["valid-20-dirty.wav", "24-in-32.wav", "sowt.aifc", "cut-short.wav"])
def test_an_odd_file_converts_to_a_flac_of_the_same_samples(real_audio, name):
    original = (real_audio(f"odd/{name}")).read_bytes()
    converted = decoded(encoded(original, "fast"), format="flac")
    run("flac", "-stw", "-", stdin=converted)
    assert converted[26:42] == hashlib.md5(split(original).samples).digest()


def test_a_conversion_that_would_change_samples_leaves_no_file(tmp_path):
    audio = AudioFormat(44100, 2, "float", 4, 32)
    with pytest.raises(sparsecodec.UnsupportedInputError, match="FLAC cannot hold floating-point"):
        sparsecodec.decode_file(io.BytesIO(encoded(wav(audio, pcm(audio)))), tmp_path / "a.flac")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("format", ["wav", "aiff", "caf", "w64", "flac"])
def test_what_ffmpeg_writes_to_a_pipe_is_read(format):
    piped = ffmpeg("-f", "wav", "-i", "-", "-f", format, "-", stdin=wav(CD, pcm(CD, 5001)))
    assert decoded(encoded(piped, "fast", Pipe), format="raw") == pcm(CD, 5001)


@pytest.mark.parametrize("format", ["wav", "aiff", "aifc", "w64", "caf", "flac"])
def test_what_sox_writes_to_a_pipe_is_read(format):
    raw = ("-t", "raw", "-r", "44100", "-c", "2", "-e", "signed", "-b", "16", "-L")
    piped = run("sox", *raw, "-", "-t", format, "-", stdin=pcm(CD, 5001))
    assert decoded(encoded(piped, "fast", Pipe), format="raw") == pcm(CD, 5001)


def test_the_command_stands_between_ffmpeg_and_sox(tmp_path):
    piped = ffmpeg("-f", "wav", "-i", "-", "-f", "wav", "-", stdin=wav(CD, pcm(CD, 30000)))
    run(*SPCODEC, "encode", "-", tmp_path / "a.spc", stdin=piped)
    restored = run(*SPCODEC, "decode", tmp_path / "a.spc", "-")
    assert restored == piped
    assert run("sox", "-t", "wav", "-", "-t", "raw", "-L", "-", stdin=restored) == pcm(CD, 30000)
