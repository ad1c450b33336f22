"""Samples as arrays of rows × channels, in the manner of soundfile."""

import io
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import numpy.typing as npt

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.stream.packets import MAGIC, read_up_to
from bitstream.stream.records import check_audio
from sparsecodec.api.array_checks import result_dtype, shaped, store
from sparsecodec.api.seekable_reader import Reader
from sparsecodec.codec.words import Samples, to_samples
from sparsecodec.containers import open_source
from sparsecodec.pipeline.export import trimmed
from sparsecodec.pipeline.input_files import File, made_seekable, naming, open_input
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads

_PIECE_SAMPLES = 1 << 18
_ENDLESS = 1 << 62


def open(file: File, *, threads: Threads = None) -> Reader:
    """Open a .spc for reading at any position. `Writer` is its counterpart.

    >>> with sparsecodec.open("take.spc") as reader:
    ...     reader.frames, reader.channels, reader.sample_rate, reader.dtype.name
    (8000, 2, 8000, 'int16')
    """
    return Reader(file, threads=threads)


def read(
    file: File,
    start: int = 0,
    stop: int | None = None,
    *,
    dtype: npt.DTypeLike | None = None,
    always_2d: bool = False,
    threads: Threads = None,
    progress: Progress | None = None,
) -> tuple[Samples, float]:
    """The samples of a .spc, and their rate. `start` and `stop` count frames as a slice does.

    Samples come in their stored dtype, 24 bits as int32 within ±2**23, and mono as 1-D unless `always_2d`.
    A float `dtype` scales integers to ±1. A wider integer `dtype` keeps their values.

    >>> samples, sample_rate = sparsecodec.read("take.spc", 1000, 3000)
    >>> samples.shape, samples.dtype.name, sample_rate
    ((2000, 2), 'int16', 8000)
    >>> scaled, _ = sparsecodec.read("take.spc", 1000, 3000, dtype="float32")
    >>> np.array_equal(scaled, samples / 32768)
    True
    """
    with Reader(file, threads=threads) as reader:
        frames = _select(reader, start, stop)
        return reader.read(frames, dtype=dtype, always_2d=always_2d, progress=progress), reader.sample_rate


def blocks(
    file: File,
    size: int,
    *,
    overlap: int = 0,
    start: int = 0,
    stop: int | None = None,
    dtype: npt.DTypeLike | None = None,
    always_2d: bool = False,
    threads: Threads = None,
) -> Iterator[Samples]:
    """What `read` returns, in constant memory: blocks of `size` frames that share `overlap` with the last.

    >>> [len(block) for block in sparsecodec.blocks("take.spc", 3000)]
    [3000, 3000, 2000]
    """
    with Reader(file, threads=threads) as reader:
        frames = _select(reader, start, stop)
        yield from reader.blocks(size, overlap=overlap, frames=frames, dtype=dtype, always_2d=always_2d)


def decompress(
    data: bytes | bytearray | memoryview,
    *,
    dtype: npt.DTypeLike | None = None,
    always_2d: bool = False,
    threads: Threads = None,
    progress: Progress | None = None,
) -> tuple[Samples, float]:
    """`read` from the bytes of a .spc.

    >>> sparsecodec.decompress(sparsecodec.compress(np.array([3, 1, 4], "int16"), 100))
    (array([3, 1, 4], dtype=int16), 100)
    """
    return read(io.BytesIO(data), dtype=dtype, always_2d=always_2d, threads=threads, progress=progress)


def read_audio(
    file: File,
    start: int = 0,
    stop: int | None = None,
    *,
    dtype: npt.DTypeLike | None = None,
    always_2d: bool = False,
    raw: AudioFormat | None = None,
) -> tuple[Samples, float]:
    """`read` from a .spc or from any file that `encode_file` takes.

    >>> np.array_equal(sparsecodec.read_audio("take.wav", -50)[0], sparsecodec.read("take.spc", -50)[0])
    True
    """
    with naming(file), open_input(file) as opened, made_seekable(opened) as seekable:
        origin = seekable.tell()
        is_stream = raw is None and read_up_to(seekable, len(MAGIC)) == MAGIC
        seekable.seek(origin)
        if is_stream:
            return read(seekable, start, stop, dtype=dtype, always_2d=always_2d)
        if raw is not None:
            check_audio(raw)
        samples, audio = _read_source(seekable, start, stop, raw)
    result = np.empty(samples.shape, result_dtype(audio, dtype))
    store(result, samples, audio)
    return shaped(result, always_2d), audio.sample_rate


def _read_source(
    file: BinaryIO, start: int, stop: int | None, raw: AudioFormat | None
) -> tuple[Samples, AudioFormat]:
    source = open_source(file, raw)
    if (audio := source.audio) is None:
        raise UnsupportedInputError("it holds no PCM samples")
    wanted = slice(start, stop)
    if source.frames is not None and source.exact:
        first, last, _ = wanted.indices(source.frames)
    elif start >= 0 and (stop or 0) >= 0:
        first, last, _ = wanted.indices(_ENDLESS)
    else:  # Only the end tells where a position counted from it lies.
        first, last = None, _ENDLESS
    pieces = source.pieces(_PIECE_SAMPLES // audio.channels)
    skip, count = first or 0, max(last - (first or 0), 0)
    kept = trimmed(pieces, skip * audio.frame_bytes, count * audio.frame_bytes)
    samples = to_samples(b"".join(piece.data for piece in kept), audio)
    return samples[wanted] if first is None else samples, audio


def _select(reader: Reader, start: int, stop: int | None) -> int:
    """Seek to the start of a slice, and return its length."""
    start, stop, _ = slice(start, stop).indices(reader.frames)
    reader.seek(start)
    return max(stop - start, 0)
