"""What a stream holds, whole or in part, and writing it out as it was or in another format."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import BinaryIO, NamedTuple, cast

from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_METADATA_BYTES
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.records import Header
from bitstream.stream.sequential import StreamReader
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from sparsecodec.containers import Piece, output_format
from sparsecodec.containers.formats import FORMATS, WRITERS, container_named
from sparsecodec.pipeline.file_bytes import write_file_bytes
from sparsecodec.pipeline.frame_decoder import require_audio as require_audio
from sparsecodec.pipeline.input_files import is_seekable
from sparsecodec.pipeline.record_decoder import DecodingPool
from sparsecodec.pipeline.reports import Damage, Meter, Progress
from sparsecodec.pipeline.safe_output import Output

NO_PLACE_FOR_EDITS = "the edited tags are left out, since we know no place for them in its format"


class SourceOutline(NamedTuple):
    """What a new container states before its samples. None is unknown."""

    rows: int | None
    bits: int | None
    before: bytes
    after: bytes


@dataclass(frozen=True)
class Content:
    """`pieces` can be taken once. If `whole`, they join into all that the source gave."""

    header: Header
    pieces: Iterator[Piece]
    whole: bool
    size: int | None
    stream_size: Callable[[], int]  # once the pieces are taken
    outline: Callable[[], SourceOutline] | None  # None: a pipe cannot look ahead
    is_excerpt: bool = False
    damage: list[Damage] = field(default_factory=list)
    edits: TagEdits = NO_EDITS
    start: int = 0  # the first row of an excerpt


def whole_content(file: BinaryIO, decoder: DecodingPool) -> Content:
    start = file.tell() if is_seekable(file) else None
    stream = StreamReader(file)

    def outline() -> SourceOutline:
        position = file.tell()
        file.seek(start or 0)
        indexed = IndexedStream(file)
        result = _outline(indexed, indexed.trailer.totals.rows)
        file.seek(position)
        return result

    return Content(
        stream.header,
        decoder.decode_stream(stream),
        whole=True,
        size=stream.header.expected_size,
        stream_size=lambda: stream.size,
        outline=None if start is None else outline,
        edits=stream.edits,
    )


def excerpt_content(file: BinaryIO, start: int, stop: int | None, decoder: DecodingPool) -> Content:
    stream = IndexedStream(file)
    header = stream.header
    row_bytes = require_audio(header).row_bytes
    rows = checked_stop(start, stop, stream.trailer.totals.rows) - start
    pieces = decoder.decode_records(stream.frames(start, start + rows))
    return Content(
        header,
        trimmed(pieces, start % header.frame_length * row_bytes, rows * row_bytes),
        whole=False,
        size=rows * row_bytes,
        stream_size=lambda: stream.size,
        outline=lambda: _outline(stream, rows),
        is_excerpt=True,
        start=start,
        edits=stream.edits(),
    )


def _outline(stream: IndexedStream, rows: int) -> SourceOutline:
    return SourceOutline(rows, stream.trailer.digests.bits, *stream.metadata())


def checked_stop(start: int, stop: int | None, rows: int) -> int:
    """An end past the audio is its end. A start past it is a mistake."""
    if start > rows:
        raise UnsupportedInputError(f"it has {rows} samples, so it cannot be decoded from sample {start}")
    return rows if stop is None else min(stop, rows)


def trimmed(pieces: Iterable[Piece], skip: int, size: int) -> Iterator[Piece]:
    """`size` bytes of the audio, after the first `skip`."""
    for piece in pieces:
        if piece.is_audio:
            data = piece.data[skip : skip + size]
            skip = max(skip - len(piece.data), 0)
            size -= len(data)
            if data:
                yield Piece(True, data)
            if not size:
                return


def choose_format(header: Header, format: str | None, extension: str, *, whole: bool) -> str | None:
    """The format for `write_audio`, or None for the source's own bytes."""
    if format == "raw":
        return format
    # A stated format is meant, even if the source was misnamed with that format's extension.
    names = ("", FORMATS[format]) if format else (header.extension, extension)
    chosen = output_format(header.container, *names, exact=header.restores_file, excerpt=not whole)
    if chosen is None:
        return None
    if chosen not in WRITERS:
        raise UnsupportedInputError(f"its container, {header.container}, cannot be written; choose a format")
    if header.audio and header.audio.has_wide_integers and not WRITERS[chosen].holds_wide_integers:
        raise UnsupportedInputError(
            f"{chosen.upper()} cannot hold 64-bit integers; decode to WAV, CAF or raw"
        )
    return chosen


def takes_tags(header: Header) -> bool:
    """Whether its own format has a place for tags, and we know how to write them there."""
    writer = WRITERS.get(container_named(header.container).format)
    return header.audio is not None and writer is not None and writer.holds_tags


def write_content(
    output: Output, content: Content, format: str | None, progress: Progress | None
) -> tuple[int, str | None]:
    """Return the number of rows written, and the warning about what a conversion has left out."""
    header = content.header
    pieces = content.pieces
    meter = Meter(progress, content.size)
    notice = None
    audio_bytes = 0
    after = bytearray()  # what follows the samples in a pipe

    def metered(pieces: Iterable[Piece]) -> Iterator[Piece]:
        nonlocal audio_bytes
        for piece in pieces:
            yield piece
            if piece.is_audio:
                audio_bytes += len(piece.data)
            elif audio_bytes and not content.outline and len(after) < MAX_METADATA_BYTES:
                after.extend(piece.data)
            meter.advance(len(piece.data))

    if format is None:
        write_file_bytes(output, header, metered(pieces))
    else:
        from sparsecodec.containers import write_audio
        from sparsecodec.containers.conversion import late_warning
        from sparsecodec.containers.tags.edits import EditedBytes
        from sparsecodec.pipeline.stored_tags import kept_bytes

        audio = require_audio(header)
        if content.outline:
            outline = content.outline()
        else:
            before, pieces = _split_leading(pieces)
            outline = SourceOutline(header.rows if header.restores_file else None, None, before, b"")
        if outline.bits:
            audio = replace(audio, bits=outline.bits)
        elif header.exact:  # Only the trailer says whether a container's claim of unused bits is true.
            audio = replace(audio, bits=8 * audio.width)
        kept = EditedBytes.of(kept_bytes(header, outline.before, outline.after), content.edits)
        blocks = (piece.data for piece in metered(pieces) if piece.is_audio)
        file = cast(BinaryIO, output)
        notice = write_audio(
            file, format, audio, outline.rows, blocks, kept, excerpt=content.is_excerpt, start=content.start
        )
        if after and WRITERS[format].holds_tags:
            notice = late_warning(notice, kept, bytes(after))
    rows = audio_bytes // header.audio.row_bytes if header.audio else 0
    return rows, notice


def _split_leading(pieces: Iterator[Piece]) -> tuple[bytes, Iterator[Piece]]:
    """The bytes before the samples, as many as may be held, and all of the pieces again."""
    taken = []
    size = 0
    for piece in pieces:
        taken.append(piece)
        size += len(piece.data)
        if piece.is_audio or size >= MAX_METADATA_BYTES:
            break
    return b"".join(piece.data for piece in taken if not piece.is_audio), chain(taken, pieces)
