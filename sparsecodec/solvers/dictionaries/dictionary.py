"""One view of A, whether it is an array, a sparse matrix or an operator."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_array


class Dictionary(ABC):
    """A matrix that is known by its products, like a scipy `LinearOperator`.

    A subclass sets `shape` and writes `matvec` and `rmatvec`. It should override `column` and `column_norms`
    where it knows a short cut: by default they cost one product, and min(m, n) products.

    Attributes
    ----------
    shape : tuple of int
        The m rows and n columns.
    dtype : dtype
        float64, unless a subclass sets a complex one.
    """

    shape: tuple[int, int]
    dtype: np.dtype[Any] = np.dtype(np.float64)

    @abstractmethod
    def matvec(self, x: Array) -> Array:
        """Multiply by the matrix.

        Parameters
        ----------
        x : ndarray
            One value for each column.

        Returns
        -------
        ndarray
            A x.
        """

    @abstractmethod
    def rmatvec(self, y: Array) -> Array:
        """Multiply by the conjugate transpose.

        Parameters
        ----------
        y : ndarray
            One value for each row.

        Returns
        -------
        ndarray
            Aᴴ y.
        """

    def column(self, index: int) -> Array:
        """Build one column.

        Parameters
        ----------
        index : int
            From 0.

        Returns
        -------
        ndarray
            Its m values.
        """
        return self.matvec(_unit_vector(self.shape[1], index))

    @cached_property
    def column_norms(self) -> Array:
        """The Euclidean norm of each column."""
        rows, columns = self.shape
        if columns <= rows:
            return np.array([np.linalg.norm(self.column(index)) for index in range(columns)])
        energies = np.zeros(columns)
        for row in range(rows):
            energies += np.abs(self.rmatvec(_unit_vector(rows, row))) ** 2
        return np.sqrt(energies)


class _Matrix(Dictionary):
    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self.shape, self.dtype = matrix.shape, matrix.dtype

    def matvec(self, x: Array) -> Array:
        return np.asarray(self.matrix @ x)

    def rmatvec(self, y: Array) -> Array:
        return np.asarray((y.conj() @ self.matrix).conj())

    def column(self, index: int) -> Array:
        return self.matrix[:, index].copy()

    @cached_property
    def column_norms(self) -> Array:
        return np.asarray(np.sqrt(np.einsum("ij,ij->j", self.matrix.conj(), self.matrix).real))


class _Operator(Dictionary):
    def __init__(self, operator: Any) -> None:
        self._operator = aslinearoperator(operator)
        self.shape = self._operator.shape
        self.dtype = np.result_type(self._operator.dtype, np.float64)

    def matvec(self, x: Array) -> Array:
        return np.array(self._operator.matvec(x), np.result_type(self.dtype, x))

    def rmatvec(self, y: Array) -> Array:
        return np.array(self._operator.rmatvec(y), np.result_type(self.dtype, y))


def as_dictionary(A: Any, *, real: bool = False) -> Dictionary:
    if isinstance(A, Dictionary):
        dictionary = A
    elif hasattr(A, "matvec") or hasattr(A, "tocsr"):
        dictionary = _Operator(A)
    else:
        dictionary = _Matrix(check_array("A", A, 2))
    if 0 in dictionary.shape:
        raise ValueError(f"A must have rows and columns, but has shape {dictionary.shape}")
    if real and dictionary.dtype.kind == "c":
        raise ValueError("A must be real")
    if not np.isfinite(dictionary.column_norms).all():
        raise ValueError("A holds NaN, infinity or values too large to square")
    return dictionary


def as_problem(A: Any, b: Any, *, real: bool = False) -> tuple[Dictionary, Array]:
    """The checked A and b. b is complex if either is."""
    dictionary = as_dictionary(A, real=real)
    target = check_array("b", b, 1, real=real)
    if len(target) != dictionary.shape[0]:
        raise ValueError(f"b must have {dictionary.shape[0]} entries, one a row of A, not {len(target)}")
    return dictionary, target.astype(np.result_type(dictionary.dtype, target), copy=False)


def build(dictionary: Dictionary, indices: Iterable[int] | None = None) -> Array:
    """The matrix of the given columns, or of all."""
    if indices is None:
        if isinstance(dictionary, _Matrix):
            return dictionary.matrix
        indices = range(dictionary.shape[1])
    columns = [dictionary.column(index) for index in indices]
    return np.array(columns, dictionary.dtype).reshape(-1, dictionary.shape[0]).T


def reciprocals(values: Array) -> Array:
    """1 ÷ `values`, and 0 for 0: a zero column then never scores."""
    return np.asarray(np.divide(1.0, values, out=np.zeros(values.shape), where=values > 0))


def _unit_vector(length: int, index: int) -> Array:
    vector = np.zeros(length)
    vector[index] = 1.0
    return vector
