"""The `light` preset. Every size is of a payload that decoded to its samples."""

import io

import numpy as np
import pytest

import sparsecodec
from corpus.signals import HARD_SIGNALS, hard_signal, music
from sparsecodec.codec.forward import payload
from sparsecodec.codec.payload_decoder import decode_channels, decode_frame
from sparsecodec.codec.search.forward.products import WEIGHT_ROWS, gram_width, multiply_columns, new_workspace
from tests.containers.builders import run
from tests.tools.payloads import audio_of, coloured_noise, payload_of, size_of
from tests.tools.streams import flipped, packet_starts, wav


@pytest.mark.parametrize("bits", [8, 16, 24, 32])
@pytest.mark.parametrize("name", HARD_SIGNALS)
def test_hard_signals_come_back(name, bits):
    samples = hard_signal(name, 5000, 2, bits)
    assert size_of(samples, "light", width=bits // 8) <= samples.size * bits // 8 + 1


@pytest.mark.parametrize("rows", [1, 15, 16, 31, 32, 33, 63, 64, 65, 2047, 2049, 40000])
def test_every_length_comes_back(rows):
    assert size_of(music(rows, 3), "light") <= 6 * rows + 1


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int32", "uint32", "int64", "float32", "float64"])
def test_every_dtype_costs_what_its_values_do(dtype):
    values = coloured_noise(9000, level=25) + 128
    samples = values.clip(0, 255).astype(dtype)
    stream = sparsecodec.compress(samples, 44100, "light")
    assert sparsecodec.decompress(stream)[0].tobytes() == samples.tobytes()
    assert len(stream) < 1.02 * len(sparsecodec.compress(values, 44100, "light"))


def test_silence_constants_and_copies_cost_next_to_nothing():
    noise = coloured_noise(16384, 1)
    others = np.hstack([noise, noise, -noise, 0 * noise, 0 * noise + 77])
    assert size_of(others, "light") < size_of(noise, "light") + 250


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_copied_float_channel_shares_its_low_bits_and_can_be_read_alone(dtype):
    left = (coloured_noise(16384, 1) * np.random.default_rng(0).uniform(1, 1.01, (16384, 1))).astype(dtype)
    assert size_of(np.hstack([left, left]), "light") < 1.01 * size_of(left, "light")
    stream = sparsecodec.compress(np.hstack([left, left]), 44100, "light")
    assert sparsecodec.decompress(stream, channels=[1])[0].tobytes() == left.tobytes()


def test_a_conditioning_is_shared_only_with_a_channel_that_has_one():
    with pytest.raises(sparsecodec.DamagedStreamError, match="shares the conditioning"):
        decode_frame(bytes([2, 1, 1, 0, 0]), audio_of(music(1)), 1)


def test_a_far_echo_and_a_mix_of_earlier_channels_are_found():
    white = np.random.default_rng(0).normal(scale=500, size=(8292, 12)).round()
    echoed = white[:, 0].copy()
    for row in range(90, len(echoed)):
        echoed[row] += round(0.9 * echoed[row - 90])
    assert size_of(echoed.astype("i2"), "light") < 1.02 * size_of(white[:, 0].astype("i2"), "light")
    mixed = np.column_stack([white, white[:, [1, 4, 6, 9]].sum(axis=1)]).astype("i2")
    assert size_of(mixed, "light") < 1.005 * size_of(white.astype("i2"), "light")


def test_a_thousand_channels_come_back_and_so_do_a_few_of_them():
    samples = (coloured_noise(200, 1024, level=50) + coloured_noise(200, 1, seed=1)).astype("i2")
    stream = sparsecodec.compress(samples, 30000, "light")
    assert len(stream) < 0.6 * samples.nbytes
    assert np.array_equal(sparsecodec.decompress(stream)[0], samples)
    assert np.array_equal(sparsecodec.read(io.BytesIO(stream), channels=[900, 3])[0], samples[:, [900, 3]])


def test_damage_costs_a_fraction_of_a_second():
    stream = sparsecodec.compress(music(88200), 44100, "light")
    assert stream[4] == 2, "release 1 must call it newer"
    damaged = io.BytesIO(flipped(stream, packet_starts(stream)[2] + 99))
    (damage,) = sparsecodec.decode_file(damaged, io.BytesIO(), keep_going=True).damage
    assert damage.stop - damage.start < 0.5 * 44100


def test_options_of_the_adaptive_filters_are_named_and_left_out():
    with pytest.warns(UserWarning, match="light"):
        stream = sparsecodec.compress(music(500), 8000, "light", order="bic")
    assert stream == sparsecodec.compress(music(500), 8000, "light")


def test_the_gram_matrix_is_that_of_the_weighted_columns():
    rng = np.random.default_rng(0)
    signal, weights = rng.normal(size=2000), rng.choice([0.0, 1.0, 4.0], 8)
    offsets, starts = np.r_[-900:-893, -500:-499, -40:1], np.array([0, 7, 8])
    gram = np.zeros((len(offsets), gram_width(len(offsets))))
    multiply_columns(new_workspace(len(offsets), 256), signal, 1000, offsets, starts, weights, gram)
    columns = signal[1000 + np.arange(256)[:, None] + offsets]
    expected = columns.T @ (np.repeat(weights, WEIGHT_ROWS)[:, None] * columns)
    np.testing.assert_allclose(gram[:, : len(offsets)], expected, atol=1e-9)


@pytest.mark.parametrize("name", ["cd/s01.flac", "cd/s56.flac", "wide/speech16-librispeech.flac"])
def test_it_is_smaller_than_flac(real_audio, name):
    samples, rate = sparsecodec.read_audio(real_audio(name), stop=100_000)
    flac = run("flac", "-8", "--no-padding", "-c", "-", stdin=wav(samples))
    assert len(sparsecodec.compress(samples, rate, "light")) < 0.98 * len(flac)


@pytest.mark.parametrize("wanted", [range(200), range(3, 200, 2)])
def test_the_parts_of_a_wide_frame_decode_in_any_order(wanted):
    samples = coloured_noise(11000, 200, level=30) + coloured_noise(11000, 1, seed=1)
    parts = []

    def last_first(jobs):
        parts.extend(job() for job in reversed(jobs))

    _, decoded = decode_channels(payload_of(samples, "light"), audio_of(samples), 11000, wanted, last_first)
    assert len(parts) == 8
    assert np.array_equal(decoded, samples[:, wanted])


@pytest.mark.parametrize("threads", [1, 2])
def test_a_wide_frame_is_split_only_for_several_threads(threads, monkeypatch):
    samples, splits = coloured_noise(11000, 200, level=30), []
    stream, find_starts = sparsecodec.compress(samples, 44100, "light"), payload._independent_starts
    monkeypatch.setattr(payload, "_independent_starts", lambda heads: splits.append(1) or find_starts(heads))
    assert np.array_equal(sparsecodec.decompress(stream, threads=threads)[0], samples)
    assert bool(splits) == (threads > 1)
