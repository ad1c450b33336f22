import numpy as np
import pytest

from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.conditioning.affine import AT_THE_END, NEVER, Affine, read_affine, write_affine
from sparsecodec.codec.model import BACKWARD, EXTENDED
from tests.tools.payloads import audio_of, coloured_noise, payload_of, size_of

COUNTS = coloured_noise(8000, level=300) + np.int16(1000)
SINGLES = COUNTS.astype(np.float32)
GAINS, OFFSETS = np.random.default_rng(0).uniform(0.01, 3, 2), np.array([-1234.567891, 17.0001 / 3])
FORMULAS = {
    "tenths": COUNTS / 10,
    "ECG units": (COUNTS - 1024) / 200,
    "offset last": COUNTS * 0.005 - 5.12,
    "negative gain": (COUNTS - 1024) / -7,
    "kelvin": COUNTS * 0.01 + 273.15,
    "gain and offset of each channel": COUNTS * GAINS + OFFSETS,
    "the same in float32": SINGLES * np.float32(GAINS) + np.float32(OFFSETS),
    "the same, cast to float32": np.float32(COUNTS * GAINS + OFFSETS),
    "microvolts as volts": (COUNTS * GAINS + OFFSETS) * 1e-6,
    "z-scores": (COUNTS - COUNTS.mean(0)) / COUNTS.std(0),
    "z-scores in float32": (SINGLES - SINGLES.mean(0)) / SINGLES.std(0),
    "z-scores cast to float32": np.float32((COUNTS - COUNTS.mean(0)) / COUNTS.std(0)),
}


@pytest.fixture(scope="module")
def plain_size():
    return size_of(COUNTS, "fast")


@pytest.mark.parametrize("name", FORMULAS)
def test_scaled_integers_cost_what_the_integers_do(name, plain_size):
    assert size_of(FORMULAS[name], "fast") < 1.01 * plain_size


@pytest.mark.parametrize("name", ["offset last", "z-scores in float32"])
@pytest.mark.parametrize("stray", [np.nan, -np.inf, -9999.123])
def test_rare_strays_cost_little(name, stray, plain_size):
    samples = FORMULAS[name].copy()
    samples[100::900] = stray
    assert size_of(samples, "fast") < 1.02 * plain_size


def test_an_unknown_formula_is_corrected_once_for_each_value(plain_size):
    assert size_of((COUNTS * 0.37 + 1.1) / 3 * 1.7 - 200, "fast") < 1.25 * plain_size


@pytest.mark.parametrize("gain", [2.3, 12.02, 40, 311.77])
@pytest.mark.parametrize("scale", [None, 0.195])
def test_a_gain_on_a_short_quiet_channel_costs_a_few_bytes(gain, scale):
    counts = coloured_noise(1000, 1, level=9)
    amplified = np.floor(counts * gain + 0.3).astype(np.int32)
    payload = payload_of(amplified * scale if scale else amplified, "fast")
    assert len(payload) < size_of(counts, "fast") + (40 if scale else 14)
    assert scale or payload[0] == EXTENDED


@pytest.mark.parametrize("side", [-1, 1])
def test_a_single_longer_gap_on_either_side_shows_the_finer_step(side):
    counts = coloured_noise(1000, 1, level=9).astype(np.int32)
    amplified = 12 * counts + side * (side * counts > 12)
    assert size_of(np.float32(amplified) * np.float32(0.195), "light") < size_of(counts, "light") + 30


def test_a_constant_offset_costs_a_few_bytes_and_needs_no_new_format():
    quiet = coloured_noise(8000, level=30).astype(np.int32)
    payload = payload_of(quiet + 3_000_000, "fast")
    assert len(payload) < size_of(quiet, "fast") + 30
    assert payload[0] == BACKWARD


@pytest.mark.parametrize(
    "mapping",
    [
        Affine(False, NEVER, 0, 0.0, 0),
        Affine(False, NEVER, 0, -1.0, 0),
        Affine(True, AT_THE_END, 1e-30, 1, 0),
    ],
)
def test_terms_that_could_underflow_are_refused(mapping):
    writer = FieldWriter()
    write_affine(writer, mapping)
    with pytest.raises(DamagedStreamError, match="out of range"):
        read_affine(FieldReader(writer.data), 10, audio_of(np.zeros((1, 1))))


def test_negative_zeros_are_not_patched_one_by_one():
    quiet = coloured_noise(8000, 1, level=25)
    assert size_of(quiet / -7, "fast") < size_of(quiet, "fast") + 30
