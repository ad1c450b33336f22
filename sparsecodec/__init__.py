"""A lossless audio codec driven by greedy sparse RLS. docs/python.md is the guide.

Names are imported on first use, so that importing the package and `info` load neither numpy nor numba.
"""

import importlib
from typing import TYPE_CHECKING

from bitstream.audio_format import AudioFormat
from bitstream.errors import (
    ArithmeticMismatchError,
    DamagedStreamError,
    LimitExceededError,
    NewerVersionError,
    SparseCodecError,
    UnsupportedInputError,
)
from sparsecodec.version import __version__

__all__ = [
    "ArithmeticMismatchError",
    "AudioFormat",
    "Damage",
    "DamagedStreamError",
    "Info",
    "LimitExceededError",
    "NewerVersionError",
    "Reader",
    "Report",
    "SparseCodecError",
    "ThreadBudget",
    "UnsupportedInputError",
    "Writer",
    "__version__",
    "blocks",
    "check_file",
    "compress",
    "decode_file",
    "decompress",
    "encode_file",
    "info",
    "is_decoded",
    "is_encoded",
    "open",
    "read",
    "read_audio",
    "write",
]

if TYPE_CHECKING:
    from sparsecodec import adaptive as adaptive
    from sparsecodec import analysis as analysis
    from sparsecodec import solvers as solvers
    from sparsecodec.api.decode_files import check_file, decode_file
    from sparsecodec.api.encode_files import encode_file
    from sparsecodec.api.existing_outputs import is_decoded, is_encoded
    from sparsecodec.api.read_arrays import blocks, decompress, open, read, read_audio
    from sparsecodec.api.seekable_reader import Reader
    from sparsecodec.api.stream_info import Info, info
    from sparsecodec.api.write_arrays import Writer, compress, write
    from sparsecodec.pipeline.reports import Damage, Report
    from sparsecodec.pipeline.thread_pool import ThreadBudget
else:
    _SUBPACKAGES = ("adaptive", "analysis", "solvers")
    _MODULES = {
        "pipeline.thread_pool": ("ThreadBudget",),
        "api.decode_files": ("check_file", "decode_file"),
        "api.stream_info": ("Info", "info"),
        "api.encode_files": ("encode_file",),
        "api.existing_outputs": ("is_decoded", "is_encoded"),
        "api.seekable_reader": ("Reader",),
        "api.read_arrays": ("blocks", "decompress", "open", "read", "read_audio"),
        "pipeline.reports": ("Damage", "Report"),
        "api.write_arrays": ("Writer", "compress", "write"),
    }

    def __getattr__(name):
        if name in _SUBPACKAGES:
            return importlib.import_module(f"{__name__}.{name}")
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return [*__all__, *_SUBPACKAGES]
