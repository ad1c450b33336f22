"""Keep an xarray data set of (station, time) in a Zarr store, append to it, and read a part of it back.

    python examples/xarray_store.py [FOLDER]

It needs xarray and the `zarr` extra. Zarr finds the codec by its name, so nothing of sparsecodec is imported.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

RATE = 100
STATIONS = 12
ROWS = 6000  # a minute


def make_minute(number: int) -> xr.Dataset:
    """Ground motion at some stations, as the counts of their converters."""
    steps = np.random.default_rng(number).integers(-20, 21, (STATIONS, ROWS))
    counts = steps.cumsum(axis=1).astype(np.int32)
    seconds = np.arange(number * ROWS, (number + 1) * ROWS) / RATE
    return xr.Dataset({"velocity": (("station", "time"), counts)}, coords={"time": seconds})


def main(folder: Path) -> None:
    settings = {"sample_rate": RATE, "time_axis": -1}  # Without `time_axis`, the codec picks the axis.
    encoding = {
        "chunks": (STATIONS, ROWS),
        "serializer": {"name": "sparsecodec", "configuration": settings},
        "compressors": None,
    }
    minutes = [make_minute(0), make_minute(1)]
    minutes[0].to_zarr(folder, encoding={"velocity": encoding}, consolidated=False)
    minutes[1].to_zarr(folder, append_dim="time", consolidated=False)  # The store keeps the settings.

    written = xr.concat(minutes, "time")
    stored = sum(path.stat().st_size for path in (folder / "velocity").rglob("*") if path.is_file())
    print(f"{written.velocity.nbytes:,} bytes are stored in {stored:,}")

    window = {"time": slice(55, 65)}
    part = xr.open_zarr(folder, chunks=None, consolidated=False).sel(window)
    print("ten seconds came back exactly:", part.equals(written.sel(window)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
