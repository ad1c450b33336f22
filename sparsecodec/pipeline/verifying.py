"""Checking a stream: its packets alone, all that it decodes to, or an output before it gets its name."""

import hashlib
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from bitstream.errors import SparseCodecError
from bitstream.stream.placement import Placement
from bitstream.stream.sequential import StreamReader
from bitstream.stream.trailer import Trailer
from sparsecodec.containers import Piece
from sparsecodec.pipeline.digests import Hasher
from sparsecodec.pipeline.file_bytes import file_bytes
from sparsecodec.pipeline.record_decoder import DecodingPool, hash_mismatch
from sparsecodec.pipeline.reports import Meter
from sparsecodec.pipeline.source_match import holds


def check_packets(file: BinaryIO) -> StreamReader:
    """Read a stream to its end, which checks every byte and decodes nothing."""
    stream = StreamReader(file)
    for _ in stream.records():
        pass
    return stream


def first_fault(file: BinaryIO) -> SparseCodecError | None:
    try:
        check_packets(file)
    except SparseCodecError as error:
        return error
    return None


def check_content(stream: StreamReader, decoder: DecodingPool, meter: Meter) -> None:
    """Decode all of a stream, and raise unless its source has both of the stored hashes."""
    hasher = Hasher(stream.header.audio)

    def hashed() -> Iterator[Piece]:
        for piece in decoder.decode_records(stream.records()):
            hasher.update(piece)
            yield piece

    pieces = _metered(hashed(), meter)
    if stream.header.placement:
        _check_records(stream.header.placement, pieces)
    else:
        deque(file_bytes(stream.header, pieces), maxlen=0)
    if hasher.digests() != stream.trailer.digests:
        raise hash_mismatch()


def _check_records(placement: Placement, pieces: Iterable[Piece]) -> None:
    """Hashing a file of large records would take a temporary copy. Its source's hash covers every byte."""
    from sparsecodec.containers.rearranging import has_small_records, placed_blocks

    if not has_small_records(placement):
        deque(pieces, maxlen=0)
        return
    hasher = hashlib.sha256()
    for _, data in placed_blocks(placement, pieces):
        hasher.update(data)
    if hasher.digest() != placement.sha256:
        raise hash_mismatch()


def verify_output(
    path: Path, written: Trailer, decoder: DecodingPool, meter: Meter, source: BinaryIO | None = None
) -> None:
    """Read a new stream back, and compare it with `source`, or without one with the hashes in `written`."""
    try:
        with path.open("rb") as file:
            stream = StreamReader(file)
            if source is None:
                check_content(stream, decoder, meter)
            elif not holds(stream, source, _metered(decoder.decode_stream(stream), meter)):
                raise SparseCodecError("it decodes to other bytes")
        if stream.trailer != written:
            raise SparseCodecError("it reads back as another stream")
    except SparseCodecError as error:
        raise type(error)(f"its output failed verification: {error}") from None


def _metered(pieces: Iterable[Piece], meter: Meter) -> Iterator[Piece]:
    for piece in pieces:
        meter.advance(len(piece.data))
        yield piece
