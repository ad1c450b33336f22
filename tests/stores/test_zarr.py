"""The real libraries find both codecs by name, through their entry points."""

import doctest
import io
import json
import pickle

import numpy as np
import pytest

import sparsecodec
from sparsecodec.api.array_checks import DTYPES
from sparsecodec.codec.presets import PRESETS
from tests.stores.zarr_arrays import both_formats, create, numcodecs, round_trip, zarr
from tests.tools.streams import flipped, take

MUSIC = take(700, 6)


@both_formats
@pytest.mark.parametrize("dtype", [*DTYPES, ">i2", ">f4"])
def test_every_dtype_with_edge_chunks(format, dtype):
    samples = MUSIC.astype(dtype)
    if samples.dtype.kind == "f":
        samples[[5, 6, 7], 0] = np.nan, -np.inf, -0.0
    elif samples.itemsize == 8:
        samples = (MUSIC + np.int64(10**18)).astype(dtype)  # far from the zeros that fill an edge chunk
    round_trip(samples, (400, 4), format)


@both_formats
@pytest.mark.parametrize(
    ("shape", "chunks"),
    [((), ()), ((4200,), (3000,)), ((700, 2, 3), (400, 2, 2)), ((4, 30, 35), (4, 30, 35))],
)
def test_any_axes_and_more_channels_than_a_stream_holds(format, shape, chunks):
    round_trip(np.resize(MUSIC, shape), chunks, format, settings={"time_axis": 0})


def test_fortran_order_still_has_time_first():
    sizes = [
        len(round_trip(MUSIC.reshape(700, 2, 3), (700, 2, 3), 2, order=order)["0.0.0"]) for order in "CF"
    ]
    assert sizes[1] < 1.1 * sizes[0]
    round_trip(MUSIC, (400, 4), 3, config={"order": "F"})


def test_shards_and_partial_writes():
    array = zarr.open_array(round_trip(MUSIC, (200, 3), 3, shards=(400, 6)))
    array[190:210, 2:4] = 9
    expected = MUSIC.copy()
    expected[190:210, 2:4] = 9
    assert np.array_equal(array[150:450, 1:], expected[150:450, 1:])


def test_a_chunk_is_a_plain_stream_and_the_metadata_names_the_preset():
    store = round_trip(MUSIC, MUSIC.shape, 3, preset="normal")
    assert sparsecodec.info(io.BytesIO(store["c/0/0"].to_bytes())).preset == "normal"
    assert json.loads(store["zarr.json"].to_bytes())["codecs"] == [
        {"name": "sparsecodec", "configuration": {"preset": "normal", "sample_rate": 0}}
    ]


@both_formats
def test_every_preset_is_taken_and_mistakes_are_named(format):
    for preset in PRESETS:
        pickle.loads(pickle.dumps(create({}, MUSIC, (400, 4), format, preset)))
    with pytest.raises(ValueError, match="preset must be one of"):
        create({}, MUSIC, (400, 4), format, "best")
    with pytest.raises(TypeError, match="not complex64"):
        create({}, MUSIC.astype("c8"), (400, 4), format)[:] = 1


@pytest.mark.parametrize("position", [0, 500])
def test_a_damaged_chunk_is_refused(position):
    codec = numcodecs.get_codec({"id": "sparsecodec", "preset": "fast"})
    with pytest.raises(sparsecodec.DamagedStreamError, match="damaged"):
        codec.decode(flipped(codec.encode(MUSIC), position))


@pytest.mark.parametrize(("dtype", "chunks"), [("i2", (200, 8)), ("i2", (400, 1)), ("i4", (400, 4))])
def test_a_chunk_of_another_array_is_refused(dtype, chunks):
    store = round_trip(MUSIC, (400, 4), 3)
    store["c/0/0"] = round_trip(MUSIC.astype(dtype), chunks, 3)["c/0/0"]
    with pytest.raises(sparsecodec.DamagedStreamError, match="the array expects"):
        zarr.open_array(store)[0]


def numcodecs_filter(name, **settings):
    return {"name": f"numcodecs.{name}", "configuration": settings}


FILTERS = [
    ("i2", [numcodecs_filter("delta", dtype="i2")]),
    ("i2", [numcodecs_filter("delta", dtype="u2")]),
    ("i2", [numcodecs_filter("delta", dtype="i2", astype="i4")]),
    ("i2", [numcodecs_filter("astype", encode_dtype=">i4", decode_dtype="i2")]),
    ("i2", [{"name": "transpose", "configuration": {"order": [1, 0]}}]),
    ("f4", [numcodecs_filter("bitround", keepbits=20)]),
    ("f8", [numcodecs_filter("quantize", digits=2, dtype="f8", astype="f4")]),
    (
        "f8",
        [
            numcodecs_filter("fixedscaleoffset", offset=0, scale=2, dtype="f8", astype="i4"),
            numcodecs_filter("delta", dtype="i4"),
        ],
    ),
]
uses_numcodecs_filters = pytest.mark.filterwarnings("ignore:Numcodecs codecs are not in the Zarr")


@uses_numcodecs_filters
@pytest.mark.parametrize(("dtype", "filters"), FILTERS)
def test_filters_before_the_codec(dtype, filters):
    samples = MUSIC[:90].astype(dtype)
    round_trip(samples, (60, 4), 3, filters=filters)
    round_trip(samples, (30, 3), 3, filters=filters, shards=(60, 6))


@uses_numcodecs_filters
def test_a_flattened_chunk_gets_its_channels_back_and_one_of_release_2_opens():
    store = round_trip(MUSIC, MUSIC.shape, 3, filters=[numcodecs_filter("delta", dtype="i2")])
    assert sparsecodec.decompress(store["c/0/0"].to_bytes())[0].shape == MUSIC.shape
    flat = sparsecodec.compress(numcodecs.Delta("i2").encode(MUSIC), 0, "fast")
    store["c/0/0"] = type(store["c/0/0"]).from_bytes(flat)
    assert np.array_equal(zarr.open_array(store)[:], MUSIC)


@uses_numcodecs_filters
def test_what_could_not_be_read_back_is_not_written():
    array = create({}, MUSIC, MUSIC.shape, filters=[numcodecs_filter("delta", dtype="i1")])
    with pytest.raises(ValueError, match="could not be read back"):
        array[:] = MUSIC


def test_numcodecs_takes_bytes_and_an_output():
    codec, out = numcodecs.get_codec({"id": "sparsecodec", "preset": "fast"}), np.empty_like(MUSIC)
    assert numcodecs.get_codec(codec.get_config()) == codec
    assert bytes(codec.decode(codec.encode(b"some bytes"))) == b"some bytes"
    codec.decode(codec.encode(MUSIC), out)
    assert np.array_equal(out, MUSIC)


@both_formats
def test_dask_writes_chunks_side_by_side(tmp_path, format):
    arrays = pytest.importorskip("dask.array")
    target = create(tmp_path, MUSIC, (200, 3), format)
    arrays.store(arrays.from_array(MUSIC, (200, 3)), target, lock=False, scheduler="threads", num_workers=2)
    assert np.array_equal(zarr.open_array(tmp_path)[:], MUSIC)


@pytest.mark.parametrize("name", ["zarr_codec", "numcodecs_codec"])
def test_the_docstrings_examples(name):
    results = doctest.testmod(pytest.importorskip(f"sparsecodec.stores.{name}"), extraglobs={"np": np})
    assert (results.failed, results.attempted > 0) == (0, True)
