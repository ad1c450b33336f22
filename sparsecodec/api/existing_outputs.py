"""Whether an output that already exists holds this very source. People delete the source on a yes."""

import tempfile
from functools import partial

from bitstream.audio_format import AudioFormat
from bitstream.stream.packets import read_up_to
from bitstream.stream.sequential import StreamReader
from sparsecodec.api.decode_files import check_request, decode_file
from sparsecodec.containers.formats import FORMATS
from sparsecodec.pipeline.export import choose_format, takes_tags
from sparsecodec.pipeline.input_files import FilePath, extension_of, naming, open_input
from sparsecodec.pipeline.record_decoder import DecodingPool
from sparsecodec.pipeline.source_match import has_imported_tags as has_imported_tags
from sparsecodec.pipeline.source_match import holds, same_bytes
from sparsecodec.pipeline.thread_pool import Threads

_BLOCK = 1 << 20


def is_encoded(
    source: FilePath,
    target: FilePath,
    *,
    raw: AudioFormat | None = None,
    verify: bool = False,
    threads: Threads = None,
    work_limit: bool = True,
) -> bool:
    """Whether a .spc holds this very audio file, with any preset.

    Both are read whole, and every checksum and the hash are compared.

    Parameters
    ----------
    source : path
        The audio file.
    target : path
        The .spc. If it is damaged, or no .spc, the call raises.
    raw : AudioFormat, optional
        The layout of a source that has no header.
    verify : bool
        Also decode the frames, and compare their bytes.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    work_limit : bool
        Whether to refuse a stream that asks for far more work than any preset would, for its size.

    Returns
    -------
    bool

    Examples
    --------
    >>> sparsecodec.is_encoded("take.wav", "take.spc")
    True
    """
    with open_input(source) as original, naming(target), open_input(target) as file:
        stream = StreamReader(file)
        stored_raw = stream.header.audio if stream.header.container == "raw" else None
        if raw != stored_raw:
            return False
        with DecodingPool(threads, work_limit) as decoder:
            return holds(stream, original, decoder.decode_stream(stream) if verify else None)


def is_decoded(
    source: FilePath,
    target: FilePath,
    *,
    start: int = 0,
    stop: int | None = None,
    format: str | None = None,
    threads: Threads = None,
    work_limit: bool = True,
    track: int | None = None,
    apply_tags: bool = False,
) -> bool:
    """Whether a file is, byte for byte, what `decode_file` would write with these arguments.

    Parameters
    ----------
    source : path
        The .spc.
    target : path
        The audio file.
    start, stop : int, optional
        The rows that it should hold, `stop` not included.
    format : {"wav", "wave64", "aiff", "caf", "au", "sphere", "flac", "raw"}, optional
        Convert to this format. Without it, a target path with another format's extension converts.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    work_limit : bool
        Whether to refuse a stream that asks for far more work than any preset would, for its size.
    track, apply_tags
        As for `decode_file`.

    Returns
    -------
    bool

    Examples
    --------
    >>> sparsecodec.is_decoded("take.spc", "take.wav"), sparsecodec.is_decoded("take.spc", "take.wav", stop=9)
    (True, False)
    """
    start, stop = check_request(start, stop, format, track)
    is_excerpt = start > 0 or stop is not None or track is not None
    with open_input(target) as existing, naming(source), open_input(source) as file:
        stream = StreamReader(file)
        gets_new_tags = apply_tags and bool(stream.edits) and takes_tags(stream.header)
        chosen = choose_format(stream.header, format, extension_of(target), whole=not is_excerpt)
        if chosen is None and not gets_new_tags:
            return holds(stream, existing)
        with tempfile.TemporaryFile() as fresh:
            format = chosen if chosen in FORMATS else None
            decode_file(
                source,
                fresh,
                start=start,
                stop=stop,
                format=format,
                threads=threads,
                work_limit=work_limit,
                track=track,
                apply_tags=apply_tags,
            )
            fresh.seek(0)
            blocks = iter(partial(fresh.read, _BLOCK), b"")
            return same_bytes(blocks, partial(read_up_to, existing))
