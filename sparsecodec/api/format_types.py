"""The classes of the format that callers meet."""

from bitstream.audio_format import AudioFormat
from bitstream.errors import (
    ArithmeticMismatchError,
    DamagedStreamError,
    LimitExceededError,
    NewerVersionError,
    SparseCodecError,
    UnsupportedInputError,
)

__all__ = [
    "ArithmeticMismatchError",
    "AudioFormat",
    "DamagedStreamError",
    "LimitExceededError",
    "NewerVersionError",
    "SparseCodecError",
    "UnsupportedInputError",
]
