"""Whether a stream holds this very source. People delete the source on a yes."""

import hashlib
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import BinaryIO

from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_METADATA_BYTES
from bitstream.stream.packets import read_up_to
from bitstream.stream.records import Frame, Header
from bitstream.stream.sequential import StreamReader
from sparsecodec.containers import Piece, open_source
from sparsecodec.pipeline.file_bytes import file_bytes
from sparsecodec.pipeline.record_decoder import decode_record

_BLOCK = 1 << 20


def holds(stream: StreamReader, source: BinaryIO, pieces: Iterable[Piece] | None = None) -> bool:
    """Whether `stream` holds `source`: by its decoded `pieces`, or without them by its checksums."""
    try:
        if has_imported_tags(stream.header):
            return _same_import(stream, source, pieces)
        read = _source_reader(source, stream.header)
        if pieces is None and stream.header.is_rebuildable:
            return _same_flac_digest(stream, read)
        if pieces is None:
            return _same_checksums(stream, read)
        return same_bytes(file_bytes(stream.header, pieces), read)
    except _OtherSourceError:
        return False


def has_imported_tags(header: Header) -> bool:
    """Whether release 1 wrote it from a source of which it kept only the tags that it understood."""
    return header.version == 1 and header.container in ("alac", "wavpack", "ape")


class _OtherSourceError(Exception):
    """The file could not be encoded, or not into a stream of this kind."""


def _source_reader(file: BinaryIO, header: Header) -> Callable[[int], bytes]:
    """Reads the bytes that a stream with this header would have taken from `file`."""
    if header.restores_file:
        return partial(read_up_to, file)
    pieces, buffer = _pieces_of(file, header), bytearray()

    def read(size: int) -> bytes:
        while len(buffer) < size and (piece := next(pieces, None)):
            buffer.extend(piece.data)
        data = bytes(buffer[:size])
        del buffer[:size]
        return data

    return read


def _pieces_of(file: BinaryIO, header: Header) -> Iterator[Piece]:
    try:
        source = open_source(file)
        if (source.exact, source.container, source.audio) != (False, header.container, header.audio):
            raise _OtherSourceError
        yield from source.pieces(header.frame_length)
    except UnsupportedInputError:
        raise _OtherSourceError from None


def _same_import(stream: StreamReader, file: BinaryIO, pieces: Iterable[Piece] | None) -> bool:
    """The same audio, and no tag of the stream that the file now states differently."""
    kept: list[bytes] = [b"", b""]

    def checksums(side: int, parts: Iterable[Piece | Frame]) -> list[int]:
        found = []
        for part in parts:
            if isinstance(part, Frame) or part.is_audio:
                found.append(part.checksum if isinstance(part, Frame) else zlib.crc32(part.data))
            elif len(kept[side]) < MAX_METADATA_BYTES:
                kept[side] += part.data
        return found

    records = (record if isinstance(record, Frame) else decode_record(record) for record in stream.records())
    if checksums(0, pieces or records) != checksums(1, _pieces_of(file, stream.header)):
        return False
    from sparsecodec.containers import KeptBytes

    old, new = (KeptBytes(stream.header.container, before, b"").metadata().grouped() for before in kept)
    return all(
        old[key][0].partition("/")[0] in "/".join(new[key]).split("/") for key in old.keys() & new.keys()
    )


def same_bytes(blocks: Iterable[bytes], read: Callable[[int], bytes]) -> bool:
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
    stated, hasher = b"", hashlib.sha256()
    for record in stream.records():
        if record.offset == 0 and not isinstance(record, Frame):
            from sparsecodec.containers.sections import flac_digest

            stated = flac_digest(decode_record(record).data)
    while data := read(_BLOCK):
        hasher.update(data)
    return hasher.digest() == stated
