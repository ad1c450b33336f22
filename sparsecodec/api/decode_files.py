"""A .spc back into an audio file, or only through its checks."""

import operator
from contextlib import ExitStack
from typing import BinaryIO, cast

from bitstream.errors import DamagedStreamError
from bitstream.stream.sequential import StreamReader
from sparsecodec.containers import Piece
from sparsecodec.pipeline.digests import Hasher
from sparsecodec.pipeline.export import FORMATS, choose_format, excerpt_content, whole_content, write_content
from sparsecodec.pipeline.input_files import (
    File,
    extension_of,
    is_path,
    made_seekable,
    naming,
    open_input,
    regular_status,
)
from sparsecodec.pipeline.record_decoder import HASH_MISMATCH, decode_records
from sparsecodec.pipeline.reports import Meter, Progress, Report, make_report
from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.salvage import salvaged_content
from sparsecodec.pipeline.thread_pool import OrderedPool, Threads


def decode_file(
    source: File,
    target: File,
    *,
    start: int = 0,
    stop: int | None = None,
    keep_going: bool = False,
    format: str | None = None,
    threads: Threads = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Restore the file that a .spc was made from. Either side may be a path or a binary file object.

    `format` converts to "wav", "wave64", "aiff", "caf", "flac" or "raw", and so does a target path with
    another format's extension. `start` and `stop` choose rows, and only the frames that hold them
    are read. With `keep_going`, damage raises nothing: it becomes silence and is listed in the report.

    >>> report = sparsecodec.decode_file("take.spc", "again.wav")
    >>> Path("again.wav").read_bytes() == Path("take.wav").read_bytes()
    True
    >>> sparsecodec.decode_file("take.spc", "part.aiff", start=1000, stop=3000).frames
    2000
    """
    start, stop = check_request(start, stop, format)
    with ExitStack() as stack:
        stack.enter_context(naming(source))
        pool = stack.enter_context(OrderedPool[Piece](threads))
        file = stack.enter_context(open_input(source))
        output = stack.enter_context(
            open_output(target, overwrite, regular_status(file), inherit=is_path(source))
        )
        if keep_going:
            content = salvaged_content(stack.enter_context(made_seekable(file)), start, stop, pool)
        elif start or stop is not None:
            content = excerpt_content(stack.enter_context(made_seekable(file)), start, stop, pool)
        else:
            content = whole_content(file, pool)
        extension = extension_of(target) if is_path(target) else ""
        format = choose_format(content.header, format, extension, whole=content.whole)
        frames = write_content(cast(BinaryIO, output), content, format, progress)
    return make_report(
        content.header.audio, frames, content.stream_size(), output.size, damage=content.damage
    )


def check_request(start: int, stop: int | None, format: str | None) -> tuple[int, int | None]:
    start, stop = operator.index(start), None if stop is None else operator.index(stop)
    if start < 0 or (stop is not None and stop < start):
        raise ValueError(f"expected 0 <= start <= stop, not start={start} and stop={stop}")
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    return start, stop


def check_file(source: File, *, threads: Threads = None, progress: Progress | None = None) -> Report:
    """Decode a .spc without writing, and raise unless every byte, every frame and both hashes are right.

    >>> sparsecodec.check_file("take.spc").frames
    8000
    """
    with naming(source), OrderedPool[Piece](threads) as pool, open_input(source) as file:
        stream = StreamReader(file)
        hasher, meter = Hasher(stream.header.audio), Meter(progress, stream.header.expected_size)
        for piece in decode_records(stream.records(), pool):
            hasher.update(piece)
            meter.advance(len(piece.data))
        if hasher.digests() != stream.trailer.digests:
            raise DamagedStreamError(HASH_MISMATCH)
    return make_report(stream.header.audio, stream.trailer.totals.rows, stream.size, meter.done)
