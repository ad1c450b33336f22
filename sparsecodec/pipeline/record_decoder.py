"""Pieces of a source into the records of a stream, and back."""

import hashlib
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from typing import BinaryIO

from bitstream.audio_format import AudioFormat
from bitstream.errors import ArithmeticMismatchError, DamagedStreamError
from bitstream.limits import MAX_PACKETS, check_limit
from bitstream.stream.fields import FieldReader
from bitstream.stream.packing import Packed
from bitstream.stream.places import describe_range, locating
from bitstream.stream.records import Extra, Frame, Header
from bitstream.stream.sequential import StreamReader, StreamWriter
from bitstream.stream.trailer import Trailer
from sparsecodec.codec.model import read_model
from sparsecodec.codec.presets import Preset
from sparsecodec.containers import Piece
from sparsecodec.pipeline.digests import Hasher
from sparsecodec.pipeline.reports import Meter
from sparsecodec.pipeline.thread_pool import OrderedPool

Record = Extra | Frame

HASH_MISMATCH = (
    "damaged somewhere from 0:00.00 to the end: every packet is intact, "
    "but together they do not match the hash of the source"
)


class Encoder:
    """Takes a source's pieces in order. With `verify`, each record is decoded again before it is written."""

    def __init__(
        self,
        file: BinaryIO,
        header: Header,
        preset: Preset,
        pool: OrderedPool[Record],
        meter: Meter,
        *,
        verify: bool = False,
    ) -> None:
        if header.audio and header.frames:
            check_limit("the number of packets", -(-header.frames // header.frame_length), MAX_PACKETS)
        self._writer = StreamWriter(file, header)
        self._audio, self._preset, self._pool, self._meter = header.audio, preset, pool, meter
        self._verify = verify
        self._hasher = Hasher(header.audio)
        self._offset = self._frames = 0

    def add(self, piece: Piece) -> None:
        if not piece.data:
            return
        job = partial(self._encode, piece, self._offset, self._frames)
        self._offset += len(piece.data)
        if piece.is_audio and self._audio:
            self._frames += len(piece.data) // self._audio.frame_bytes
        ready = self._pool.submit(job, len(piece.data))
        self._hasher.update(piece)
        self._write(ready)

    def finish(self) -> Trailer:
        self._write(self._pool.drain())
        return self._writer.finish(self._hasher.digests())

    def _write(self, records: Iterable[Record]) -> None:
        for record in records:
            self._writer.write(record)
            self._meter.advance(record.size)

    def _encode(self, piece: Piece, offset: int, first: int) -> Record:
        record: Record
        if piece.is_audio and self._audio:
            record = _encode_frame(piece.data, self._audio, self._preset, offset, first)
        else:
            record = Extra(offset, Packed.pack(piece.data))
        if self._verify and decode_record(record) != piece:
            raise ArithmeticMismatchError(f"{place_of(record)}: what was written decodes to other bytes")
        return record


def _encode_frame(data: bytes, audio: AudioFormat, preset: Preset, offset: int, first: int) -> Frame:
    from sparsecodec.codec.payload import encode_frame

    length, payload = len(data) // audio.frame_bytes, encode_frame(data, audio, preset)
    return Frame(audio, offset - first * audio.frame_bytes, first, length, zlib.crc32(data), payload)


def decode_record(record: Record) -> Piece:
    with locating(place_of(record)):
        if isinstance(record, Extra):
            return Piece(False, record.packed.unpack())
        read_model(FieldReader(record.payload))  # A refusal need not wait for numba to load.
        from sparsecodec.codec.payload import decode_frame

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
