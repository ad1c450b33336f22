"""From the pieces of a whole source to the bytes of the file that it was."""

from collections.abc import Iterable, Iterator

from bitstream.stream.records import Header
from sparsecodec.containers import Piece


def file_bytes(header: Header, pieces: Iterable[Piece]) -> Iterator[bytes]:
    """A FLAC is rebuilt, and checked against its own hash. Any other source is its pieces."""
    if header.is_rebuildable and header.audio:
        from sparsecodec.containers.flac.recipes import rebuild

        return rebuild(pieces, header.audio)
    return (piece.data for piece in pieces)
