import numpy as np
import pytest

from corpus.signals import music
from tests.tools.payloads import coloured_noise, size_of

CLEAN = music(12000)
WIDE = CLEAN.astype(np.int32)
SAVED_AS = {
    "unsigned": ((WIDE + 32768).astype(np.uint16), None),
    "high bytes of 3": (WIDE << 8, 3),
    "high bytes of 4": (WIDE << 16, None),
    "low bytes, sign extended": (WIDE, None),
    "low bytes, zeros above": (WIDE & 0xFFFF, None),
    "low bytes, a label above": (WIDE & 0xFFFF | 0x40000000, None),
    "middle bytes": (WIDE << 8 & 0xFFFFFF, None),
    "ones below": (WIDE << 8 | 0xFF, 3),
    "bytes repeated": (((WIDE + 32768) * 65537).view(np.uint32), None),
    "float32": (np.float32(CLEAN / 32768), None),
    "float64": (CLEAN / 32768, None),
    "float32, unscaled": (np.float32(CLEAN), None),
    "float32, divided by 32767": (np.float32(CLEAN) / np.float32(32767), None),
    "float32, times 1/32767": (np.float32(CLEAN) * np.float32(1 / 32767), None),
    "float64, divided by 32767": (CLEAN / 32767, None),
    "float32, lopsided": (np.float32(CLEAN / np.where(CLEAN < 0, 32768, 32767)), None),
    "float32, in volts": (np.float32(CLEAN) * np.float32(0.000372), None),
    "float32, normalised": (np.float32(CLEAN * (0.9 / 17001)), None),
    "float64 of float32": (np.float64(np.float32(CLEAN) / np.float32(32767)), None),
}


@pytest.fixture(scope="module")
def clean_size():
    return size_of(CLEAN, "fast")


@pytest.mark.parametrize("name", SAVED_AS)
def test_integers_cost_the_same_however_they_were_saved(name, clean_size):
    samples, width = SAVED_AS[name]
    assert size_of(samples, "fast", width=width, big_endian=len(name) % 2 == 0) < clean_size + 60


@pytest.mark.parametrize("name", [name for name in SAVED_AS if "sign" not in name])
def test_a_few_misfits_cost_little(name, clean_size):
    samples, width = SAVED_AS[name]
    words = samples.copy().view(f"u{samples.itemsize}")
    rng = np.random.default_rng(0)
    words.flat[rng.integers(words.size, size=12)] = np.frombuffer(rng.bytes(12 * words.itemsize), words.dtype)
    assert size_of(words.view(samples.dtype), "fast", width=width) < clean_size + 500


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("gain", [1, "fade"])
def test_special_floats_are_kept(dtype, gain):
    samples = (CLEAN / 32768 * (np.linspace(1, 0.3, len(CLEAN))[:, None] if gain == "fade" else 1)).astype(
        dtype
    )
    plain, limits = size_of(samples, "fast"), np.finfo(dtype)
    specials = [np.nan, np.inf, -np.inf, -0.0, limits.smallest_subnormal, limits.max, limits.tiny, -3.7]
    samples[100:9000:1200, 0] = specials
    samples.view(f"u{samples.itemsize}")[2500, 0] += 1  # the bits of a signalling NaN
    assert size_of(samples, "fast") < plain + 500


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_full_mantissas_cost_only_their_further_bits(dtype, clean_size):
    steps = np.broadcast_to(np.linspace(1, 0.3, len(CLEAN))[:, None] / 32768, CLEAN.shape)
    samples = (CLEAN * steps).astype(dtype)
    further_bits = np.log2(steps[CLEAN != 0] / np.spacing(np.abs(samples[CLEAN != 0]))).sum()
    assert size_of(samples, "fast") < 1.01 * (clean_size + further_bits / 8)
    assert size_of(samples.astype(np.float64), "fast") < size_of(samples, "fast") + 20


@pytest.mark.parametrize("seed", range(60))
def test_any_words_come_back(seed):
    rng = np.random.default_rng(seed)
    dtype = np.dtype(rng.choice(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"]))
    length, channels = int(rng.integers(1, 1500)), int(rng.integers(1, 5))
    wave = coloured_noise(length, channels, seed=seed) * 10.0 ** rng.uniform(-4, 6)
    with np.errstate(all="ignore"):
        if dtype.kind == "f":
            samples = (wave * rng.choice([1, 1e-44, 1e-30, 1e30, 1e-310, 1e290])).astype(dtype)
        else:
            samples = (wave.astype(np.int64) << rng.integers(8)).astype(dtype)
    words = samples.view(f"u{dtype.itemsize}")
    noise = np.frombuffer(rng.bytes(words.nbytes), words.dtype).reshape(words.shape)
    np.copyto(words, noise, where=rng.random(words.shape) < rng.choice([0, 0.001, 0.02, 0.5]))
    words[rng.integers(length) :][: rng.integers(400)] = noise[0] * rng.integers(2, dtype=words.dtype)
    assert size_of(samples, ["fast", "high"][seed % 2]) <= samples.nbytes + 1
