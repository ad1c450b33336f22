import io

import numpy as np
import pytest
import soundfile

import sparsecodec
from tests.tools.streams import RATE, Pipe, decoded, take

SAMPLES = take(4500)


@pytest.mark.parametrize("shape", [(300,), (100, 3), (0, 2)])
@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", ">i2", ">f4"])
def test_every_bit_pattern_keeps_its_dtype_and_shape(dtype, shape):
    dtype = np.dtype(dtype)
    samples = np.frombuffer(np.random.default_rng(0).bytes(2400), dtype)[: np.prod(shape)].reshape(shape)
    result, rate = sparsecodec.decompress(sparsecodec.compress(samples, 12.5, "fast"))
    assert (result.dtype.name, result.shape, rate) == (dtype.name, shape, 12.5)
    assert result.astype(dtype).tobytes() == samples.tobytes()


def test_any_memory_layout_is_taken():
    for samples in (np.asfortranarray(SAMPLES), SAMPLES[::-3, ::-1], SAMPLES[:, :1]):
        result, _ = sparsecodec.decompress(sparsecodec.compress(samples, RATE, "fast"), always_2d=True)
        assert np.array_equal(result, samples)


def test_24_bits_are_read_back_as_given_and_decode_to_a_24_bit_wav():
    samples = take(500, bits=24)
    stream = sparsecodec.compress(samples, np.int64(RATE), "fast", bits=24)
    assert np.array_equal(sparsecodec.decompress(stream)[0], samples)
    with soundfile.SoundFile(io.BytesIO(decoded(stream))) as file:
        assert (file.format, file.subtype) == ("WAV", "PCM_24")
        assert np.array_equal(file.read(dtype="int32"), samples << 8)


@pytest.mark.parametrize(
    ("samples", "options", "kind", "message"),
    [
        (np.zeros(4, np.float16), {}, TypeError, "expected samples of dtype int8, .*not float16"),
        (np.zeros(4, complex), {}, TypeError, "expected samples of dtype"),
        (np.zeros((2, 2, 2)), {}, ValueError, r"rows × channels.*\(2, 2, 2\)"),
        (np.zeros((2, 44100)), {}, ValueError, "transpose"),
        (np.zeros((5, 0)), {}, ValueError, "1 to 1024 channels"),
        (np.float32(1), {}, ValueError, "expected a 1-D array"),
        (np.int32([2**23]), {"bits": 24}, ValueError, "expected 24-bit values"),
        (np.int16([1]), {"bits": 24}, ValueError, "expected bits=16"),
        (np.int16([1]), {"sample_rate": float("nan")}, ValueError, "sample_rate must be"),
        (np.int16([1]), {"preset": "best"}, ValueError, "preset must be one of"),
    ],
)
def test_a_wrong_call_says_what_was_expected_and_writes_nothing(tmp_path, samples, options, kind, message):
    with pytest.raises(kind, match=message):
        sparsecodec.write(tmp_path / "a.spc", samples, **{"sample_rate": RATE, **options})
    assert not list(tmp_path.iterdir())


def test_more_channels_than_rows_are_stored_with_a_warning_at_the_callers_line(tmp_path):
    sideways = SAMPLES[:20].T
    with pytest.warns(UserWarning, match=r"shape \(2, 20\).* transpose it") as caught:
        stream = sparsecodec.compress(sideways, RATE, "light")
        sparsecodec.write(tmp_path / "a.spc", sideways, RATE, "light")
    assert [warning.filename for warning in caught] == [__file__] * 2
    assert np.array_equal(sparsecodec.decompress(stream)[0], sideways)


@pytest.mark.filterwarnings("error")
def test_square_and_empty_arrays_and_short_blocks_get_no_warning():
    sparsecodec.compress(SAMPLES[:2], RATE, "light")
    sparsecodec.compress(SAMPLES[:0], RATE, "light")
    with sparsecodec.Writer(io.BytesIO(), RATE, 2, "int16", "light") as writer:
        writer.write(SAMPLES[:1])


@pytest.mark.filterwarnings("error")
def test_narrow_numpy_scalars_count_as_their_values():
    options = {"frame_seconds": np.uint8(2), "threads": np.int8(1), "bits": np.int8(16)}
    stream = sparsecodec.compress(SAMPLES, np.float16(500), np.str_("light"), **options)
    assert stream == sparsecodec.compress(SAMPLES, 500, "light", frame_seconds=2)
    assert sparsecodec.compress(SAMPLES, 500, "light", frame_seconds=np.float16(2)) == stream
    blocks = sparsecodec.blocks(io.BytesIO(stream), np.uint8(250), overlap=np.uint8(0))
    assert [len(block) for block in blocks] == [250] * 18


def test_the_stream_does_not_depend_on_the_blocks():
    streams = set()
    for size in (7, 2000, 2001, 4500):
        with sparsecodec.Writer(pipe := Pipe(), RATE, 2, "int16", "fast", frame_seconds=0.25) as writer:
            for start in range(0, len(SAMPLES), size):
                writer.write(block := SAMPLES[start : start + size].copy())
                block[:] = 0
        streams.add(bytes(pipe.written))
    (stream,) = streams
    assert np.array_equal(sparsecodec.decompress(stream)[0], SAMPLES)


def test_a_wrong_block_is_refused_and_the_writer_goes_on(tmp_path):
    with sparsecodec.Writer(tmp_path / "a.spc", RATE, 2, "int16", "fast") as writer:
        with pytest.raises(TypeError, match="expected samples of dtype int16, not float64"):
            writer.write(SAMPLES / 2)
        with pytest.raises(ValueError, match="expected frames × 2 channels"):
            writer.write(SAMPLES[:, 0])
        writer.write(SAMPLES)
        assert not (tmp_path / "a.spc").exists()
    assert np.array_equal(sparsecodec.read(tmp_path / "a.spc")[0], SAMPLES)
    writer.close()
    with pytest.raises(ValueError, match="closed"):
        writer.write(SAMPLES)


def test_an_unfinished_writer_leaves_no_file(tmp_path):
    with pytest.raises(KeyError), sparsecodec.Writer(tmp_path / "a.spc", RATE, 2, "int16") as writer:
        writer.write(SAMPLES)
        raise KeyError
    with pytest.warns(RuntimeWarning, match="never closed"):
        sparsecodec.Writer(tmp_path / "b.spc", RATE, 2, "int16").write(SAMPLES)
    assert not list(tmp_path.iterdir())
