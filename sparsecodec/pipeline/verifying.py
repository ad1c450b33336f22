"""Checking a stream: its packets alone, all that it decodes to, or an output before it gets its name."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from bitstream.errors import SparseCodecError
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
    # Only a recipe can fail to give the file. Putting records together would just cost a temporary copy.
    for _ in file_bytes(stream.header, pieces) if stream.header.is_rebuildable else pieces:
        pass
    if hasher.digests() != stream.trailer.digests:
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
