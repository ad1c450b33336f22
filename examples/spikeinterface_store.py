"""Save a SpikeInterface recording as Zarr, and read a part of it back.

    python examples/spikeinterface_store.py [FOLDER.zarr]

It needs the `zarr` extra, and a SpikeInterface that uses Zarr 3, as 0.106 does.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import spikeinterface.core as si

from sparsecodec.stores.zarr_codec import ZarrCodec

RATE = 30_000


def make_recording(rows: int, channels: int) -> si.NumpyRecording:
    """Electrodes that each drift on their own."""
    steps = np.random.default_rng(0).integers(-8, 9, (rows, channels))
    return si.NumpyRecording(steps.cumsum(axis=0).astype(np.int16), sampling_frequency=RATE)


def main(folder: Path) -> None:
    recording = make_recording(RATE, 16)
    # `save` wants the codec itself as `compressor`. It ignores `serializer` without a word, and uses Blosc.
    codec = ZarrCodec(sample_rate=recording.sampling_frequency, time_axis=0)
    recording.save(format="zarr", folder=folder, compressor=codec, chunk_duration="0.5s", progress_bar=False)

    stored = sum(path.stat().st_size for path in (folder / "traces_seg0").rglob("*") if path.is_file())
    print(f"{recording.get_total_memory_size():,} bytes are stored in {stored:,}")

    part = {"start_frame": 14_000, "end_frame": 16_000, "channel_ids": [3]}
    traces = si.read_zarr(folder).get_traces(**part)
    print("channel 3 came back exactly:", np.array_equal(traces, recording.get_traces(**part)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else f"{scratch}/recording.zarr"))
