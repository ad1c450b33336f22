"""Decoding what is left of a damaged stream, with silence in place of the rest."""

import hashlib
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import BinaryIO

from bitstream import g711
from bitstream.audio_format import AudioFormat
from bitstream.errors import NewerVersionError, SparseCodecError
from bitstream.stream.indexed import join_extras
from bitstream.stream.places import describe_range
from bitstream.stream.records import Extra, Frame
from bitstream.stream.stream_end import joined_streams
from bitstream.stream.survey import Span, Survey
from sparsecodec.containers import Piece, open_source
from sparsecodec.containers.sample_layouts import convert
from sparsecodec.pipeline.export import Content, SourceOutline, checked_stop, require_audio, trimmed
from sparsecodec.pipeline.frame_decoder import check_work, work_of
from sparsecodec.pipeline.record_decoder import DecodingPool, Record, decode_record, hash_mismatch
from sparsecodec.pipeline.reports import Damage
from sparsecodec.pipeline.verifying import first_fault

_FILL_STEP = 1 << 20


def salvaged_content(file: BinaryIO, start: int, stop: int | None, decoder: DecodingPool) -> Content:
    origin = file.tell()
    survey = Survey(file)
    file.seek(origin)
    salvage = _Salvage(survey, decoder)
    is_excerpt = bool(start) or stop is not None
    if is_excerpt:
        row_bytes = require_audio(survey.header).row_bytes
        rows = checked_stop(start, stop, salvage.rows) - start
        size = rows * row_bytes
        pieces = salvage.part(salvage.audio_offset + start * row_bytes, size)
    else:
        rows = salvage.rows
        size = sum(span.size for span in survey.spans)
        pieces = salvage.whole(first_fault(file))
    bits = survey.trailer.digests.bits if survey.trailer else None
    return Content(
        survey.header,
        pieces,
        whole=not is_excerpt and salvage.is_restorable(),
        size=size,
        stream_size=lambda: survey.size,
        outline=lambda: SourceOutline(rows, bits, *salvage.metadata()),
        is_excerpt=is_excerpt,
        start=start,
        damage=salvage.damage,
        edits=survey.edits,
    )


def _silent_row(audio: AudioFormat) -> bytes:
    zeros = bytes(audio.row_bytes)
    if audio.is_companded:
        return g711.from_ranks(zeros, audio.kind)
    if audio.kind == "unsigned":
        return convert(zeros, replace(audio, kind="signed"), audio)
    return zeros


