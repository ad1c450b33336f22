"""The tag edits of a stream, without the code that reads a source's tags."""

from contextlib import suppress

from bitstream.errors import SparseCodecError
from bitstream.stream.sequential import StreamReader
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from sparsecodec.pipeline.input_files import FilePath, open_input


def edits_in(stream_path: FilePath) -> TagEdits:
    """They come first in a stream, so even a damaged one usually gives them. If not, there are none."""
    with suppress(SparseCodecError, OSError), open_input(stream_path) as file:
        return StreamReader(file).edits
    return NO_EDITS
