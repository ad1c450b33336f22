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
from .api.original_files import open_original
from .api.precompile import compile_kernels
from .api.read_arrays import blocks, decompress, open, read
from .api.read_sources import read_audio
from .api.seekable_reader import Reader
from .api.stream_info import Info, info
from .api.stream_tags import pictures, tracks
from .api.write_arrays import Writer, compress, write
from .archive.syncing.report import Change, SyncReport
from .archive.syncing.sync import sync
from .containers.tags.discs.tracks import Track
from .containers.tags.metadata import Picture
from .maintenance.recompressing import recompress_file
from .maintenance.repairing import Repair, repair_file
from .maintenance.tagging import tag_file
from .pipeline.reports import Damage, Report
from .pipeline.thread_pool import ThreadBudget
from .version import __version__

__all__ = [
    "ArithmeticMismatchError",
    "AudioFormat",
    "Change",
    "Damage",
    "DamagedStreamError",
    "Info",
    "LimitExceededError",
    "NewerVersionError",
    "Picture",
    "Reader",
    "Repair",
    "Report",
    "SparseCodecError",
    "SyncReport",
    "ThreadBudget",
    "Track",
    "UnsupportedInputError",
    "Writer",
    "__version__",
    "blocks",
    "check_file",
    "compile_kernels",
    "compress",
    "decode_file",
    "decompress",
    "encode_file",
    "info",
    "is_decoded",
    "is_encoded",
    "open",
    "open_original",
    "pictures",
    "read",
    "read_audio",
    "recompress_file",
    "repair_file",
    "sync",
    "tag_file",
    "tracks",
    "write",
]
