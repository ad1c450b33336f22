"""Reading some channels only, and threads that share the channels of one frame."""

import io
import threading

import numpy as np
import pytest

import sparsecodec
from sparsecodec.codec.backward.channel import CodedChannel
from tests.tools.streams import RATE, take, wav

MUSIC = take(1500, 4)
TWINS = np.column_stack([MUSIC, MUSIC[:, 1], -MUSIC[:, 2]])
FLOATS = (MUSIC * np.float32(0.37) + np.random.default_rng(0).random(MUSIC.shape, "f4")).astype("f4")
FLOATS[[3, 700], 1] = np.nan
SIGNALS = {
    "twins": TWINS,
    "floats": FLOATS,
    "scaled": MUSIC / 32768,
    "gaps": np.rint((MUSIC >> 7) * 3.7).astype("i2"),
    "noise": np.random.default_rng(0).integers(0, 256, (1500, 4), "u1"),
    "wide": MUSIC * np.array([1, 1, 2**40, 1]) + np.array([0, 10**18, 0, -5]),
}


@pytest.fixture
def decoded_channels(monkeypatch):
    """Notes the thread that decodes each channel."""
    threads, decode = [], CodedChannel.decode
    monkeypatch.setattr(
        CodedChannel, "decode", lambda *given: threads.append(threading.get_ident()) or decode(*given)
    )
    return threads


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("preset", ["fast", "high"])
def test_any_choice_is_a_choice_of_columns(name, preset):
    samples = SIGNALS[name]
    stream = sparsecodec.compress(samples, RATE, preset, frame_seconds=0.1)
    for channels in [0], [3, 1], (-1, 2, 2), slice(1, None, 2), np.arange(samples.shape[1]) > 1:
        found, _ = sparsecodec.read(io.BytesIO(stream), 700, 900, channels=channels, always_2d=True)
        np.testing.assert_array_equal(found, samples[700:900, channels], strict=True)


def test_every_way_to_read_takes_channels():
    stream = sparsecodec.compress(MUSIC, RATE, "fast")
    assert np.array_equal(sparsecodec.decompress(stream, channels=2)[0], MUSIC[:, 2])
    blocks = sparsecodec.blocks(io.BytesIO(stream), 400, channels=[2, 0])
    assert np.array_equal(np.concatenate(list(blocks)), MUSIC[:, [2, 0]])
    for file in stream, wav(MUSIC):
        assert np.array_equal(sparsecodec.read_audio(io.BytesIO(file), channels=[1])[0], MUSIC[:, 1])
    with sparsecodec.open(io.BytesIO(stream), channels=[3, 2]) as reader:
        assert (reader.channels, reader.info.channels) == (2, 4)
        assert np.array_equal(reader.read(10), MUSIC[:10, [3, 2]])
        assert np.array_equal(reader.read(10, channels=[0, 1]), MUSIC[10:20, :2])
        assert np.array_equal(next(reader.blocks(10, channels=1)), MUSIC[20:30, 1])


@pytest.mark.parametrize("channels", [[], [4], [-5], [0.5], "left", [[0, 1]], slice(4, None)])
def test_a_wrong_choice_says_what_is_there(channels):
    with pytest.raises(ValueError, match="from 0 to 3"):
        sparsecodec.decompress(sparsecodec.compress(MUSIC[:50], RATE, "fast"), channels=channels)


def test_only_what_a_channel_depends_on_is_decoded(decoded_channels):
    stream = sparsecodec.compress(MUSIC, RATE, "fast")
    sparsecodec.decompress(stream, channels=[0])
    assert len(decoded_channels) == 1
    sparsecodec.decompress(stream, channels=[1])
    assert len(decoded_channels) == 3


def test_threads_share_the_channels_of_one_frame(decoded_channels, monkeypatch):
    stream = sparsecodec.compress(MUSIC, RATE, "paper")  # Its channels stand alone.
    sparsecodec.decompress(stream, threads=1)
    assert set(decoded_channels) == {threading.get_ident()}
    both, decode = threading.Barrier(2, timeout=60), CodedChannel.decode
    monkeypatch.setattr(CodedChannel, "decode", lambda *given: (both.wait(), decode(*given))[1])
    assert np.array_equal(sparsecodec.decompress(stream, threads=2)[0], MUSIC)
    assert len(set(decoded_channels)) == 2
