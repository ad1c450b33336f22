from .dictionaries.dictionary import Dictionary
from .dictionaries.measures import (
    coherence,
    coherence_bound,
    restricted_isometry_constant,
    spark,
)
from .dictionaries.nonnegative import (
    fourier_certificate,
    fourier_dictionary,
    vandermonde_certificate,
    vandermonde_dictionary,
)
from .dictionaries.shifts import ShiftDictionary
from .dictionaries.sinusoids import SinusoidDictionary
from .elimination import backward_elimination, elimination_order
from .gram import orthogonal_least_squares_from_gram
from .homotopy import LassoPath, basis_pursuit_denoising, lasso, lasso_path
from .linear_programs import basis_pursuit, dual_certificate
from .orthogonal import orthogonal_least_squares, orthogonal_matching_pursuit
from .pursuits import cyclic_matching_pursuit, matching_pursuit
from .solution import SparseSolution
from .subsets import SearchTooLargeError, exhaustive_search

__all__ = [
    "Dictionary",
    "LassoPath",
    "SearchTooLargeError",
    "ShiftDictionary",
    "SinusoidDictionary",
    "SparseSolution",
    "backward_elimination",
    "basis_pursuit",
    "basis_pursuit_denoising",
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
