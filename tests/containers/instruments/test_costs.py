"""A description costs memory in proportion to its size, whatever it states."""

import tracemalloc

import numpy as np
import pytest

from sparsecodec.containers import open_source
from tests.tools import instruments as write

SAMPLES = write.walk(50, 4)


def many_signals(folder, scale):
    signals = {f"s{n}": np.zeros(1 + n % 2) for n in range(999 * scale)}
    return write.written(folder / "a.edf", write.edf(signals, 1))


def long_npy_header(folder, scale):
    text = b"{'descr': '<i2', 'fortran_order': False, " + b"'shape': (1, 1 " * 9000 * scale
    return write.written(folder / "a.npy", b"\x93NUMPY\2\0" + len(text).to_bytes(4, "little") + text)


def huge_shape(folder, scale):
    data = write.npy(SAMPLES).replace(b"(50, 4), }" + b" " * 20, b"(4, %19d), }    " % 10 ** (8 + scale))
    return write.written(folder / "a.npy", data)


def long_tables(folder, scale):
    tables = {"~imroTbl": "(1)" * 20000 * scale, "snsSaveChanSubset": "0:999999999," * 5000 * scale}
    return write.write_spikeglx(folder, SAMPLES, write.probe_meta(range(769), **tables, nSavedChans=4))


def many_streams(folder, scale):
    return write.write_open_ephys(
        folder, {"A": (SAMPLES, 1)}, channels=[{"channel_name": "x"}] * 2000 * scale
    )[0]


def many_channel_lines(folder, scale):
    return write.write_brainvision(folder, SAMPLES, names=["x"] * 3000 * scale)


@pytest.mark.parametrize(
    "make", [many_signals, long_npy_header, huge_shape, long_tables, many_streams, many_channel_lines]
)
def test_at_ten_times_the_size(make, tmp_path):
    peaks, sizes = [], []
    for scale in 1, 10:
        with make(tmp_path, scale).open("rb") as file:
            open_source(file)  # It loads the modules.
            file.seek(0)
            tracemalloc.start()
            open_source(file)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        sizes.append(sum(path.stat().st_size for path in tmp_path.rglob("*")))
    assert peaks[1] < 10 * sizes[1] + 100_000
    assert peaks[1] < 12 * peaks[0]
