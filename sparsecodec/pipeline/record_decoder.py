"""The records of a stream into pieces of its source."""

import hashlib
from collections.abc import Iterable, Iterator
from functools import partial

from bitstream.errors import DamagedStreamError
from bitstream.stream.places import damaged, locating
from bitstream.stream.records import Extra, Frame
from bitstream.stream.sequential import StreamReader
from sparsecodec.containers import Piece
from sparsecodec.pipeline.frame_decoder import check_work, decode_frame_bytes, place_of_frame, work_of
from sparsecodec.pipeline.thread_pool import OrderedPool, ThreadBudget, Threads

Record = Extra | Frame


def decode_record(record: Record, budget: ThreadBudget | None = None, *, work_limit: bool = False) -> Piece:
    if isinstance(record, Extra):
        with locating(place_of(record)):
            return Piece(False, record.packed.unpack())
    work = work_of(record)
    if work_limit:
        check_work(record, work)
    return Piece(True, decode_frame_bytes(record, budget))


class DecodingPool(OrderedPool[Piece]):
    """What one call may spend on decoding: its threads, and whether the work limit holds."""

    def __init__(self, threads: Threads, work_limit: bool = True) -> None:
        super().__init__(threads)
        self.work_limit = work_limit

    def decode_records(self, records: Iterable[Record]) -> Iterator[Piece]:
        decode = partial(decode_record, budget=self.budget, work_limit=self.work_limit)
        return self.map((partial(decode, record), record.size) for record in records)

    def decode_stream(self, stream: StreamReader) -> Iterator[Piece]:
        """The whole source. Its hash is checked after the last piece."""
        hasher = hashlib.sha256()
        for piece in self.decode_records(stream.records()):
            hasher.update(piece.data)
            yield piece
        if hasher.digest() != stream.trailer.digests.sha256:
            raise hash_mismatch()


def hash_mismatch() -> DamagedStreamError:
    cause = "every packet is intact, but together they do not match the hash of the source"
    return damaged("somewhere from 0:00.00 to the end", cause)


def place_of(record: Record) -> str:
    if isinstance(record, Frame):
        return place_of_frame(record)
    return f"in the non-audio data at byte {record.offset} of the source"
