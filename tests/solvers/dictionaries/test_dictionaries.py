import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from sparsecodec.solvers import ShiftDictionary, SinusoidDictionary, orthogonal_least_squares

RNG = np.random.default_rng(0)
SIGNAL = RNG.standard_normal(30)


def shifts(count, rows):
    column = np.pad(SIGNAL, (0, 50))[:rows]
    return ShiftDictionary(SIGNAL, count, rows), toeplitz(column, np.zeros(count))


def sinusoids(times, spacing, count):
    angles = 2 * np.pi * (times[:, None, None] * spacing * np.arange(count)[:, None] + np.arange(8) / 8)
    return SinusoidDictionary(times, spacing, count, 8), np.cos(angles).reshape(len(times), -1)


@pytest.mark.parametrize(
    ("dictionary", "matrix"),
    [
        shifts(10, 30),
        shifts(25, 20),
        shifts(10, 45),
        sinusoids(np.arange(20.0), 1 / 80, 41),
        sinusoids(np.arange(-7.0, 13), 0.0123, 100),
        sinusoids(RNG.uniform(-50, 50, 20), 0.01, 70),
        sinusoids(np.arange(5.0), 0.1, 1),
    ],
)
def test_an_operator_acts_as_its_matrix(dictionary, matrix):
    rows, columns = matrix.shape
    x, y = RNG.standard_normal(columns), RNG.standard_normal(rows) + 1j * RNG.standard_normal(rows)
    assert dictionary.shape == matrix.shape
    assert_allclose(dictionary.matvec(x), matrix @ x, atol=1e-10)
    assert_allclose(dictionary.rmatvec(y), matrix.T @ y, atol=1e-10)
    assert_allclose(dictionary.column(columns - 2), matrix[:, -2], atol=1e-10)
    assert_allclose(dictionary.column_norms, np.linalg.norm(matrix, axis=0), atol=1e-10)


def test_a_dictionary_far_too_large_to_build():
    signal = np.random.default_rng(1).standard_normal(200_000)
    dictionary = ShiftDictionary(signal, 100_000)
    b = 0.5 * dictionary.column(17) - 0.2 * dictionary.column(91_234)
    solution = orthogonal_least_squares(dictionary, b)
    assert solution.support.tolist() == [17, 91_234]
    assert_allclose(solution.coefficients[solution.support], [0.5, -0.2])
