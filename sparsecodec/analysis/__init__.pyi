from .comparisons import FilterTrial, SolverTrial, compare_filters, compare_solvers
from .echo_solvers import ECHO_SOLVERS
from .echoes import Echo, EchoPath, find_echoes
from .repeats import Repeat, find_repeats
from .spectrum import LineSpectrum, line_spectrum
from .tap_filters import TAP_FILTERS
from .taps import TapSnapshot, track_taps
from .tone_model import Tone, ToneVariance, cramer_rao_bound
from .tones import find_tones

__all__ = [
    "ECHO_SOLVERS",
    "TAP_FILTERS",
    "Echo",
    "EchoPath",
    "FilterTrial",
    "LineSpectrum",
    "Repeat",
    "SolverTrial",
    "TapSnapshot",
    "Tone",
    "ToneVariance",
    "compare_filters",
    "compare_solvers",
    "cramer_rao_bound",
    "find_echoes",
    "find_repeats",
    "find_tones",
    "line_spectrum",
    "track_taps",
]
