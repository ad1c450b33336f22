"""Batch sparse solvers, dictionaries and their measures.

Each name is imported on first use: the codec needs only `gram`, and must not wait for scipy.
"""

from typing import TYPE_CHECKING

from sparsecodec.solvers.lazy import export_lazily

if TYPE_CHECKING:
    from sparsecodec.solvers.dictionaries.dictionary import Dictionary
    from sparsecodec.solvers.dictionaries.measures import (
        coherence,
        coherence_bound,
        restricted_isometry_constant,
        spark,
    )
    from sparsecodec.solvers.dictionaries.nonnegative import (
        fourier_certificate,
        fourier_dictionary,
        vandermonde_certificate,
        vandermonde_dictionary,
    )
    from sparsecodec.solvers.dictionaries.shifts import ShiftDictionary
    from sparsecodec.solvers.dictionaries.sinusoids import SinusoidDictionary
    from sparsecodec.solvers.elimination import backward_elimination, elimination_order
    from sparsecodec.solvers.gram import orthogonal_least_squares_from_gram
    from sparsecodec.solvers.homotopy import LassoPath, lasso, lasso_path
    from sparsecodec.solvers.linear_programs import basis_pursuit, dual_certificate
    from sparsecodec.solvers.orthogonal import orthogonal_least_squares, orthogonal_matching_pursuit
    from sparsecodec.solvers.pursuits import cyclic_matching_pursuit, matching_pursuit
    from sparsecodec.solvers.solution import SparseSolution
    from sparsecodec.solvers.subsets import SearchTooLargeError, exhaustive_search

__all__ = [
    "Dictionary",
    "LassoPath",
    "SearchTooLargeError",
    "ShiftDictionary",
    "SinusoidDictionary",
    "SparseSolution",
    "backward_elimination",
    "basis_pursuit",
    "coherence",
    "coherence_bound",
    "cyclic_matching_pursuit",
    "dual_certificate",
    "elimination_order",
    "exhaustive_search",
    "fourier_certificate",
    "fourier_dictionary",
    "lasso",
    "lasso_path",
    "matching_pursuit",
    "orthogonal_least_squares",
    "orthogonal_least_squares_from_gram",
    "orthogonal_matching_pursuit",
    "restricted_isometry_constant",
    "spark",
    "vandermonde_certificate",
    "vandermonde_dictionary",
]

__getattr__, __dir__ = export_lazily(
    __name__,
    {
        "dictionaries.dictionary": ["Dictionary"],
        "elimination": ["backward_elimination", "elimination_order"],
        "gram": ["orthogonal_least_squares_from_gram"],
        "homotopy": ["LassoPath", "lasso", "lasso_path"],
        "linear_programs": ["basis_pursuit", "dual_certificate"],
        "pursuits": ["cyclic_matching_pursuit", "matching_pursuit"],
        "dictionaries.measures": ["coherence", "coherence_bound", "restricted_isometry_constant", "spark"],
        "dictionaries.nonnegative": [
            "fourier_certificate",
            "fourier_dictionary",
            "vandermonde_certificate",
            "vandermonde_dictionary",
        ],
        "orthogonal": ["orthogonal_least_squares", "orthogonal_matching_pursuit"],
        "dictionaries.shifts": ["ShiftDictionary"],
        "dictionaries.sinusoids": ["SinusoidDictionary"],
        "solution": ["SparseSolution"],
        "subsets": ["SearchTooLargeError", "exhaustive_search"],
    },
)
