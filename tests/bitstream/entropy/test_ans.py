import numpy as np
import pytest
from scipy.stats import entropy

from bitstream.entropy.ans_decoder import read_residuals
from bitstream.entropy.ans_encoder import (
    MOST_BITS_PER_RESIDUAL,
    encoding_tables,
    new_plan,
    plan_residuals,
    write_residuals,
)
from bitstream.entropy.ans_tables import decoding_tables
from bitstream.entropy.bit_fields import MARGIN_BYTES, POSITION, Cursor

RNG = np.random.default_rng(0)


def bits_of(residuals):
    """The bits of one block, once it has been read back."""
    residuals, most = np.asarray(residuals).astype(np.int32), len(residuals) * MOST_BITS_PER_RESIDUAL + 12
    plan, cursor = (
        new_plan(len(residuals)),
        Cursor(True, np.zeros(most // 8 + MARGIN_BYTES, np.uint8), np.array([0, most])),
    )
    write_residuals(
        cursor, encoding_tables(), residuals, plan, 0, plan_residuals(encoding_tables(), residuals, plan, 0)
    )
    size, back = int(cursor.places[POSITION]), np.zeros_like(residuals)
    cursor = Cursor(False, cursor.data, np.array([0, size]))
    read_residuals(cursor, decoding_tables(), plan.states, back)
    assert (back.tolist(), cursor.places[POSITION]) == (residuals.tolist(), size)
    return size


@pytest.mark.parametrize("deviation", [0.4, 1, 3, 9, 11, 40, 300])
@pytest.mark.parametrize(
    ("draw", "most"), [(RNG.standard_normal, 0.04), (lambda size: RNG.standard_t(5, size), 0.06)]
)
def test_a_bell_costs_little_more_than_its_entropy(deviation, draw, most):
    residuals = np.rint(deviation * draw(300_000))
    assert (
        bits_of(residuals) / len(residuals)
        < entropy(np.unique(residuals, return_counts=True)[1], base=2) + most
    )


@pytest.mark.parametrize("length", [1, 2, 15, 17, 1000])
def test_the_largest_residuals_come_back_out_of_silence(length):
    residuals = np.where(RNG.random(length) < 0.02, RNG.choice([-(2**31), 2**31 - 1], length), 0)
    residuals[-1] = -(2**31)
    assert bits_of(residuals) <= length * MOST_BITS_PER_RESIDUAL + 12
    assert bits_of(RNG.integers(-(2**31), 2**31, length)) < 33 * length + 100
