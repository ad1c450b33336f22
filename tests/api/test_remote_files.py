"""What reading over HTTP costs, counted by the server. fsspec's own cache is off, so a read is a request."""

import io

import numpy as np
import pytest

import sparsecodec
from bitstream.stream import indexed
from bitstream.stream.parity import ParityLayout, likely_stream_sizes
from tests.tools.file_objects import http_server
from tests.tools.streams import RATE, TITLE, decoded, encoded, flipped, is_short, take, wav

fsspec = pytest.importorskip("fsspec")
pytest.importorskip("aiohttp")

INFO_BYTES = 64_000
SAMPLES = take(30_000)
WAV = wav(SAMPLES, before=TITLE)
LONG = np.resize(SAMPLES[:4, 0], 4 * 3000)

# Each makes a stream, whose first channel has these samples.
STREAMS = {
    "a WAV": (lambda: encoded(WAV, "light"), SAMPLES),
    "a FLAC": (lambda: encoded(decoded(encoded(WAV, "light"), format="flac"), "light"), SAMPLES),
    "recovery": (lambda: encoded(WAV, "light", recovery=40), SAMPLES),
    "tags": (lambda: sparsecodec.compress(SAMPLES, RATE, "light", tags={"notes": "n" * 20_000}), SAMPLES),
    "the short form": (lambda: sparsecodec.compress(SAMPLES[:9000], RATE, "light"), SAMPLES),
    "a long index": (lambda: sparsecodec.compress(LONG, 4, "fast", frame_seconds=1), LONG[:, np.newaxis]),
}


@pytest.fixture(scope="module")
def server():
    with http_server() as server:
        yield server


@pytest.fixture
def served(server):
    def open_url(content, **options):
        server.content = content
        server.sent.clear()
        system = fsspec.filesystem("http", use_listings_cache=False)
        return system.open(server.url, **{"cache_type": "none", **options})

    return open_url


@pytest.mark.parametrize("name", STREAMS)
def test_opening_takes_three_reads_and_a_crop_one_more(server, served, name):
    make, samples = STREAMS[name]
    stream = make()
    assert is_short(stream) == (name == "the short form")
    with served(stream) as file, sparsecodec.open(file) as reader:
        assert len(server.sent) <= (3 if name == "a long index" else 2)
        server.sent.clear()
        reader.seek(3900)
        assert np.array_equal(reader.read(5000, always_2d=True), samples[3900:8900])
        assert len(server.sent) == 1


def test_an_excerpt_of_several_frames_is_one_read_too(server, served):
    stream = encoded(WAV, "light")
    with served(stream) as file:
        assert decoded(file, start=9000, stop=19_000) == decoded(stream, start=9000, stop=19_000)
    assert len(server.sent) == 3


def test_a_long_read_and_blocks_hold_only_so_much_at_a_time(server, served, monkeypatch):
    monkeypatch.setattr(indexed, "MOST_READ_BYTES", 20_000)
    monkeypatch.setattr("sparsecodec.api.seekable_reader._BLOCKS_READ_BYTES", 10_000)
    with served(encoded(WAV, "light")) as file:
        assert np.array_equal(sparsecodec.read(file)[0], SAMPLES)
        assert 10_000 < max(server.sent) <= 20_000
        server.sent.clear()
        assert np.array_equal(np.concatenate(list(sparsecodec.blocks(file, 700))), SAMPLES)
        assert max(server.sent) <= 10_000


def test_info_of_384_channels_fetches_no_frame(server, served):
    noise = np.random.default_rng(0).integers(-300, 300, (400, 384), dtype="int16")
    stream = sparsecodec.compress(noise, 30_000, "light")
    with served(stream) as file:
        about = sparsecodec.info(file)
    assert (about.channels, about.model["predictor"]) == (384, "stored-taps")
    assert sum(server.sent) < INFO_BYTES < len(stream) / 2


def test_info_of_a_flac_fetches_its_picture_once_and_no_recipe(server, served):
    mutagen_flac = pytest.importorskip("mutagen.flac")
    flac = io.BytesIO(decoded(encoded(WAV, "light"), format="flac"))
    tagged = mutagen_flac.FLAC(flac)
    picture = mutagen_flac.Picture()
    picture.data = np.random.default_rng(0).bytes(100_000)
    tagged.add_picture(picture)
    flac.seek(0)
    tagged.save(flac)
    stream = encoded(flac.getvalue(), "light")
    expected = sparsecodec.info(io.BytesIO(stream))
    index = indexed.IndexedStream(io.BytesIO(stream)).trailer.index
    in_the_recipes = sum(index.sizes[: index.leading])
    with served(flipped(stream, in_the_recipes)) as file:
        assert sparsecodec.info(file) == expected
    assert expected.pictures == 1
    assert sum(server.sent) < len(picture.data) + INFO_BYTES


def test_info_calls_a_model_that_it_cannot_read_damaged():
    stream = sparsecodec.compress(SAMPLES, RATE, "fast")
    payload = indexed.IndexedStream(io.BytesIO(stream)).frame(0).payload
    with pytest.raises(sparsecodec.DamagedStreamError, match=r"from 0:00\.00 .* checksum"):
        sparsecodec.info(io.BytesIO(flipped(stream, stream.index(payload), 0x40)))


@pytest.mark.parametrize("options", [{"block_size": 0}, {"cache_type": "bytes"}], ids=["streamed", "cached"])
def test_the_other_ways_of_fsspec(served, options):
    stream = encoded(WAV, "light")
    with served(stream, **options) as file:
        assert np.array_equal(sparsecodec.read(file, 100, 200)[0], SAMPLES[100:200])
    with served(WAV, **options) as file:
        assert decoded(encoded(file, "light")) == WAV


@pytest.mark.parametrize("share", [1, 20, 50, 100, 1000])
def test_the_size_of_a_stream_follows_from_its_size_with_parity(share):
    for size in np.geomspace(2e4, 1e10, 40).astype(int).tolist():
        sizes = list(likely_stream_sizes(size + ParityLayout.of(size, share).section_size, share))
        assert size in sizes[:2]
