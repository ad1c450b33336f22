"""Whether a stream holds this very source. People delete the source on a yes."""

import hashlib
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_METADATA_BYTES
from bitstream.stream.packets import read_up_to
from bitstream.stream.placement import Placement
from bitstream.stream.records import Frame, Header
from bitstream.stream.sequential import StreamReader
from sparsecodec.containers import Piece, open_source
from sparsecodec.containers.block_reader import BlockReader
from sparsecodec.containers.byte_view import View
from sparsecodec.pipeline.file_bytes import file_bytes
from sparsecodec.pipeline.record_decoder import Record, decode_record

_BLOCK = 1 << 20


def holds(stream: StreamReader, source: BinaryIO, pieces: Iterable[Piece] | None = None) -> bool:
    """Whether `stream` holds `source`: by its decoded `pieces`, or without them by its checksums."""
    try:
        if has_imported_tags(stream.header):
            return _same_import(stream, source, pieces)
        if stream.header.placement:
            return _same_records(stream, stream.header.placement, View(source), pieces)
        if stream.header.restores_file:
            read: Callable[[int], bytes] = partial(read_up_to, source)
        else:
            read = BlockReader(piece.data for piece in _pieces_of(source, stream.header)).read
        if pieces is not None:
            return same_bytes(file_bytes(stream.header, pieces), read)
        if stream.header.is_rebuildable:
            return _same_flac_digest(stream, read)
        return _same_checksums(stream, read)
    except _OtherSourceError:
        return False


def _same_records(
    stream: StreamReader, placement: Placement, file: View, pieces: Iterable[Piece] | None
) -> bool:
    from sparsecodec.containers.rearranging import placed_blocks, source_pieces

    if file.spool() != stream.header.size:
        return False
    if pieces is not None:
        return all(file.read(offset, len(data)) == data for offset, data in placed_blocks(placement, pieces))
    rearranged = source_pieces(file, placement, stream.header.frame_length)
    return _same_checksums(stream, BlockReader(piece.data for piece in rearranged).read)


def has_imported_tags(header: Header) -> bool:
    """Whether release 1 wrote it from a source of which it kept only the tags that it understood."""
    return header.version == 1 and header.container in ("alac", "wavpack", "ape")


class _OtherSourceError(Exception):
    """The file could not be encoded, or not into a stream of this kind."""


def _pieces_of(file: BinaryIO, header: Header) -> Iterator[Piece]:
    try:
        source = open_source(file)
        if source.exact or source.container != header.container or source.audio != header.audio:
            raise _OtherSourceError
        yield from source.pieces(header.frame_length)
    except UnsupportedInputError:
        raise _OtherSourceError from None


class _Import(NamedTuple):
    """What can be compared of a source that was not kept whole."""

    checksums: list[int]  # of its frames
    tags: dict[str, list[str]]


def _same_import(stream: StreamReader, file: BinaryIO, pieces: Iterable[Piece] | None) -> bool:
    """The same audio, and no tag of the stream that the file now states differently."""
    header = stream.header
    stored = _import_of(stream.records() if pieces is None else pieces, header)
    present = _import_of(_pieces_of(file, header), header)
    if stored.checksums != present.checksums:
        return False
    shared_keys = stored.tags.keys() & present.tags.keys()
    return all(_is_still_stated(stored.tags[key][0], present.tags[key]) for key in shared_keys)


def _import_of(parts: Iterable[Piece | Record], header: Header) -> _Import:
    from sparsecodec.containers import KeptBytes

    checksums = []
    kept = b""
    for part in parts:
        if isinstance(part, Frame):
            checksums.append(part.checksum)
            continue
        piece = part if isinstance(part, Piece) else decode_record(part)
        if piece.is_audio:
            checksums.append(zlib.crc32(piece.data))
        elif len(kept) < MAX_METADATA_BYTES:
            kept += piece.data
    return _Import(checksums, KeptBytes(header.container, kept, b"").metadata().grouped())


def _is_still_stated(stored: str, values: list[str]) -> bool:
    """Slashes part a value, so a stored "3/12" agrees with "3", and "Wren" with "Robin/Wren"."""
    first_part = stored.split("/")[0]
    return any(first_part in value.split("/") for value in values)


def same_bytes(blocks: Iterable[bytes], read: Callable[[int], bytes]) -> bool:
    """Whether `read` gives these blocks, and then ends."""
    return all(block == read(len(block)) for block in blocks) and not read(1)


def _same_checksums(stream: StreamReader, read: Callable[[int], bytes]) -> bool:
    hasher = hashlib.sha256()
    for record in stream.records():
        data = read(record.size)
        hasher.update(data)
        if isinstance(record, Frame):
            if zlib.crc32(data) != record.checksum:
                return False
        elif data != decode_record(record).data:
            return False
    return hasher.digest() == stream.trailer.digests.sha256 and not read(1)


def _same_flac_digest(stream: StreamReader, read: Callable[[int], bytes]) -> bool:
    """Reading every record checks the packets."""
    stated = b""
    for record in stream.records():
        if record.offset == 0 and not isinstance(record, Frame):
            from sparsecodec.containers.sections import flac_digest

            stated = flac_digest(decode_record(record).data)
    hasher = hashlib.sha256()
    while data := read(_BLOCK):
        hasher.update(data)
    return hasher.digest() == stated
