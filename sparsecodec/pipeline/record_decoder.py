"""The records of a stream into pieces of its source."""

import hashlib
import zlib
from collections.abc import Iterable, Iterator
from functools import partial

from bitstream.errors import ArithmeticMismatchError, DamagedStreamError
from bitstream.stream.fields import FieldReader
from bitstream.stream.places import describe_range, locating
from bitstream.stream.records import Extra, Frame
from bitstream.stream.sequential import StreamReader
from sparsecodec.codec.model import read_model
from sparsecodec.containers import Piece
from sparsecodec.pipeline.thread_pool import OrderedPool

Record = Extra | Frame

HASH_MISMATCH = (
    "damaged somewhere from 0:00.00 to the end: every packet is intact, "
    "but together they do not match the hash of the source"
)


def decode_record(record: Record) -> Piece:
    with locating(place_of(record)):
        if isinstance(record, Extra):
            return Piece(False, record.packed.unpack())
        read_model(FieldReader(record.payload))  # A refusal need not wait for numba to load.
        from sparsecodec.codec.payload_decoder import decode_frame

        # The packet's checksum rules out damage. Other predictions can also derail the range decoder.
        try:
            data = decode_frame(record.payload, record.audio, record.length)
        except DamagedStreamError as error:
            raise _mismatch(f"does not decode ({error})") from None
        if zlib.crc32(data) != record.checksum:
            raise _mismatch("decodes to other samples")
        return Piece(True, data)


def _mismatch(symptom: str) -> ArithmeticMismatchError:
    return ArithmeticMismatchError(
        f"the frame is intact but {symptom}: this machine computes differently from the one that "
        "encoded it. Keep the file, and try another machine"
    )


def decode_records(records: Iterable[Record], pool: OrderedPool[Piece]) -> Iterator[Piece]:
    return pool.map((partial(decode_record, record), record.size) for record in records)


def decode_stream(stream: StreamReader, pool: OrderedPool[Piece]) -> Iterator[Piece]:
    """The whole source. Its hash is checked after the last piece."""
    hasher = hashlib.sha256()
    for piece in decode_records(stream.records(), pool):
        hasher.update(piece.data)
        yield piece
    if hasher.digest() != stream.trailer.digests.sha256:
        raise DamagedStreamError(HASH_MISMATCH)


def place_of(record: Record) -> str:
    if isinstance(record, Frame):
        return describe_range(record.audio, record.first, record.first + record.length)
    return f"in the non-audio data at byte {record.offset} of the source"
