"""From the pieces of a whole source to the bytes of the file that it was."""

import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO, TYPE_CHECKING

from bitstream.stream.indexed import IndexedStream
from bitstream.stream.placement import Placement
from bitstream.stream.records import Header
from sparsecodec.containers import Piece, sections
from sparsecodec.containers.byte_view import BLOCK

if TYPE_CHECKING:
    from sparsecodec.pipeline.safe_output import Output

_DIGEST_STOP = len(sections.MAGIC) + sections.HEADER_BYTES + 32


def file_bytes(header: Header, pieces: Iterable[Piece]) -> Iterator[bytes]:
    """A FLAC is rebuilt and checked against its own hash. Records are put together. The rest is as it is."""
    if header.placement:
        return _in_order(header.placement, pieces)
    if header.is_rebuildable and header.audio:
        from sparsecodec.containers.flac.recipes import rebuild

        return rebuild(pieces, header.audio)
    return (piece.data for piece in pieces)


def write_file_bytes(output: "Output", header: Header, pieces: Iterable[Piece]) -> None:
    """Where the output is a file of our own making, large records need no temporary copy."""
    if header.placement and output.temporary:
        _scatter(output, header.placement, pieces)
    else:
        for data in file_bytes(header, pieces):
            output.write(data)


def _in_order(placement: Placement, pieces: Iterable[Piece]) -> Iterator[bytes]:
    from sparsecodec.containers.rearranging import has_small_records, placed_blocks

    if has_small_records(placement):
        yield from (data for _, data in placed_blocks(placement, pieces))
        return
    with tempfile.TemporaryFile() as file:
        _scatter(file, placement, pieces)
        file.seek(0)
        yield from iter(partial(file.read, BLOCK), b"")


def _scatter(file: "IO[bytes] | Output", placement: Placement, pieces: Iterable[Piece]) -> None:
    from sparsecodec.containers.rearranging import placed_blocks

    for offset, data in placed_blocks(placement, pieces):
        file.seek(offset)
        file.write(data)


def file_digest(stream: IndexedStream) -> str | None:
    """The SHA-256 of the source file, if the stream gives its very bytes back."""
    if stream.header.is_rebuildable:
        return sections.flac_digest(stream.first_bytes(_DIGEST_STOP)).hex()
    if stream.header.placement:
        return stream.header.placement.sha256.hex()
    return stream.trailer.digests.sha256.hex() if stream.header.exact else None


def file_size(stream: IndexedStream) -> int:
    """The size of the source file, if the stream gives its very bytes back. No frame is decoded."""
    if not stream.header.is_rebuildable:
        return stream.trailer.totals.size
    from sparsecodec.pipeline.original.original_file import OriginalFile, uncached

    return OriginalFile(uncached(stream)).size
