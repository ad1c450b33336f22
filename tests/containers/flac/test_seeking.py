import io
from itertools import pairwise

import numpy as np
import pytest

import sparsecodec
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.sequential import StreamReader
from corpus.signals import HARD_SIGNALS, hard_signal
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.flac import partial_runs, runs
from sparsecodec.containers.flac.recipe_table import RUN_BYTES, RecipeTable
from sparsecodec.pipeline.original.original_file import recipe_table, uncached
from tests.containers.builders import CD, flac, id3v1, integers, pcm, words
from tests.containers.flac.test_rebuilding import FIVES, HEADER, frame
from tests.tools.originals import assert_reads_as, decoded_frames
from tests.tools.streams import decoded, encoded

SECONDS = 12


@pytest.fixture(scope="module")
def track(tmp_path_factory):
    return flac(CD, pcm(CD, SECONDS * 44100), tmp_path_factory.mktemp("flac") / "a.flac", "-5")


@pytest.fixture(scope="module")
def streams(track):
    """With short recipes, and with the long ones of release 2. A frame has one second."""
    short = encoded(track, "light", frame_seconds=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runs, "RUN_BYTES", 1 << 30)
        return short, encoded(track, "light", frame_seconds=1)


def table_of(stream):
    return recipe_table(uncached(IndexedStream(io.BytesIO(stream))))


def payloads_of(stream):
    return [each.payload for each in StreamReader(io.BytesIO(stream)).records() if hasattr(each, "payload")]


def assert_seeks(file):
    assert_reads_as(sparsecodec.open_original(io.BytesIO(encoded(file, "light"))), file)


def test_recipes_are_short_and_cost_little(streams):
    short, long = streams
    sizes = [stop - start for start, stop in pairwise(table_of(short).offsets)]
    assert len(sizes) > 3 and min(sizes[:-1]) > RUN_BYTES * 0.9 and max(sizes) <= RUN_BYTES
    assert not table_of(short).has_long_recipe and table_of(long).has_long_recipe
    assert len(short) < 1.001 * len(long)


@pytest.mark.parametrize("release", [0, 1], ids=["short recipes", "long recipes"])
def test_either_end_needs_one_frame_and_a_header_none(track, streams, release):
    with decoded_frames() as frames, sparsecodec.open_original(io.BytesIO(streams[release])) as file:
        file.read(len(table_of(streams[release]).lead))
        assert frames == []
        file.read(16384)
        file.seek(-4096, io.SEEK_END)
        file.read()
        assert frames == [0, (SECONDS - 1) * 44100]
        assert_reads_as(file, track)


def test_a_read_in_the_middle_stays_within_half_a_recipe(track, streams):
    bytes_a_frame = len(track) / SECONDS
    for offset in range(20_000, len(track), 130_000):
        with decoded_frames() as frames, sparsecodec.open_original(io.BytesIO(streams[0])) as file:
            file.seek(offset)
            assert file.read(100) == track[offset : offset + 100]
        assert len(frames) <= RUN_BYTES / 2 / bytes_a_frame + 2


@pytest.mark.parametrize("options", ["-0", "-b16 -l4", "-b65535 -l32 -r15", "-8 -b1152"])
@pytest.mark.parametrize(("bits", "channels"), [(8, 1), (16, 2), (20, 8)])
def test_every_kind_of_subframe_is_skipped_rightly(tmp_path, monkeypatch, options, bits, channels):
    monkeypatch.setattr(partial_runs, "_FEWEST_BYTES", 1)
    audio = integers(bits, channels, rate=35467)
    values = np.concatenate([hard_signal(name, 1152, channels, bits) for name in HARD_SIGNALS]).astype(
        np.int64
    )
    data = words(np.concatenate([values, values >> 2 << 2]), audio)
    assert_seeks(flac(audio, data, tmp_path / "a.flac", "--no-padding", *options.split()))


@pytest.mark.parametrize(
    "frames",
    [
        [frame(bytes([number]), "00010000 01 0001 11111 00000 11111 00010 01 10 00") for number in range(9)],
        [frame(bytes([2 * number]), FIVES, 2, b"\xff\xf9") for number in range(9)],
        [frame(b"\0", FIVES, 1), frame(b"\xc0\x81", FIVES, 1), frame(b"\2", FIVES, 1)],
        [],
    ],
    ids=["escapes", "numbered by rows", "a frame that is kept as it is", "empty"],
)
def test_frames_that_no_encoder_at_hand_writes(monkeypatch, frames):
    monkeypatch.setattr(partial_runs, "_FEWEST_BYTES", 1)
    assert_seeks(HEADER + b"".join(frames) + id3v1(b"a"))


def test_a_frame_larger_than_a_run(track, monkeypatch):
    monkeypatch.setattr(runs, "RUN_BYTES", 100)
    assert_seeks(track)


@pytest.mark.parametrize("preset", [None, "light"])
def test_recompress_shortens_long_recipes_once(tmp_path, track, streams, preset):
    (path := tmp_path / "a.spc").write_bytes(streams[1])
    sparsecodec.tag_file(path, {"title": "Noon"})
    assert sparsecodec.recompress_file(path, preset, recovery=2, force=True)
    stream = path.read_bytes()
    assert not table_of(stream).has_long_recipe and decoded(stream) == track
    assert (payloads_of(stream) == payloads_of(streams[1])) == (preset is None)
    about = sparsecodec.info(path)
    assert (about.tags["title"], about.recovery, about.preset) == ("Noon", 2, "light")
    assert sparsecodec.recompress_file(path, preset) is None


def test_a_table_reads_no_more_sections_than_it_is_allowed():
    kept = View.of(sections.pack([(sections.FLAC_RECIPE, b"\1\0x")] * 1000))
    assert RecipeTable.read(kept, 1000, 1000).offsets[-1] == 1000
    for rows, most_sections in (1000, 999), (999, 1000), (1001, 1000):
        with pytest.raises(sparsecodec.DamagedStreamError):
            RecipeTable.read(kept, rows, most_sections)
