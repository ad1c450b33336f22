from .conversion import write_audio
from .detect import open_source
from .output_formats import default_extension, output_format, target_format
from .source import Piece, Source
from .tags.kept_bytes import KeptBytes, read_tags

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
