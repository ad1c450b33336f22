"""The records of a stream into pieces of its source."""

import hashlib
from collections.abc import Iterable, Iterator
from functools import partial

from bitstream.errors import DamagedStreamError
from bitstream.stream.places import locating
from bitstream.stream.records import Extra, Frame
from bitstream.stream.sequential import StreamReader
from sparsecodec.containers import Piece
from sparsecodec.pipeline.frame_decoder import check_work, decode_frame_bytes, place_of_frame, work_of
from sparsecodec.pipeline.thread_pool import OrderedPool, ThreadBudget

Record = Extra | Frame

HASH_MISMATCH = (
    "damaged somewhere from 0:00.00 to the end: every packet is intact, "
    "but together they do not match the hash of the source"
)


def decode_record(record: Record, budget: ThreadBudget | None = None, *, work_limit: bool = False) -> Piece:
    if isinstance(record, Extra):
        with locating(place_of(record)):
            return Piece(False, record.packed.unpack())
    work = work_of(record)
    if work_limit:
        check_work(record, work)
    return Piece(True, decode_frame_bytes(record, budget))


def decode_records(
    records: Iterable[Record], pool: OrderedPool[Piece], work_limit: bool = True
) -> Iterator[Piece]:
    decode = partial(decode_record, budget=pool.budget, work_limit=work_limit)
    return pool.map((partial(decode, record), record.size) for record in records)


def decode_stream(stream: StreamReader, pool: OrderedPool[Piece], work_limit: bool = True) -> Iterator[Piece]:
    """The whole source. Its hash is checked after the last piece."""
    hasher = hashlib.sha256()
    for piece in decode_records(stream.records(), pool, work_limit):
        hasher.update(piece.data)
        yield piece
    if hasher.digest() != stream.trailer.digests.sha256:
        raise DamagedStreamError(HASH_MISMATCH)


def place_of(record: Record) -> str:
    if isinstance(record, Frame):
        return place_of_frame(record)
    return f"in the non-audio data at byte {record.offset} of the source"
