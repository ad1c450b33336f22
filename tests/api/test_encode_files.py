import io
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sparsecodec
from corpus.signals import wav_bytes, white_noise
from sparsecodec import AudioFormat, SparseCodecError, UnsupportedInputError
from sparsecodec.codec import payload_encoder
from tests.tools.streams import RATE, TITLE, Pipe, chunk, decoded, encoded, take, wav

SOURCE = wav(take(), after=TITLE)


@pytest.mark.parametrize("frames", [0, 1, 1999, 2000, 2001, 4000])
def test_any_length_comes_back(frames):
    source = wav(take(frames + 1)[1:], after=TITLE)
    stream = encoded(source, verify=True)
    assert decoded(stream) == source
    assert sparsecodec.info(io.BytesIO(stream)).frames == frames


def test_long_non_audio_data_is_packed():
    source = wav(take(100), before=chunk(b"JUNK", bytes(2_200_000)))
    stream = encoded(source)
    assert len(stream) < 5000
    assert decoded(stream) == source


def test_pipes_work_on_every_side():
    packed, unpacked = Pipe(), Pipe()
    there = sparsecodec.encode_file(Pipe(SOURCE), packed, "fast", verify=True)
    back = sparsecodec.decode_file(Pipe(packed.written), unpacked)
    assert unpacked.written == SOURCE
    sizes = len(SOURCE), len(packed.written)
    assert (there.source_size, there.target_size) == (back.target_size, back.source_size) == sizes


def test_neither_threads_nor_concurrent_calls_change_the_stream():
    budget = sparsecodec.ThreadBudget(2)
    with ThreadPoolExecutor(4) as callers:
        streams = set(
            callers.map(lambda threads: encoded(SOURCE, threads=threads), [1, 2, 7, budget, budget])
        )
    assert [decoded(stream, threads=3) for stream in streams] == [SOURCE]


def test_white_noise_grows_by_at_most_a_thousandth():
    source = wav_bytes(white_noise(2 * 44100))
    stream = encoded(source, frame_seconds=None)
    assert len(stream) <= 1.001 * len(source)
    assert decoded(stream) == source


def test_progress_rises_to_the_total():
    calls = []
    encoded(SOURCE, progress=lambda *call: calls.append(call))
    assert calls == sorted(set(calls))
    assert (calls[0], calls[-1], len(calls)) == ((0, len(SOURCE)), (len(SOURCE), len(SOURCE)), 8)


@pytest.mark.parametrize(
    ("name", "extension"),
    [("a.WAV", ".WAV"), ("a.dat", ".dat"), ("a", ".wav"), ("a.spc", ".wav"), ("a. b", ".wav")],
)
def test_the_extension_is_kept_if_it_is_a_plain_word(tmp_path, name, extension):
    (tmp_path / name).write_bytes(wav(take(10)))
    sparsecodec.encode_file(tmp_path / name, tmp_path / "out.spc")
    assert sparsecodec.info(tmp_path / "out.spc").extension == extension


@pytest.mark.parametrize("source_is_pipe", [False, True])
def test_verify_keeps_a_wrong_stream_from_getting_its_name(tmp_path, monkeypatch, source_is_pipe):
    monkeypatch.setattr(payload_encoder, "encode_frame", lambda data, audio, preset: bytes(1 + len(data)))
    source = Pipe(SOURCE) if source_is_pipe else io.BytesIO(SOURCE)
    with pytest.raises(SparseCodecError, match="failed verification"):
        sparsecodec.encode_file(source, tmp_path / "out.spc", verify=True)
    assert not list(tmp_path.iterdir())
    with pytest.raises(SparseCodecError, match="other samples"):
        sparsecodec.encode_file(io.BytesIO(SOURCE), Pipe(), verify=True)


@pytest.mark.parametrize(("kind", "total"), [(io.BytesIO, 2 * len(SOURCE)), (Pipe, None)])
def test_progress_covers_the_second_pass_of_verify(tmp_path, kind, total):
    calls = []
    sparsecodec.encode_file(
        kind(SOURCE), tmp_path / "a", "fast", verify=True, progress=lambda *c: calls.append(c)
    )
    assert calls[-1] == (2 * len(SOURCE), total)


def test_a_source_that_is_rewritten_meanwhile_is_refused(tmp_path):
    source = tmp_path / "in.wav"
    source.write_bytes(SOURCE)
    with pytest.raises(UnsupportedInputError, match=r"in\.wav: it changed"):
        sparsecodec.encode_file(
            source, tmp_path / "out.spc", "fast", progress=lambda *_: os.utime(source, (5, 5))
        )
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize(
    "raw",
    [
        AudioFormat(-1, 1, "signed", 2, 16),
        AudioFormat(8000, 0, "signed", 2, 16),
        AudioFormat(8000, 1, "float", 2, 16),
        AudioFormat(8000, 1, "signed", 2, 17),
        AudioFormat(8000, 1, "int", 2, 16),
    ],
)
def test_an_impossible_raw_format_is_a_wrong_call(raw):
    with pytest.raises(ValueError, match="must be"):
        encoded(bytes(8), raw=raw)


@pytest.mark.parametrize("source", [io.StringIO("RIFF"), b"RIFF"])
def test_text_files_and_bytes_are_a_wrong_call(source):
    with pytest.raises(TypeError, match="expected a path or a binary file object"):
        sparsecodec.encode_file(source, io.BytesIO())


@pytest.mark.skipif(not shutil.which("flac"), reason="flac is not installed")
@pytest.mark.parametrize("bits", [8, 12, 16, 20, 24])
def test_the_pcm_md5_is_flacs(tmp_path, bits):
    samples, width = take(3000, bits=bits).astype(">i4") << 32 - bits, (bits + 7) // 8
    data = samples.astype(">i4").reshape(-1, 1).view(np.uint8)[:, :width].tobytes()
    stream = encoded(data, raw=AudioFormat(RATE, 2, "signed", width, bits, big_endian=True))
    (tmp_path / "a.wav").write_bytes(as_wav := decoded(stream, format="wav"))
    subprocess.run(["flac", "-s", tmp_path / "a.wav"], check=True)
    flac = (tmp_path / "a.flac").read_bytes()
    for each in (stream, encoded(as_wav), encoded(flac)):
        about = sparsecodec.info(io.BytesIO(each))
        assert (about.pcm_md5, about.bits) == (flac[26:42].hex(), bits)


def test_a_false_claim_of_unused_bits_does_not_reach_the_md5():
    samples = take(3000, bits=12) << 4
    samples[-1] |= 1
    claimed, true = (
        encoded(samples.tobytes(), raw=AudioFormat(RATE, 2, "signed", 2, bits)) for bits in (12, 16)
    )
    first, second = (sparsecodec.info(io.BytesIO(stream)) for stream in (claimed, true))
    assert (first.bits, first.pcm_md5) == (16, second.pcm_md5)
    for file in (claimed, Pipe(claimed)):
        assert np.array_equal(sparsecodec.read_audio(io.BytesIO(decoded(file, format="flac")))[0], samples)
