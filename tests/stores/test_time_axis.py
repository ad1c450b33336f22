"""Chunks whose time is another axis than the first."""

import json
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

import sparsecodec
from bitstream.stream.fields import FieldWriter
from bitstream.stream.packets import make_preamble
from sparsecodec.stores import time_axis
from sparsecodec.stores.chunks import ChunkCoder, decode_chunk
from sparsecodec.stores.time_axis import pick_time_axis
from tests import plain_decoder
from tests.plain_decoder.fields import Fields
from tests.stores.zarr_arrays import both_formats, create, round_trip, zarr
from tests.tools.streams import flipped

GOLDEN = Path(__file__).parents[1] / "golden" / "zarr"
GOLDEN_VALUES = (np.arange(120) ** 2 % 251).astype("int16")
RECORD_START = make_preamble(3) + b"A"

pytestmark = pytest.mark.filterwarnings("error:an array of shape")


def tones(rows, channels):
    """Each channel is smooth in time, and has nothing to do with its neighbours."""
    random = np.random.default_rng(0)
    phases = np.outer(np.arange(rows), random.uniform(0.01, 0.05, channels)) + random.uniform(0, 7, channels)
    return (3000 * np.sin(phases) + random.normal(0, 1, phases.shape)).astype("int16")


def chunks_of(store):
    return [value.to_bytes() for key, value in sorted(store.items()) if key[0] in "c0123456789"]


def size_of(store):
    return sum(map(len, chunks_of(store)))


def settings_of(store):
    if "zarr.json" in store:
        return json.loads(store["zarr.json"].to_bytes())["codecs"][0]["configuration"]
    return json.loads(store[".zarray"].to_bytes())["compressor"]


@both_formats
@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize("axis", [1, -1])
def test_time_on_any_axis_costs_what_time_first_does(format, stated, axis):
    samples = tones(700, 6).reshape(700, 2, 3)
    chunks = [2, 2]  # Both time and the last channels end inside a chunk.
    first = round_trip(samples, (400, *chunks), format, preset="light")
    chunks.insert(axis % 3, 400)
    settings = {"time_axis": axis} if stated else {}
    moved = round_trip(
        np.moveaxis(samples, 0, axis), tuple(chunks), format, preset="light", settings=settings
    )
    assert all(chunk.startswith(RECORD_START) for chunk in chunks_of(moved))
    assert size_of(moved) <= size_of(first) + 20 * len(chunks_of(first))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<i2", ">i2", ">f8"])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_every_layout_of_zarr_format_2(order, dtype, axis):
    samples = np.moveaxis(tones(300, 6).reshape(300, 2, 3), 0, axis).astype(dtype)
    store = round_trip(samples, samples.shape, 2, preset="light", order=order)
    assert size_of(store) < samples.size


def test_shards_partial_writes_and_transposes():
    samples = tones(700, 6).T
    plain = round_trip(samples, (3, 200), 3, preset="light")
    sharded = round_trip(samples, (3, 200), 3, preset="light", shards=(6, 400), settings={"time_axis": 1})
    transpose = {"name": "transpose", "configuration": {"order": [1, 0]}}
    transposed = round_trip(samples, (3, 200), 3, preset="light", filters=[transpose])
    assert max(size_of(sharded), size_of(transposed)) < 1.1 * size_of(plain) < samples.size
    array = zarr.open_array(sharded)
    array[2:4, 190:210] = samples[2:4, 190:210] = 9
    assert np.array_equal(array[:], samples)


@both_formats
def test_a_stated_axis_is_obeyed_however_short(format):
    store = round_trip(tones(1100, 2).T, (2, 1100), format, preset="light", settings={"time_axis": 0})
    assert not chunks_of(store)[0].startswith(RECORD_START)
    store = round_trip(tones(1100, 2), (1100, 2), format, preset="light", settings={"time_axis": 1})
    assert chunks_of(store)[0].startswith(RECORD_START)


@both_formats
def test_one_codec_serves_arrays_of_one_axis_too(format):
    round_trip(tones(100, 1)[:, 0], (60,), format, settings={"time_axis": 1})


@both_formats
@pytest.mark.parametrize(
    ("axis", "kind"),
    [(2, ValueError), (-3, ValueError), ("time", TypeError), (1.0, TypeError), (True, TypeError)],
)
def test_a_wrong_axis_is_named(format, axis, kind):
    with pytest.raises(kind, match="time_axis"):
        round_trip(tones(9, 2), (9, 2), format, settings={"time_axis": axis})


@pytest.mark.parametrize(("rows", "channels"), [(200, 200), (150, 400), (400, 150)])
def test_the_values_decide_between_axes_of_like_length(rows, channels):
    samples = tones(rows, channels)
    assert (pick_time_axis(samples), pick_time_axis(samples.T)) == (0, 1)


def test_electrodes_that_share_their_signal_are_not_taken_for_time():
    random = np.random.default_rng(0)
    samples = (random.normal(0, 30, (1000, 1)).cumsum(axis=0) + random.normal(0, 3, (1000, 40))).astype("i2")
    assert pick_time_axis(samples.T) == 1


