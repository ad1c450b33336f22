"""Keep a recording of an electrode array in a Zarr store, and read a part of it back.

    python examples/zarr_store.py [FOLDER]

It needs the `zarr` extra. Zarr finds the codec by its name, so nothing of sparsecodec is imported here.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import numpy.typing as npt
import zarr

RATE = 30_000


def make_recording(rows: int, channels: int) -> npt.NDArray[np.int16]:
    """A slow wave that all electrodes share, and some noise of their own."""
    random = np.random.default_rng(0)
    shared = np.cumsum(random.normal(0, 8, rows))
    return (shared[:, np.newaxis] + random.normal(0, 3, (rows, channels))).astype(np.int16)


def main(folder: Path) -> None:
    recording = make_recording(RATE, 16)
    array = zarr.create_array(
        folder,
        shape=recording.shape,
        chunks=(RATE // 2, 8),  # A chunk is decoded whole. Its channels are predicted from each other.
        dtype=recording.dtype,
        serializer={"name": "sparsecodec", "configuration": {"sample_rate": RATE, "time_axis": 0}},
        compressors=None,
        attributes={"units": "µV", "sample_rate": RATE},
    )
    array[:] = recording
    print(f"{array.nbytes:,} bytes are stored in {array.nbytes_stored():,}")

    part = zarr.open_array(folder, mode="r")[1000:2000, 3]
    print("channel 3 came back exactly:", np.array_equal(part, recording[1000:2000, 3]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
