"""Makes arrays through the real libraries. A test that imports this is skipped without them."""

import pytest

zarr = pytest.importorskip("zarr")
numcodecs = pytest.importorskip("numcodecs")

both_formats = pytest.mark.parametrize("format", [2, 3])


def create(store, like, chunks, format=3, preset="fast", settings=(), **options):
    settings = ({"preset": preset} if preset else {}) | dict(settings)
    if format == 3:
        options |= {"serializer": {"name": "sparsecodec", "configuration": settings}, "compressors": None}
    else:
        options |= {"compressors": {"id": "sparsecodec", **settings}}
    return zarr.create_array(
        store, shape=like.shape, chunks=chunks, dtype=like.dtype, zarr_format=format, **options
    )


def round_trip(samples, chunks, format, **options):
    store = {}
    create(store, samples, chunks, format, **options)[...] = samples
    back = zarr.open_array(store)[...]
    assert (back.shape, back.dtype.name) == (samples.shape, samples.dtype.name)
    assert back.astype(samples.dtype).tobytes() == samples.tobytes()
    return store