@pytest.mark.parametrize(("fill", "rows", "channels"), [(0, 10, 40), (np.nan, 300, 6)])
def test_the_fill_of_an_edge_chunk_does_not_mislead(fill, rows, channels):
    chunk = np.full((40, 300), fill, "float32")
    chunk[:channels, :rows] = tones(rows, channels).T
    sizes = [len(ChunkCoder(time_axis=axis).encode_chunk(chunk)) for axis in (0, 1)]
    assert sizes[pick_time_axis(chunk)] == min(sizes)


def test_trials_are_small_and_a_plain_case_needs_none(monkeypatch):
    trials = []
    monkeypatch.setattr(time_axis, "compress_rows", lambda rows, *_, **__: trials.append(rows.size) or b"")
    assert (pick_time_axis(np.zeros((64, 30_000), "i1")), trials) == (1, [])
    pick_time_axis(np.resize(np.arange(7, dtype="i1"), (3000, 3000)))
    assert trials == [8 * 2048] * 2


@both_formats
def test_numpy_scalars_are_settings_and_light_is_the_default(format):
    settings = {"preset": np.str_("fast"), "sample_rate": np.float32(500), "time_axis": np.int8(-1)}
    stored = settings_of(round_trip(tones(9, 2), (9, 2), format, settings=settings))
    assert stored.items() >= {"preset": "fast", "sample_rate": 500, "time_axis": -1}.items()
    stored = settings_of(round_trip(tones(9, 2), (9, 2), format, preset=None))
    assert (stored["preset"], "time_axis" in stored) == ("light", False)


@both_formats
def test_an_array_of_release_2_opens_and_keeps_its_preset_when_it_grows(tmp_path, format):
    folder = shutil.copytree(GOLDEN / f"release-2-zarr-{format}", tmp_path / "array")
    old = GOLDEN_VALUES.reshape(3, 40)
    zarr.open_array(folder).append(old + 1, axis=1)
    array = zarr.open_array(folder)
    assert np.array_equal(array[:], np.hstack([old, old + 1]))
    assert (array.serializer or array.compressors[0]).preset == "normal"
    added = (folder / ("0.1" if format == 2 else "c/0/1")).read_bytes()
    assert added.endswith(sparsecodec.compress(old.T + 1, 0, "normal"))


def test_the_golden_chunk_is_what_the_format_page_says():
    chunk = (GOLDEN / "time-in-the-middle.chunk").read_bytes()
    expected = GOLDEN_VALUES.reshape(2, 20, 3)
    assert np.array_equal(decode_chunk(chunk), expected)
    fields = Fields(chunk)
    assert fields.raw(8) == RECORD_START
    axes = fields.blob()
    assert (list(axes), fields.raw(4)) == ([1, 2, 20, 3], struct.pack("<I", zlib.crc32(axes)))
    assert plain_decoder.decode(fields.rest()) == np.moveaxis(expected, 1, 0).tobytes()


def test_a_reader_of_format_2_asks_for_an_upgrade(monkeypatch):
    """Release 2 hands every chunk that starts as a stream does to `decompress`."""
    monkeypatch.setattr("bitstream.stream.packets.VERSION", 2)
    with pytest.raises(sparsecodec.NewerVersionError, match="upgrade"):
        sparsecodec.decompress((GOLDEN / "time-in-the-middle.chunk").read_bytes())


def test_no_damage_to_an_axis_record_goes_unnoticed():
    chunk = (GOLDEN / "time-in-the-middle.chunk").read_bytes()
    size = chunk.index(b"\x89SPC", 1)
    damaged = [flipped(chunk, position, 1 << bit) for position in range(size) for bit in range(8)]
    for each in damaged + [chunk[:length] for length in range(1, size + 1)]:
        with pytest.raises(sparsecodec.DamagedStreamError):
            decode_chunk(each)


@pytest.mark.parametrize("numbers", [(), (2, 20, 6), (0, 6, 20), (1, 2**39, 20), (0, 20, 6, *[1] * 640)])
def test_axes_that_do_not_fit_are_refused_although_their_checksum_is_right(numbers):
    axes = FieldWriter()
    axes.number(*numbers)
    record = FieldWriter()
    record.blob(axes.data)
    record.raw(struct.pack("<I", zlib.crc32(axes.data)))
    with pytest.raises(sparsecodec.DamagedStreamError, match="the chunk is damaged"):
        decode_chunk(RECORD_START + record.data + sparsecodec.compress(tones(20, 6), 0, "light"))


def test_a_chunk_of_another_shape_is_refused():
    store = {}
    create(store, tones(40, 6).T, (6, 40))
    store["c/0/0"] = round_trip(tones(80, 3).T, (3, 80), 3)["c/0/0"]
    with pytest.raises(sparsecodec.DamagedStreamError, match="the array expects"):
        zarr.open_array(store)[0]