class _Salvage:
    def __init__(self, survey: Survey, decoder: DecodingPool) -> None:
        self._survey = survey
        self._decoder = decoder
        self._audio = survey.header.audio
        self._leading = list(takewhile(lambda span: not span.is_audio, survey.spans))
        self._trailing = [span for span in survey.spans[len(self._leading) :] if not span.is_audio]
        self.audio_offset = sum(span.size for span in self._leading)
        self.rows = self._row_at(sum(span.size for span in survey.spans if span.is_audio))
        self.damage: list[Damage] = []

    def is_restorable(self) -> bool:
        """Whether the container's own bytes, with zeros for the lost ones, still describe the samples."""
        header = self._survey.header
        if header.audio is None:
            return True
        if header.is_rebuildable:  # A recipe needs the very samples that it was made for.
            return header.rows == self.rows and all(span.position is not None for span in self._survey.spans)
        if header.placement:  # Lost gaps become zeros too.
            lead = [span for span in self._leading if span.offset < header.placement.start]
            return header.rows == self.rows and all(span.position is not None for span in lead)
        if not header.exact or any(span.position is None for span in self._leading):
            return False
        if header.rows not in (None, self.rows):
            return False
        if header.container == "raw" or header.description:
            return True
        if self._survey.trailer and all(span.position is not None for span in self._trailing):
            return True
        with suppress(SparseCodecError):
            return open_source(io.BytesIO(self.metadata()[0])).audio == header.audio
        return False

    def metadata(self) -> tuple[bytes, bytes]:
        """What is intact of the bytes before and after the samples, each up to its first loss."""
        with suppress(SparseCodecError):
            return join_extras(self._extras(self._leading)), join_extras(self._extras(self._trailing))
        return b"", b""

    def whole(self, fault: SparseCodecError | None) -> Iterator[Piece]:
        """A `fault` may cost no content, as inserted bytes or a damaged copy do, and is reported even so."""
        survey = self._survey
        hasher = hashlib.sha256()
        for piece in self._pieces(survey.spans):
            hasher.update(piece.data)
            yield piece
        if survey.ends_early and self._audio and not self._has_last_frame():
            place = describe_range(self._audio, self.rows, None)
            self.damage.append(Damage(self.rows, None, f"damaged {place}: any audio there is lost"))
        elif survey.trailer is None:
            self.damage.append(Damage(None, None, "damaged at the end: the index and the hashes are lost"))
        elif not self.damage and hasher.digest() != survey.trailer.digests.sha256:
            self.damage.append(Damage(None, None, str(hash_mismatch())))
        elif not self.damage and fault and not survey.second_stream:
            self.damage.append(Damage(None, None, f"{fault}; nothing of the source is lost"))
        if survey.second_stream:
            joined = joined_streams(survey.second_stream)
            self.damage.append(Damage(None, None, f"{joined.args[0]}, and was not decoded; {joined.advice}"))

    def part(self, offset: int, size: int) -> Iterator[Piece]:
        """`size` bytes of audio, from `offset` in the source."""
        end = offset + size
        spans = [
            span
            for span in self._survey.spans
            if max(span.offset, offset) < min(span.offset + span.size, end)
        ]
        skip = offset - spans[0].offset if spans else 0
        return trimmed(self._pieces(spans), skip, size)

    def _pieces(self, spans: list[Span]) -> Iterator[Piece]:
        failures: dict[Span, str] = {}
        jobs = ((self._job(span, failures), 0 if span.position is None else span.size) for span in spans)
        for span, piece in zip(spans, self._decoder.map(jobs), strict=True):
            if piece.data:
                yield piece
            else:
                self._note_loss(span, failures.pop(span, None))
                yield from self._fill(span)

    def _has_last_frame(self) -> bool:
        header = self._survey.header
        return self.rows == header.rows or self.rows % header.frame_length > 0

    def _job(self, span: Span, failures: dict[Span, str]) -> Callable[[], Piece]:
        """It gives an empty piece for a loss."""

        def attempt(record: Record | None) -> Piece:
            try:
                if record is not None:
                    return decode_record(record, self._decoder.budget)
            except NewerVersionError:  # Silence would hide audio that an upgrade brings back.
                raise
            except SparseCodecError as error:
                failures[span] = str(error)
            return Piece(span.is_audio, b"")

        record = None if span.position is None else self._survey.record(span)
        if self._decoder.work_limit and isinstance(record, Frame):
            work = 0
            with suppress(SparseCodecError):  # `attempt` deals with a model that cannot be read.
                work = work_of(record)
            check_work(record, work)  # Silence would hide audio that lifting the limit brings back.
        return partial(attempt, record)

    def _note_loss(self, span: Span, failure: str | None) -> None:
        if span.is_audio and self._audio:
            start = self._row_at(span.offset - self.audio_offset)
            stop = start + self._row_at(span.size)
            message = failure or f"damaged {describe_range(self._audio, start, stop)}: filled with silence"
            self.damage.append(Damage(start, stop, message))
        else:
            lost = f"bytes {span.offset} to {span.offset + span.size} of the source are lost"
            self.damage.append(Damage(None, None, failure or f"damaged in the non-audio data: {lost}"))

    def _fill(self, span: Span) -> Iterator[Piece]:
        unit = _silent_row(self._audio) if span.is_audio and self._audio else b"\0"
        block = unit * (_FILL_STEP // len(unit) + 1)
        for done in range(0, span.size, len(block)):
            yield Piece(span.is_audio, block[: span.size - done])

    def _extras(self, spans: Iterable[Span]) -> Iterator[Extra]:
        records = map(self._survey.record, takewhile(lambda span: span.position is not None, spans))
        return (record for record in records if isinstance(record, Extra))

    def _row_at(self, size: int) -> int:
        return size // self._audio.row_bytes if self._audio else 0
