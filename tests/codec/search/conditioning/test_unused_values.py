import numpy as np
import pytest

import sparsecodec
from sparsecodec.codec.search.conditioning import gain_layers
from sparsecodec.codec.search.conditioning.grid.fit import fit_grid
from tests.tools.payloads import coloured_noise, size_of

QUIET = coloured_noise(120000, 1, level=900)


@pytest.fixture(scope="module")
def quiet_size():
    return size_of(QUIET, "high")


@pytest.mark.parametrize(
    ("gain", "rounding"), [(1.06, np.rint), (1.5, np.rint), (1.9, np.trunc), (2.7, np.floor), (7.3, np.trunc)]
)
def test_amplified_audio_costs_what_it_did_before(gain, rounding, quiet_size):
    assert size_of(rounding(QUIET * gain).astype(np.int16), "high") < 1.01 * quiet_size


def test_16_bits_amplified_into_24(quiet_size):
    assert size_of(np.rint(QUIET * 311.77).astype(np.int32), "high", width=3) < 1.01 * quiet_size


def test_clipping_does_not_hide_the_gain(quiet_size):
    assert size_of(np.rint(QUIET * 1.5).clip(-3002, 3002).astype(np.int16), "high") < 1.01 * quiet_size


@pytest.mark.parametrize("gains", [(1, 1.5), (1.5, 1), (1.3, 1.8)])
def test_the_gain_may_change_inside_a_frame(gains, quiet_size):
    gain = np.where(np.arange(len(QUIET)) < 53211, *gains)[:, None]
    assert size_of(np.rint(QUIET * gain).astype(np.int16), "high") < 1.01 * quiet_size


def test_audio_that_was_amplified_twice(quiet_size):
    assert size_of(np.rint(np.rint(QUIET * 1.37) * 1.21).astype(np.int16), "high") < 1.02 * quiet_size


LOUD = coloured_noise(22528, 1, level=2500).astype(np.float64)
SINGLES = LOUD.astype(np.float32)
ALTERED = {
    "through float32": ((LOUD * 65537.3).astype(np.float32), 1.005),
    "times a float32": (SINGLES * np.float32(31250.7), 1.005),
    "rounded after float32": (np.rint(SINGLES * np.float32(311.77)), 1.005),
    "through float32 twice": (SINGLES * np.float32(0.0312) * np.float32(1e6), 1.15),
    "normalised in float32": (np.rint(SINGLES / 32768 * np.float32(1.7783) * 32767), 1.01),
    "ties, and an offset afterwards": (np.rint(LOUD * 1.5) + 7, 1.005),
    "an offset beforehand": (np.floor(LOUD * 3.14159 + 50000.3), 1.005),
    "cut off": (np.trunc(LOUD * 1.234567), 1.005),
    "twice": (np.rint(np.rint(LOUD * 1.37) * 2.21), 1.005),
    "twice, by little": (np.rint(np.rint(LOUD * 1.5) * 1.4351), 1.06),
    "cut off, and an offset afterwards": (np.trunc(LOUD * 70.31) + 1000, 1.06),
    "faded in": (np.rint(LOUD * 2.7123 * np.minimum(np.arange(len(LOUD)) / 900, 1)[:, None]), 1.01),
}


@pytest.mark.parametrize("preset", ["light", "fast"])
@pytest.mark.parametrize("name", ALTERED)
def test_one_loud_frame_is_enough(name, preset):
    samples, limit = ALTERED[name]
    assert size_of(samples.astype(np.int32), preset) < limit * size_of(LOUD.astype(np.int16), preset)


def test_companded_audio_is_listed():
    ranks = coloured_noise(20000, 1, level=12)
    expanded = np.rint(np.sinh(ranks / 20) * 900).astype(np.int16)
    assert size_of(expanded, "light") < 1.02 * size_of(ranks, "light")


def test_channels_with_one_gain_share_one_search(monkeypatch):
    fits = []
    monkeypatch.setattr(gain_layers, "fit_grid", lambda *given: fits.append(given) or fit_grid(*given))
    plain = coloured_noise(22528, 4, level=2500)
    assert size_of(np.rint(plain * 1.37).astype(np.int16), "light") < size_of(plain, "light") + 60
    assert len(fits) == 1


def test_a_channel_on_a_coarser_grid_gets_its_own():
    plain = coloured_noise(8000, level=300)
    assert size_of(np.rint(plain * [1.5, 4.5]).astype(np.int16), "light") < size_of(plain, "light") + 60


def test_the_stream_does_not_depend_on_threads():
    samples = np.rint(coloured_noise(60000, 3, level=400) * [1.37, 12.02, 700.7]).astype(np.int32)
    assert len({sparsecodec.compress(samples, 16000, "light", threads=count) for count in (1, 2, 5)}) == 1


@pytest.mark.parametrize("seed", range(80))
def test_any_amplified_signal_comes_back(seed):
    rng = np.random.default_rng(seed)
    rows = int(10 ** rng.uniform(1, 4.3))
    gains = np.repeat(1 + 10 ** rng.uniform(-2, 5, 3), -(-rows // 3))[:rows] if seed % 3 == 0 else None
    gain = round(1 + 10 ** rng.uniform(-2, 6), int(rng.integers(1, 6))) if gains is None else gains
    counts = coloured_noise(rows, 1, level=10 ** rng.uniform(0, 3.5), seed=seed)[:, 0]
    samples = (counts * gain + rng.choice([0, 0.5, 1e4, 2e9])).astype(rng.choice(["f4", "f8"]))
    limit = rng.choice([2**31 - 128, np.abs(samples).max() * 0.7]).clip(max=2**31 - 128)
    values = rng.choice([np.rint, np.floor, np.trunc])(samples).clip(-limit, limit).astype(np.int32)
    values[rng.integers(rows, size=rng.choice([0, 1, 20]))] = rng.choice([0, -(2**31), 2**31 - 1, 12345])
    assert size_of(values, "light") <= values.nbytes + 1
