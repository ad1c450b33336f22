"""A .spc as the file that it was made from, for libraries that know nothing of .spc."""

import os
import warnings
from contextlib import ExitStack
from typing import BinaryIO, cast

from bitstream.stream.indexed import IndexedStream
from sparsecodec.containers.stretches import StretchFile
from sparsecodec.pipeline.input_files import File, made_seekable, name_of, naming
from sparsecodec.pipeline.original.block_cache import BlockCache
from sparsecodec.pipeline.original.original_file import CACHE_BYTES, OriginalFile
from sparsecodec.pipeline.original.stand_ins import extension_of_original
from sparsecodec.pipeline.original.stored_source import CachedStream
from sparsecodec.pipeline.thread_pool import Threads


def open_original(
    file: File, *, apply_tags: bool = False, threads: Threads = None, work_limit: bool = True
) -> BinaryIO:
    """Open a .spc as a seekable binary file of its source's own bytes.

    Only the frames that a read touches are decoded, so none for a header. A source that has no exact bytes,
    such as an array or an ALAC, appears as a WAV, or as a `.npy` if WAV cannot hold it.

    Parameters
    ----------
    file : path or binary file object
        The .spc. A file object is read from its position, and left open.
    apply_tags : bool
        Give the audio a new header with the edited tags, as `decode_file` does. A warning names what
        the format cannot hold.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    work_limit : bool
        Whether to refuse a stream that asks for far more work than any preset would, for its size.

    Returns
    -------
    binary file object
        Its `name` has the source's extension, and no folder. A read that meets damage raises
        `DamagedStreamError`, and the rest of the file can still be read.

    Examples
    --------
    >>> with sparsecodec.open_original("take.spc") as original:
    ...     original.name, original.read(4), original.seek(0, io.SEEK_END) == Path("take.wav").stat().st_size
    ('take.wav', b'RIFF', True)
    """
    with naming(file), ExitStack() as stack:
        stream = IndexedStream(stack.enter_context(made_seekable(file)))
        source = CachedStream(stream, BlockCache(CACHE_BYTES, threads), work_limit=work_limit)
        original = OriginalFile(source, apply_tags=apply_tags)
        name = _name(name_of(file), extension_of_original(stream.header))
        if apply_tags and original.notice:
            warnings.warn(f"{name_of(file) or name}: {original.notice}", stacklevel=2)
        return cast(BinaryIO, _OpenOriginal(original, name, file, stack.pop_all()))


class _OpenOriginal(StretchFile):
    def __init__(self, original: OriginalFile, name: str, stream: File, resources: ExitStack) -> None:
        super().__init__(original)
        self.name = name
        self._stream = stream
        self._resources = resources

    def read(self, size: int | None = -1) -> bytes:
        with naming(self._stream):
            return super().read(size)

    def close(self) -> None:
        super().close()
        self._resources.close()


def _name(stream_name: str | None, extension: str) -> str:
    """Libraries choose a format by it."""
    stem = os.path.splitext(os.path.basename(stream_name or "original"))[0]  # noqa: PTH119, PTH122
    return stem if stem.endswith(extension) else stem + extension
