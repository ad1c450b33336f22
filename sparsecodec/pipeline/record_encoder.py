"""Pieces of a source into the records of a stream."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from bitstream import g711
from bitstream.audio_format import AudioFormat
from bitstream.errors import ArithmeticMismatchError, UnsupportedInputError
from bitstream.limits import MAX_PACKETS, check_limit
from bitstream.stream.packing import Packed
from bitstream.stream.records import LABEL, Extra, Frame, Header
from bitstream.stream.sequential import StreamWriter
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from bitstream.stream.trailer import Trailer
from sparsecodec.codec.presets import PRESETS, Preset
from sparsecodec.containers import Piece
from sparsecodec.pipeline.digests import Hasher
from sparsecodec.pipeline.record_decoder import Record, decode_record, place_of
from sparsecodec.pipeline.recovery_output import with_recovery
from sparsecodec.pipeline.reports import Meter
from sparsecodec.pipeline.safe_output import Output
from sparsecodec.pipeline.thread_pool import OrderedPool, Threads


@contextmanager
def encoding(
    output: Output,
    header: Header,
    preset: Preset,
    threads: Threads,
    meter: Meter,
    edits: TagEdits = NO_EDITS,
) -> Iterator["Encoder"]:
    """An encoder into `output`, which the block must finish. The parity that `header` asks for follows."""
    if header.audio and header.rows:
        check_limit("the number of packets", -(-header.rows // header.frame_length), MAX_PACKETS)
    with OrderedPool[Record](threads) as pool, with_recovery(output, header.recovery) as sink:
        writer = StreamWriter(sink, header, edits, short_rows=_short_rows(header, preset))
        yield Encoder(writer, header.audio, preset, pool, meter)


def preset_label(preset: Preset) -> str:
    return preset.name if LABEL.fullmatch(preset.name) else "custom"


class Encoder:
    """Takes a source's pieces in order."""

    verifies = False  # Whether each record is decoded again before it is written.

    def __init__(
        self,
        writer: StreamWriter,
        audio: AudioFormat | None,
        preset: Preset,
        pool: OrderedPool[Record],
        meter: Meter,
    ) -> None:
        self._writer = writer
        self._audio = audio
        self._preset = preset
        self._pool = pool
        self._meter = meter
        self._hasher = Hasher(audio)
        self._offset = self._rows = 0

    def add(self, piece: Piece, coded: Frame | None = None) -> None:
        """`coded` is a frame of another stream with these samples, which then need not be coded again."""
        if not piece.data:
            return
        job = partial(self._encode, piece, self._offset, self._rows, coded)
        self._offset += len(piece.data)
        if piece.is_audio and self._audio:
            self._rows += len(piece.data) // self._audio.row_bytes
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

    def _encode(self, piece: Piece, offset: int, first: int, coded: Frame | None) -> Record:
        record: Record
        if coded:
            record = _moved_frame(coded, piece, offset)
        elif piece.is_audio and self._audio:
            record = _encode_frame(piece.data, self._audio, self._preset, offset, first)
        else:
            record = Extra(offset, Packed.pack(piece.data))
        if self.verifies and decode_record(record) != piece:
            raise ArithmeticMismatchError(f"{place_of(record)}: what was written decodes to other bytes")
        return record


def _short_rows(header: Header, preset: Preset) -> int:
    """The most rows that may get the short form, in which damage to the first 100 bytes loses everything."""
    if header.audio is None or preset.exact_frames:  # Whoever chooses the frames wants each to stand alone.
        return 0
    if header.rows is None:  # A recording's full frames must reach the file as they come.
        return header.frame_length - 1
    return PRESETS["normal"].frame_length(header.audio)


def _moved_frame(frame: Frame, piece: Piece, offset: int) -> Frame:
    if (frame.size, frame.checksum) != (len(piece.data), zlib.crc32(piece.data)):
        raise UnsupportedInputError("it has other samples than the stream whose frames it was to reuse")
    return replace(frame, audio_offset=offset - frame.first * frame.audio.row_bytes)


def _encode_frame(data: bytes, audio: AudioFormat, preset: Preset, offset: int, first: int) -> Frame:
    from sparsecodec.codec.payload_encoder import encode_frame

    if audio.has_wide_integers:
        from sparsecodec.codec.wide_integers import encode_wide

        payload = encode_wide(data, audio, partial(encode_frame, preset=preset))
    elif audio.is_companded:
        payload = encode_frame(g711.to_ranks(data, audio.kind), audio.coded, preset.for_law(audio.kind))
    else:
        payload = encode_frame(data, audio, preset)
    length = len(data) // audio.row_bytes
    return Frame(audio, offset - first * audio.row_bytes, first, length, zlib.crc32(data), payload)
