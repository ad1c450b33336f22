"""Descriptions and placements, in the long form and the short one."""

import io
import tempfile
from functools import partial
from pathlib import Path

import sparsecodec
from tests.tools import instruments as write

SAMPLES = write.walk(300, 4)
FILES = {
    "npy-time-last": lambda folder: write.written(folder / "a.npy", write.npy(SAMPLES.T.copy()) + b"tail"),
    "edf": lambda folder: write.written(folder / "a.edf", write.sleep_study(5, 70, stated=-1)[0][:-9]),
    "bdf": lambda folder: write.written(
        folder / "a.bdf", write.edf({"slow": range(6), "A1": SAMPLES[:, 0], "A2": SAMPLES[:, 1]}, 3, width=3)
    ),
    "spikeglx": lambda folder: write.write_spikeglx(folder, SAMPLES),
    "open-ephys": lambda folder: write.write_open_ephys(folder, {"A": (SAMPLES, 30000)})[0],
    "brainvision": lambda folder: write.write_brainvision(folder, SAMPLES, DataOrientation="VECTORIZED"),
}
FRAME_SECONDS = {"npy-time-last": 0.016, "edf": 2, "spikeglx": 0.004}  # The others get the short form.


def make(name):
    stream = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder:
        path = FILES[name](Path(folder))
        sparsecodec.encode_file(path, stream, "light", frame_seconds=FRAME_SECONDS.get(name))
        return path.read_bytes(), stream.getvalue()


def recipes():
    return {f"instrument-{name}": partial(make, name) for name in FILES}
