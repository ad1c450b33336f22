"""The default takes frames of 8 s for audio that repeats itself, and of 4 s for the rest."""

import io

import numpy as np
import pytest

import sparsecodec
from bitstream.audio_format import AudioFormat
from bitstream.stream.records import Header
from corpus.signals import music, wav_bytes
from sparsecodec.codec.presets import PRESETS
from sparsecodec.containers import Piece
from sparsecodec.pipeline.framing import choose_frames
from tests.tools.payloads import coloured_noise

RATE = 8000
SHORT = 4 * RATE
FRESH = coloured_noise(10 * RATE, 1)
LOOP = np.resize(FRESH[: 3 * RATE + 1], FRESH.shape)


def frame_length(stream):
    return sparsecodec.info(io.BytesIO(stream)).frame_length


def framed(samples, **options):
    """The frames' length, once the samples have come back."""
    stream = sparsecodec.compress(samples, RATE, **options)
    assert sparsecodec.decompress(stream)[0].tobytes() == samples.tobytes()
    return frame_length(stream)


def with_specials(samples):
    samples[[5, 50, 500], 0] = np.nan, np.inf, -np.inf
    return samples


@pytest.mark.parametrize(
    "samples",
    [
        LOOP,
        LOOP[: 5 * RATE],
        np.vstack([coloured_noise(8 * RATE, 1, seed=1), LOOP]),
        np.hstack([coloured_noise(len(LOOP), 1, seed=1), 2 * LOOP]),
        LOOP.astype(np.int64) << 40,
        (LOOP + 20000).astype(np.uint16),
        with_specials(LOOP * 2.0**-70),
    ],
    ids=["loop", "short", "late", "second channel", "wide", "unsigned", "tiny floats"],
)
def test_a_loop_gets_long_frames(samples):
    assert framed(samples) == 2 * SHORT


@pytest.mark.parametrize(
    "samples",
    [
        FRESH,
        music(len(FRESH), sample_rate=RATE),
        np.zeros(len(FRESH), np.float32),
        np.rint(9000 * np.sin(0.3 * np.arange(len(FRESH))) + FRESH[:, 0] / 300).astype(np.int16),
        LOOP[:SHORT],
        LOOP[: SHORT + 1],
        np.vstack([LOOP[:SHORT], coloured_noise(SHORT, 1, seed=1)]),
    ],
    ids=["noise", "music", "silence", "tone", "one frame", "one row more", "repeats within a frame"],
)
def test_other_audio_keeps_short_frames(samples):
    assert framed(samples) == SHORT


def test_the_users_frames_and_other_presets_are_kept():
    assert framed(LOOP, frame_seconds=4) == framed(LOOP, preset="fast") == SHORT


def test_threads_do_not_change_the_stream():
    assert sparsecodec.compress(LOOP, RATE, threads=1) == sparsecodec.compress(LOOP, RATE, threads=3)


def test_a_recording_does_not_wait():
    file = io.BytesIO()
    with sparsecodec.Writer(file, RATE, 1, "int16") as writer:
        writer.write(LOOP)
    assert frame_length(file.getvalue()) == SHORT


def test_encoding_and_recompressing_a_file_choose_alike(tmp_path):
    wav, direct, recoded = (tmp_path / name for name in ("loop.wav", "direct.spc", "recoded.spc"))
    wav.write_bytes(wav_bytes(LOOP, RATE) + b"trailing bytes")
    sparsecodec.encode_file(wav, direct, verify=True)
    sparsecodec.encode_file(wav, recoded, "fast")
    sparsecodec.recompress_file(recoded, "normal")
    assert recoded.read_bytes() == direct.read_bytes()
    assert sparsecodec.info(direct).frame_length == 2 * SHORT


@pytest.mark.parametrize(
    ("piece", "most"), [(Piece(True, bytes(2 * SHORT)), 8), (Piece(False, bytes(1 << 20)), 33)]
)
def test_only_the_start_of_a_source_is_held(piece, most):
    header = Header(
        AudioFormat(RATE, 1, "signed", 2, 16), SHORT, "wav", ".wav", "normal", rows=10**9, exact=True
    )
    source = iter([piece] * 1000)
    pieces = choose_frames(header, PRESETS["normal"], source)[1]
    assert source.__length_hint__() == 1000 - most
    assert sum(1 for _ in pieces) == 1000
