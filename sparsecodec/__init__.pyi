from . import adaptive as adaptive
from . import analysis as analysis
from . import solvers as solvers
from .api.decode_files import check_file, decode_file
from .api.encode_files import encode_file
from .api.existing_outputs import is_decoded, is_encoded
from .api.format_types import (
    ArithmeticMismatchError,
    AudioFormat,
    DamagedStreamError,
    LimitExceededError,
    NewerVersionError,
    SparseCodecError,
    UnsupportedInputError,
)
from .api.read_arrays import blocks, decompress, open, read, read_audio
from .api.seekable_reader import Reader
from .api.stream_info import Info, info
from .api.write_arrays import Writer, compress, write
from .pipeline.reports import Damage, Report
from .pipeline.thread_pool import ThreadBudget
from .version import __version__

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
