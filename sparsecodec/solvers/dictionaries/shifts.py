"""The dictionary of a signal's delayed copies."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_array, check_count
from sparsecodec.solvers.dictionaries.dictionary import Dictionary


class ShiftDictionary(Dictionary):
    """The matrix whose column j is a signal delayed by j samples.

    A x is the start of the convolution of the signal with x. Products go through an FFT.

    Parameters
    ----------
    signal : array_like
        Real samples.
    shifts : int
        The number of columns.
    rows : int, optional
        Columns are cut or padded to this length, by default that of `signal`.

    Examples
    --------
    >>> ShiftDictionary([1, 2, 3], shifts=2).column(1).tolist()
    [0.0, 1.0, 2.0]
    """

    def __init__(self, signal: ArrayLike, shifts: int, rows: int | None = None) -> None:
        samples = check_array("signal", signal, 1, real=True)
        rows = len(samples) if rows is None else check_count("rows", rows)
        self.shape = rows, check_count("shifts", shifts)
        self._signal = np.pad(samples[:rows], (0, max(rows - len(samples), 0)))
        self._size = fft.next_fast_len(rows + shifts, real=True)
        self._spectrum = fft.rfft(self._signal, self._size)

    def matvec(self, x: Array) -> Array:
        return self._filter(self._spectrum, x)[: self.shape[0]]

    def rmatvec(self, y: Array) -> Array:
        return self._filter(self._spectrum.conj(), y)[: self.shape[1]]

    def column(self, index: int) -> Array:
        return np.pad(self._signal, (index, 0))[: self.shape[0]]

    @cached_property
    def column_norms(self) -> Array:
        energies = np.cumsum(self._signal**2)[::-1]
        return np.asarray(np.sqrt(np.pad(energies, (0, self.shape[1]))[: self.shape[1]]))

    def _filter(self, spectrum: Array, values: Array) -> Array:
        if np.iscomplexobj(values):
            return self._filter(spectrum, values.real) + 1j * self._filter(spectrum, values.imag)
        return np.asarray(fft.irfft(spectrum * fft.rfft(np.ravel(values), self._size), self._size))
