"""The dictionary of sinusoids on a grid of frequencies and phases, at any sample times."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, sparse

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_array, check_count, check_positive
from sparsecodec.solvers.dictionaries.dictionary import Dictionary

_SPREAD = 14  # grid points on each side of a sample: errors near 1e-13
_ZERO_ENERGY = 1e-9  # per sample. Below it a column is a sine at 0 Hz or at half the rate.
_LARGEST_EXACT_GRID = 16.0  # points for each frequency
_ON_GRID = 1e-9  # of a step: a time this near a grid point needs no spreading


class FourierGrid:
    """Σₜ y(t) exp(−2πi k `spacing` t) for k < `count`, by one FFT.

    Irregular times are spread onto a regular grid with a Gaussian, which is divided out afterwards.
    """

    def __init__(self, times: Array, spacing: float, count: int) -> None:
        self._count = count
        turns = np.mod(times * spacing, 1.0)
        self._size = round(min(1 / spacing, _LARGEST_EXACT_GRID * count))
        places = turns * self._size
        if self._size >= 2 * (count - 1) > 0 and np.abs(places - np.rint(places)).max() < _ON_GRID:
            points = np.rint(places)[:, None]
            weights = np.ones((len(times), 1))
            self._gains = np.ones(count)
        else:
            self._size = fft.next_fast_len(4 * count + 2 * _SPREAD, real=True)
            places = turns[:, None] * self._size
            points = np.rint(places) + np.arange(-_SPREAD, _SPREAD + 1)
            variance = _SPREAD / (1.5 * math.pi)
            weights = np.exp(-((points - places) ** 2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
            self._gains = np.exp(2 * variance * (math.pi * np.arange(count) / self._size) ** 2)
        starts = np.arange(len(times) + 1) * points.shape[1]
        rows = points.ravel().astype(np.int64) % self._size
        self._spreading = sparse.csc_array((weights.ravel(), rows, starts), (self._size, len(times)))

    def __call__(self, y: Array) -> Array:
        return np.asarray(fft.rfft(self._spreading @ y)[: self._count] * self._gains)


class SinusoidDictionary(Dictionary):
    """The matrix of cosines on a grid of frequencies and phases.

    Column k × `phases` + q is cos(2π k `spacing` t + 2π q ÷ `phases`), which is equation (3) of Fuchs, "On
    the use of sparse representations in the identification of line spectra". The columns are not normalised.
    Aᴴ y costs one FFT, and A x one column for each non-zero of x.

    Parameters
    ----------
    times : array_like
        The time t of each row, regular or not.
    spacing : float
        The step between frequencies, in cycles per unit of time.
    count : int
        The number of frequencies, from 0.
    phases : int
        The number of phases at each frequency.

    Examples
    --------
    >>> SinusoidDictionary([0, 1, 2.5], spacing=0.1, count=5, phases=4).shape
    (3, 20)
    """

    def __init__(self, times: ArrayLike, spacing: float, count: int, phases: int = 16) -> None:
        self._times = check_array("times", times, 1, real=True)
        if not len(self._times):
            raise ValueError("times must not be empty")
        self._spacing = check_positive("spacing", spacing)
        self.frequencies = self._spacing * np.arange(check_count("count", count))
        self.phases = 2 * np.pi * np.arange(check_count("phases", phases)) / phases
        self.shape = len(self._times), count * phases
        self.transform = FourierGrid(self._times, self._spacing, count)

    def matvec(self, x: Array) -> Array:
        weights = np.ravel(x)
        parts = (weights[index] * self.column(int(index)) for index in np.flatnonzero(weights))
        return np.asarray(sum(parts, np.zeros(self.shape[0])))

    def rmatvec(self, y: Array) -> Array:
        if np.iscomplexobj(y):
            return self.rmatvec(y.real) + 1j * self.rmatvec(y.imag)
        return real_parts(self.transform(np.ravel(y)), self.phases).ravel()

    def column(self, index: int) -> Array:
        row, place = divmod(index, len(self.phases))
        return np.asarray(np.cos(2 * np.pi * self.frequencies[row] * self._times + self.phases[place]))

    @cached_property
    def column_norms(self) -> Array:
        rows = self.shape[0]
        doubled = FourierGrid(2 * self._times, self._spacing, len(self.frequencies))(np.ones(rows))
        energies = (rows + real_parts(doubled, 2 * self.phases).ravel()) / 2
        return np.sqrt(np.where(energies > _ZERO_ENERGY * rows, energies, 0.0))


def real_parts(values: Array, phases: Array) -> Array:
    """Re(value × exp(−i phase)): a row for each value, a column for each phase."""
    return np.asarray(values.view(np.float64).reshape(-1, 2) @ np.array([np.cos(phases), np.sin(phases)]))
