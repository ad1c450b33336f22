"""From `--skip` and `--until` to the rows of one stream."""

from functools import partial
from typing import BinaryIO

import sparsecodec
from bitstream.errors import SparseCodecError, UnsupportedInputError
from bitstream.stream.records import Header
from bitstream.stream.sequential import read_header
from sparsecodec.pipeline.export import require_audio

from .times import Position


def header_of(file: BinaryIO, keep_going: bool) -> Header:
    """With `keep_going`, what the rest of the stream says stands in for a lost header."""
    start = file.tell()
    try:
        return read_header(file)
    except SparseCodecError:
        if not keep_going:
            raise
        file.seek(start)
        from bitstream.stream.survey import Survey

        return Survey(file).header
    finally:
        file.seek(start)


def frame_range(
    file: BinaryIO, skip: Position | None, until: Position | None, keep_going: bool
) -> tuple[int, int | None]:
    """`start` and `stop`. As in flac, - counts from the end, and + from the start of the excerpt."""
    header = header_of(file, keep_going)
    if not (skip or until):
        return 0, None
    rate = require_audio(header).sample_rate
    length = partial(_length, file, header)
    start = skip.row(rate, 0, length) if skip else 0
    stop = until.row(rate, start, length) if until else None
    if stop is not None and stop < start:
        raise UnsupportedInputError(f"--until is sample {stop}, which lies before --skip, sample {start}")
    return start, stop


def _length(file: BinaryIO, header: Header) -> int:
    if header.exact and header.rows is not None:
        return header.rows
    start = file.tell()
    rows = sparsecodec.info(file).frames
    file.seek(start)
    return rows
