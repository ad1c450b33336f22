"""A .spc back into an audio file, or only through its checks."""

import operator
from contextlib import ExitStack
from dataclasses import replace
from typing import BinaryIO

from bitstream.errors import SparseCodecError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.sequential import StreamReader, read_header
from bitstream.stream.tag_edits import NO_EDITS
from sparsecodec.containers.formats import FORMATS
from sparsecodec.pipeline.export import (
    NO_PLACE_FOR_EDITS,
    choose_format,
    excerpt_content,
    takes_tags,
    whole_content,
    write_content,
)
from sparsecodec.pipeline.input_files import (
    File,
    extension_of,
    is_path,
    made_seekable,
    naming,
    open_input,
    regular_status,
)
from sparsecodec.pipeline.record_decoder import DecodingPool
from sparsecodec.pipeline.reports import Meter, Progress, Report, make_report
from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.verifying import check_content

_EDITS_LEFT_OUT = {
    None: "the edited tags are left out of the original bytes; --apply-tags (apply_tags=True) adds them",
    "headerless": "the edited tags are left out, since raw samples hold none",
}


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
    work_limit: bool = True,
    track: int | None = None,
    apply_tags: bool = False,
) -> Report:
    """Restore the file that a .spc was made from, convert it, or cut out a part.

    Parameters
    ----------
    source : path or binary file object
        The .spc. It may be a pipe.
    target : path or binary file object
        Where the audio file goes. A path gets its file only when that is whole.
    start, stop : int, optional
        The rows to decode, `stop` not included. Only the frames that hold them are read.
    keep_going : bool
        Damage then raises nothing: it becomes silence, and is listed in the report.
    format : {"wav", "wave64", "aiff", "caf", "au", "sphere", "flac", "raw"}, optional
        Convert to this format. Without it, a target path with another format's extension converts.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    overwrite : bool
        Without it, an existing path raises FileExistsError.
    progress : callable, optional
        Called as ``progress(done, total)`` after each frame, with sizes in uncompressed bytes.
    work_limit : bool
        Whether to refuse a stream that asks for far more work than any preset would, for its size.
    track : int, optional
        In place of `start` and `stop`, this one of those that `tracks` lists, with its own tags.
    apply_tags : bool
        If the tags were edited, give the source's own audio bytes a new header that has them.

    Returns
    -------
    Report
        The sizes and the length, the damage that `keep_going` found, and what a conversion has left out.

    Examples
    --------
    >>> report = sparsecodec.decode_file("take.spc", "again.wav")
    >>> Path("again.wav").read_bytes() == Path("take.wav").read_bytes()
    True
    >>> sparsecodec.decode_file("take.spc", "part.aiff", start=1000, stop=3000).frames
    2000
    """
    start, stop = check_request(start, stop, format, track)
    with ExitStack() as stack:
        stack.enter_context(naming(source))
        decoder = stack.enter_context(DecodingPool(threads, work_limit))
        file = stack.enter_context(open_input(source))
        output = stack.enter_context(open_output(target, overwrite, regular_status(file), inherit=source))
        extension = extension_of(target) if is_path(target) else ""
        is_part = bool(start) or stop is not None or track is not None
        if keep_going or is_part or apply_tags:
            file = stack.enter_context(made_seekable(file))
        if apply_tags and not is_part and _has_edits_to_apply(file, format, extension):
            from sparsecodec.pipeline.original.edited_copy import write_edited

            if report := write_edited(output, file, decoder, progress, only_if_intact=keep_going):
                return report
        track_tags = NO_EDITS
        if track is not None:
            from sparsecodec.pipeline.discs.stored_tracks import find_track

            origin = file.tell()
            start, stop, track_tags = find_track(IndexedStream(file), source, operator.index(track))
            file.seek(origin)
        if keep_going:
            from sparsecodec.pipeline.salvage import salvaged_content

            content = salvaged_content(file, start, stop, decoder)
        elif start or stop is not None:
            content = excerpt_content(file, start, stop, decoder)
        else:
            content = whole_content(file, decoder)
        content = replace(content, edits=content.edits.then(track_tags))
        # What could not be given a new header, such as a damaged file, is converted to its own format.
        whole = content.whole and not (apply_tags and content.edits and takes_tags(content.header))
        format = choose_format(content.header, format, extension, whole=whole)
        rows, notice = write_content(output, content, format, progress)
    if content.edits and not notice:
        notice = NO_PLACE_FOR_EDITS if apply_tags and format is None else _EDITS_LEFT_OUT.get(format)
    return make_report(content.header.audio, rows, content.stream_size(), output.size, notice, content.damage)


def _has_edits_to_apply(file: BinaryIO, format: str | None, extension: str) -> bool:
    """Whether the source's own bytes would be written, and they can take the edits that the stream has."""
    origin = file.tell()
    try:
        header = read_header(file)
    except SparseCodecError:  # Decoding reports that, or salvages what is left.
        return False
    finally:
        file.seek(origin)
    gets_own_bytes = choose_format(header, format, extension, whole=True) is None
    return gets_own_bytes and bool(header.edits_size) and takes_tags(header)


def check_request(
    start: int, stop: int | None, format: str | None, track: int | None = None
) -> tuple[int, int | None]:
    start = operator.index(start)
    stop = None if stop is None else operator.index(stop)
    if start < 0 or (stop is not None and stop < start):
        raise ValueError(f"expected 0 <= start <= stop, not start={start} and stop={stop}")
    if track is not None and (start or stop is not None):
        raise ValueError("give either track, or start and stop")
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    return start, stop


def check_file(
    source: File, *, threads: Threads = None, progress: Progress | None = None, work_limit: bool = True
) -> Report:
    """Decode a .spc without writing, and raise unless every byte, every frame and both hashes are right.

    Parameters
    ----------
    source : path or binary file object
        The .spc. It may be a pipe.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    progress : callable, optional
        Called as ``progress(done, total)`` after each frame, with sizes in uncompressed bytes.
    work_limit : bool
        Whether to refuse a stream that asks for far more work than any preset would, for its size.

    Returns
    -------
    Report
        The stream's size, and the size and length of what it decodes to.

    Examples
    --------
    >>> sparsecodec.check_file("take.spc").frames
    8000
    """
    with naming(source), DecodingPool(threads, work_limit) as decoder, open_input(source) as file:
        stream = StreamReader(file)
        meter = Meter(progress, stream.header.expected_size)
        check_content(stream, decoder, meter)
    return make_report(stream.header.audio, stream.trailer.totals.rows, stream.size, meter.done)
