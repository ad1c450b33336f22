import numpy as np
import pytest
from scipy.optimize import linprog

from sparsecodec.codec.search.conditioning.gain_layers import grid_of_integers
from sparsecodec.codec.search.conditioning.grid.line import GAIN, OFFSET, ROOM, Intervals, best_line
from sparsecodec.codec.search.conditioning.grid.tally import tally_of, unused_share


def grid_of(values):
    tally = tally_of(values.astype(np.int32))
    return grid_of_integers(tally, unused_share(tally), 0.0)


@pytest.mark.parametrize("seed", range(10))
def test_the_line_has_as_much_room_as_a_linear_program_finds(seed):
    rng = np.random.default_rng(seed)
    numbers = np.sort(rng.choice(1000, 60, replace=False)).astype(float)
    centres, radii = 3.3 * numbers + rng.normal(0, 0.3, 60), rng.uniform(0.3, 2, 60)
    line = best_line(Intervals(numbers, centres - radii, centres + radii))
    rows = np.column_stack([numbers, np.ones(60), np.ones(60)])
    limits = np.append(centres + radii, radii - centres)
    best = linprog([0, 0, -1], np.vstack([rows, rows * [-1, -1, 1]]), limits, bounds=(None, None))
    assert line[ROOM] == pytest.approx(-best.fun)
    assert (radii - abs(line[GAIN] * numbers + line[OFFSET] - centres)).min() == pytest.approx(line[ROOM])


# Near a simple fraction, a wrong gain is near most of the values too. 1.99526 is 6 dB.
@pytest.mark.parametrize("gain", [1.06, 1.1, 1.3335, 1.497, 1.5, 1.503, 1.99526, 2.0007, 2.5, 12.02, 4000.3])
@pytest.mark.parametrize("rounding", [np.rint, np.floor, np.trunc])
def test_the_numbers_are_the_original_samples(gain, rounding):
    original = np.random.default_rng(0).normal(0, 1500, 22000).round()
    amplified = rounding(original * gain).astype(np.int32)
    assert np.array_equal(grid_of(amplified).numbers_of(amplified), original)


@pytest.mark.parametrize("level", [3, 100, 5000, 10**5, 10**8])
@pytest.mark.parametrize("rows", [200, 20000])
def test_noise_lies_on_no_grid(level, rows):
    assert grid_of(np.random.default_rng(0).normal(0, level, rows).round()) is None


def test_strays_are_told_from_the_grid():
    rng = np.random.default_rng(0)
    values = np.rint(rng.normal(0, 300, 9000).round() * 97.3)
    values[::1000] += 40
    assert np.array_equal(np.unique(values)[~grid_of(values).fits], np.unique(values[::1000]))
