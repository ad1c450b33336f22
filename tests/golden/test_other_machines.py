"""The same bytes, whatever the CPU, its floating-point mode and the number of threads."""

import ctypes
import ctypes.util
import hashlib
import json
import os
import platform
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import sparsecodec
from sparsecodec.codec.presets import PRESETS
from tests.golden.check import check, entries, source_of

# Where glibc's fenv_t holds the control word, and its bits for flush-to-zero and denormals-are-zero.
FLUSH_BITS = {"x86_64": (7, 0x8040), "aarch64": (0, 1 << 24)}
GRLS_STREAMS = [name for name in entries("valid/*") if "predictor" not in name]


def inputs():
    """From stored streams, since another machine's libm may round a generated signal differently."""
    loop = np.frombuffer(source_of("valid/max.spc"), "<i2").reshape(-1, 2)
    return [loop, np.frombuffer(source_of("valid/fast-float32.spc"), "<f4").reshape(-1, 2)]


def encodings(threads=1):
    hashes = {}
    for preset in PRESETS:
        for number, samples in enumerate(inputs()):
            samples = samples[:1500] if preset == "paper" else samples
            seconds = 0.1 if preset == "paper" else 1.1
            stream = sparsecodec.compress(samples, 4000, preset, frame_seconds=seconds, threads=threads)
            assert sparsecodec.decompress(stream, threads=threads)[0].tobytes() == samples.tobytes()
            hashes[f"{preset} {number}"] = hashlib.sha256(stream).hexdigest()
    return hashes


@pytest.fixture(scope="module")
def expected():
    return encodings()


@contextmanager
def flushing_to_zero():
    """Threads inherit the mode of the one that starts them."""
    if platform.libc_ver()[0] != "glibc" or platform.machine() not in FLUSH_BITS:
        pytest.skip("flush-to-zero is switched through glibc, on x86-64 and aarch64")
    libm, (word, bits) = ctypes.CDLL(ctypes.util.find_library("m")), FLUSH_BITS[platform.machine()]
    before, flushing = (ctypes.c_uint32 * 8)(), (ctypes.c_uint32 * 8)()
    libm.fegetenv(before)
    libm.fegetenv(flushing)
    flushing[word] |= bits
    libm.fesetenv(flushing)
    try:
        assert (np.float32(1e-30) * np.float32(1e-10)).tobytes() == bytes(4)
        yield
    finally:
        libm.fesetenv(before)


def test_a_generic_cpu(expected):
    program = f"""
import json
from bitstream.native.cpu_target import target
from tests.golden.test_other_machines import *
assert target()[1:3] == ("generic", "")
for name in {GRLS_STREAMS}:
    check(name)
print(json.dumps(encodings()))
"""
    environment = {**os.environ, "NUMBA_CPU_NAME": "generic"}
    root = Path(__file__).parents[2]
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, cwd=root, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == expected


def test_flush_to_zero(expected):
    with flushing_to_zero():
        for name in entries("valid/*"):
            check(name)
        assert encodings(threads=2) == expected


@pytest.mark.parametrize("threads", [2, 7])
def test_any_number_of_threads(threads, expected):
    assert encodings(threads) == expected
