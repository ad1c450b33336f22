"""`--apply-tags`: writing out the edited file that `open_original` and the mount show."""

import hashlib
from typing import BinaryIO

from bitstream.errors import SparseCodecError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.sequential import StreamReader
from sparsecodec.containers.byte_view import BLOCK
from sparsecodec.containers.stretches import view_of
from sparsecodec.pipeline.file_bytes import file_digest
from sparsecodec.pipeline.original.block_cache import BlockCache
from sparsecodec.pipeline.original.original_file import CACHE_BYTES, OriginalFile
from sparsecodec.pipeline.original.stored_source import CachedStream
from sparsecodec.pipeline.record_decoder import DecodingPool, hash_mismatch
from sparsecodec.pipeline.reports import Meter, Progress, Report, make_report
from sparsecodec.pipeline.safe_output import Output
from sparsecodec.pipeline.verifying import check_content


def write_edited(
    output: Output, file: BinaryIO, decoder: DecodingPool, progress: Progress | None, *, only_if_intact: bool
) -> Report | None:
    """None if the file cannot be given a new header. Nothing is written then, and `file` is where it was."""
    origin = file.tell()
    is_usable = not only_if_intact or _is_intact(file, decoder)
    file.seek(origin)
    if not is_usable:
        return None
    stream = IndexedStream(file)
    source = CachedStream(stream, BlockCache(CACHE_BYTES, decoder.budget), work_limit=decoder.work_limit)
    edited = OriginalFile(source, apply_tags=True)
    if not edited.has_edits:
        file.seek(origin)
        return None
    _copy(edited, output, file_digest(stream), Meter(progress, edited.size))
    return make_report(
        stream.header.audio, stream.trailer.totals.rows, stream.size, output.size, edited.notice
    )


def _is_intact(file: BinaryIO, decoder: DecodingPool) -> bool:
    try:
        check_content(StreamReader(file), decoder, Meter(None, None))
    except SparseCodecError:
        return False
    return True


def _copy(edited: OriginalFile, output: Output, digest: str | None, meter: Meter) -> None:
    """Audio that is taken over as it is must give the source's hash, between the source's own ends."""
    own = edited.unedited
    hasher = hashlib.sha256()
    for data in view_of(own.before).blocks(0):
        hasher.update(data)
    offset = 0
    for part in edited.parts:
        stop = offset + part.size
        for start in range(offset, stop, BLOCK):
            data = edited.read(start, min(BLOCK, stop - start), goes_on=True)
            output.write(data)
            meter.advance(len(data))
            if part is own.audio:
                hasher.update(data)
        offset = stop
    for data in view_of(own.after).blocks(0):
        hasher.update(data)
    if edited.parts.audio is own.audio and hasher.hexdigest() != digest:
        raise hash_mismatch()
