from .echoes import Echo, EchoPath, find_echoes
from .repeats import Repeat, find_repeats
from .spectrum import LineSpectrum, line_spectrum
from .taps import TapSnapshot, track_taps
from .tone_model import Tone, ToneVariance, cramer_rao_bound
from .tones import find_tones

__all__ = [
    "Echo",
    "EchoPath",
    "LineSpectrum",
    "Repeat",
    "TapSnapshot",
    "Tone",
    "ToneVariance",
    "cramer_rao_bound",
    "find_echoes",
    "find_repeats",
    "find_tones",
    "line_spectrum",
    "track_taps",
]
