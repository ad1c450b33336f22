import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

import sparsecodec
from bitstream.stream.borrowed_file import END_BYTES
from tests.tools.streams import RATE, CountingFile, Pipe, decoded, encoded, split_packets, take, wav

SAMPLES = take()
SLICES = [
    (0, None),
    (1999, 2001),
    (2000, 4000),
    (-10, None),
    (5, -8000),
    (70, 60),
    (8400, 10**9),
    (10**9, None),
]


@pytest.fixture(scope="module")
def stream():
    return encoded(wav(SAMPLES))


@pytest.mark.parametrize(("start", "stop"), SLICES)
def test_start_and_stop_are_a_slice(stream, start, stop):
    flac = decoded(stream, format="flac")
    results = [sparsecodec.read_audio(Pipe(data), start, stop) for data in (stream, wav(SAMPLES), flac)]
    for samples, rate in [sparsecodec.read(io.BytesIO(stream), start, stop), *results]:
        assert (samples.dtype, rate, samples.flags.writeable) == (np.int16, RATE, True)
        assert np.array_equal(samples, SAMPLES[start:stop])


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("bits", [8, 16, 24, 32])
def test_floats_are_scaled_as_soundfile_does(bits, dtype):
    source = wav(take(500, 1, bits), bits)
    samples, _ = sparsecodec.decompress(encoded(source), dtype=dtype)
    assert samples.dtype == dtype
    assert np.array_equal(samples, soundfile.read(io.BytesIO(source), dtype=dtype)[0])


def test_an_integer_dtype_keeps_the_values_or_is_refused(stream):
    assert np.array_equal(sparsecodec.decompress(stream, dtype="int64")[0], SAMPLES)
    for dtype in ("int8", "uint16", "complex64"):
        with pytest.raises(TypeError, match="expected dtype float32, float64, int16 or a wider integer"):
            sparsecodec.decompress(stream, dtype=dtype)


def test_a_second_of_an_hour_reads_only_both_ends_and_its_frames():
    rate = 100  # With 4 s frames, an hour has as many of them as at any rate.
    samples = np.zeros(3600 * rate, np.int16)
    samples[1790 * rate : 1810 * rate] = take(20 * rate, 1)[:, 0]
    stream = sparsecodec.compress(samples, rate, "fast", frame_seconds=4, threads=1)
    _, *frames, _ = split_packets(stream)
    file, start = CountingFile(stream), 1799 * rate + rate // 2
    assert np.array_equal(sparsecodec.read(file, start, start + rate)[0], samples[start : start + rate])
    assert (len(frames), file.count) == (900, 2 * END_BYTES + frames[449].size + frames[450].size)


def test_short_reads_read_each_frame_once(stream):
    with sparsecodec.open(file := CountingFile(stream)) as reader:
        parts = [reader.read(300) for _ in range(30)]
    assert np.array_equal(np.concatenate(parts), SAMPLES)
    assert file.count < len(stream) + END_BYTES
    assert not file.closed
    with pytest.raises(ValueError, match="closed"):
        reader.read()


def test_seeking_is_a_files(stream):
    with sparsecodec.open(io.BytesIO(stream)) as reader:
        assert (reader.seek(5000), reader.seek(-1500, io.SEEK_CUR)) == (5000, 3500)
        assert reader.info.frames == reader.frames == len(SAMPLES)
        assert np.array_equal(reader.read(10), SAMPLES[3500:3510])
        assert np.array_equal(next(reader.blocks(600)), SAMPLES[3510:4110])
        assert reader.tell() == 4110
        for position in (-1, len(SAMPLES) + 1):
            with pytest.raises(ValueError, match="expected a position from 0 to 8500"):
                reader.seek(position)


@pytest.mark.parametrize(("size", "overlap"), [(700, 0), (2000, 0), (5000, 1), (1024, 768), (10**12, 0)])
def test_blocks_are_soundfiles(stream, size, overlap):
    options = {"overlap": overlap, "start": 100, "stop": 8100, "dtype": "float32"}
    ours = list(sparsecodec.blocks(io.BytesIO(stream), size, **options))
    theirs = list(soundfile.blocks(io.BytesIO(wav(SAMPLES)), min(size, 9000), **options))
    assert len(ours) == len(theirs)
    assert all(map(np.array_equal, ours, theirs))


def test_changing_a_result_changes_no_later_one(stream):
    with sparsecodec.open(io.BytesIO(stream)) as reader:
        reader.read(100)[:] = 0
        reader.seek(0)
        for number, block in enumerate(reader.blocks(100, overlap=50, frames=300)):
            assert np.array_equal(block, SAMPLES[50 * number :][:100])
            block[:] = 0


def test_threads_that_share_a_reader_get_every_block_once(stream):
    with sparsecodec.open(io.BytesIO(stream)) as reader, ThreadPoolExecutor(4) as callers:
        parts = sorted(callers.map(lambda _: reader.read(500).tobytes(), range(17)))
    assert parts == sorted(part.tobytes() for part in np.split(SAMPLES, 17))


def test_progress_counts_the_bytes_asked_for(stream):
    calls = []
    sparsecodec.read(io.BytesIO(stream), 1500, 2100, progress=lambda *call: calls.append(call))
    assert calls == [(0, 2400), (2000, 2400), (2400, 2400)]
