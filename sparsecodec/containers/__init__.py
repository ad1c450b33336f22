"""Audio files: find the samples, keep the rest, and write samples into other formats.

Importing this package loads neither numpy nor a decoder. Errors give the cause only: the caller knows
the file's name.
"""

from sparsecodec.containers.conversion import write_audio
from sparsecodec.containers.detect import open_source
from sparsecodec.containers.output_formats import default_extension, output_format, target_format
from sparsecodec.containers.source import Piece, Source
from sparsecodec.containers.tags.kept_bytes import KeptBytes, read_tags

__all__ = [
    "KeptBytes",
    "Piece",
    "Source",
    "default_extension",
    "open_source",
    "output_format",
    "read_tags",
    "target_format",
    "write_audio",
]
