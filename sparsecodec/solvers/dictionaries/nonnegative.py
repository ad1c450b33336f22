"""Dictionaries of n rows that determine every non-negative x with up to ⌊(n − 1) ÷ 2⌋ non-zeros.

Fuchs, "Solution parcimonieuse pour des systèmes linéaires sous déterminés". Non-negative
`basis_pursuit` finds x. A certificate is 1 less a polynomial that has a double root at each column in use,
and so is positive at all others.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebfromroots
from numpy.polynomial.polynomial import polyfromroots
from numpy.typing import ArrayLike

from bitstream.array_types import Array
from sparsecodec.argument_checks import check_array, check_count


def vandermonde_dictionary(rows: int, nodes: ArrayLike) -> Array:
    """The matrix with a column [1, α, α², …] for each node α.

    Parameters
    ----------
    rows : int
        The number of rows.
    nodes : array_like
        One for each column.

    Returns
    -------
    ndarray
        The matrix.

    Examples
    --------
    >>> vandermonde_dictionary(3, [2, 3]).tolist()
    [[1.0, 1.0], [2.0, 3.0], [4.0, 9.0]]
    """
    points = check_array("nodes", nodes, 1, real=True)
    return np.vander(points, check_count("rows", rows), increasing=True).T


def fourier_dictionary(rows: int, angles: ArrayLike) -> Array:
    """The matrix with a column [1, cos ω, cos 2ω, …] for each angle ω.

    Parameters
    ----------
    rows : int
        The number of rows.
    angles : array_like
        From 0 to π, one for each column.

    Returns
    -------
    ndarray
        The matrix.

    Examples
    --------
    >>> fourier_dictionary(2, [0, np.pi]).tolist()
    [[1.0, 1.0], [1.0, -1.0]]
    """
    points = check_array("angles", angles, 1, real=True)
    return np.asarray(np.cos(np.outer(np.arange(check_count("rows", rows)), points)))


def vandermonde_certificate(rows: int, nodes: ArrayLike) -> Array:
    """A vector whose product with a Vandermonde column is 1 at `nodes`, and less at any other node.

    Parameters
    ----------
    rows : int
        The number of rows.
    nodes : array_like
        Those of the columns in use: at most (`rows` − 1) ÷ 2.

    Returns
    -------
    ndarray
        A vector of `rows` entries.

    Examples
    --------
    >>> (vandermonde_certificate(3, [0.5]) @ vandermonde_dictionary(3, [0, 0.5])).tolist()
    [0.75, 1.0]
    """
    return _certificate(rows, "nodes", check_array("nodes", nodes, 1, real=True), polyfromroots)


def fourier_certificate(rows: int, angles: ArrayLike) -> Array:
    """A vector whose product with a real Fourier column is 1 at `angles`, and less at any other angle.

    Parameters
    ----------
    rows : int
        The number of rows.
    angles : array_like
        Those of the columns in use: at most (`rows` − 1) ÷ 2.

    Returns
    -------
    ndarray
        A vector of `rows` entries.

    Examples
    --------
    >>> round(float(fourier_certificate(3, [1.0]) @ fourier_dictionary(3, [1.0])[:, 0]), 9)
    1.0
    """
    # cos kω is the kth Chebyshev polynomial of cos ω.
    return _certificate(rows, "angles", np.cos(check_array("angles", angles, 1, real=True)), chebfromroots)


def _certificate(rows: int, name: str, roots: Array, from_roots: Callable[[Array], Array]) -> Array:
    most = (check_count("rows", rows) - 1) // 2
    if len(roots) > most:
        raise ValueError(f"{name} has {len(roots)} entries, and {rows} rows can certify at most {most}")
    polynomial = from_roots(np.repeat(roots, 2))
    certificate = np.pad(-polynomial / np.abs(polynomial).max(), (0, rows - len(polynomial)))
    certificate[0] += 1.0
    return certificate
