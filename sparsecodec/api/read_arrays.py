"""Samples as arrays of rows × channels."""

import io
from collections.abc import Iterator

import numpy.typing as npt

from sparsecodec.api.array_checks import Channels
from sparsecodec.api.seekable_reader import Reader
from sparsecodec.codec.words import Samples
from sparsecodec.pipeline.input_files import File
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads


def open(
    file: File, *, threads: Threads = None, channels: Channels = None, work_limit: bool = True
) -> Reader:
    """Open a .spc for reading at any position. `Writer` is its counterpart.

    Parameters
    ----------
    file : path or binary file object
        The .spc. A file object is read from its position, and left open.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    channels : sequence of int, slice or int, optional
        The channels to return, counted from 0, in this order. Only they and those that they were
        predicted from are decoded.
    work_limit : bool
        Whether to refuse a stream that asks for far more work than any preset would, for its size.

    Returns
    -------
    Reader

    Examples
    --------
    >>> with sparsecodec.open("take.spc") as reader:
    ...     reader.frames, reader.channels, reader.sample_rate, reader.dtype.name
    (8000, 2, 8000, 'int16')
    """
    return Reader(file, threads=threads, channels=channels, work_limit=work_limit)


def read(
    file: File,
    start: int = 0,
    stop: int | None = None,
    *,
    dtype: npt.DTypeLike | None = None,
    always_2d: bool = False,
    threads: Threads = None,
    progress: Progress | None = None,
    channels: Channels = None,
    work_limit: bool = True,
) -> tuple[Samples, float]:
    """The samples of a .spc, and their rate.

    Parameters
    ----------
    file : path or binary file object
        The .spc. A file object is read from its position, and left open.
    start, stop : int, optional
        The rows to read, counted as a slice counts: `stop` is not included, and -1 is the last row.
    dtype : dtype, optional
        By default the stored one, and int32 within ±2**23 for 24 bits. A float dtype scales integers to ±1.
        A wider integer dtype keeps their values.
    always_2d : bool
        Without it, a single channel comes as a 1-D array.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    progress : callable, optional
        Called as ``progress(done, total)`` after each frame, with sizes in uncompressed bytes.
    channels : sequence of int, slice or int, optional
        The channels to return, counted from 0, in this order. Only they and those that they were
        predicted from are decoded.
    work_limit : bool
        Whether to refuse a stream that asks for far more work than any preset would, for its size.

    Returns
    -------
    samples : ndarray
        Rows × channels.
    sample_rate : float
        In Hz.

    Examples
    --------
    >>> samples, sample_rate = sparsecodec.read("take.spc", 1000, 3000)
    >>> samples.shape, samples.dtype.name, sample_rate
    ((2000, 2), 'int16', 8000)
    >>> scaled, _ = sparsecodec.read("take.spc", 1000, 3000, dtype="float32")
    >>> np.array_equal(scaled, samples / 32768)
    True
    """
    with Reader(file, threads=threads, channels=channels, work_limit=work_limit) as reader:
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
    channels: Channels = None,
    work_limit: bool = True,
) -> Iterator[Samples]:
    """What `read` returns, block by block, in constant memory.

    Parameters
    ----------
    file : path or binary file object
        The .spc. A file object is read from its position, and left open.
    size : int
        The rows in a block. The last block may have fewer.
    overlap : int
        How many rows a block shares with the one before it.
    start, stop : int, optional
        The rows to read, counted as a slice counts: `stop` is not included, and -1 is the last row.
    dtype : dtype, optional
        By default the stored one, and int32 within ±2**23 for 24 bits. A float dtype scales integers to ±1.
        A wider integer dtype keeps their values.
    always_2d : bool
        Without it, a single channel comes as a 1-D array.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    channels : sequence of int, slice or int, optional
        The channels to return, counted from 0, in this order. Only they and those that they were
        predicted from are decoded.
    work_limit : bool
        Whether to refuse a stream that asks for far more work than any preset would, for its size.

    Yields
    ------
    ndarray
        Rows × channels, in a new array each time.

    Examples
    --------
    >>> [len(block) for block in sparsecodec.blocks("take.spc", 3000)]
    [3000, 3000, 2000]
    """
    with Reader(file, threads=threads, channels=channels, work_limit=work_limit) as reader:
        frames = _select(reader, start, stop)
        yield from reader.blocks(size, overlap=overlap, frames=frames, dtype=dtype, always_2d=always_2d)


def decompress(
    data: bytes | bytearray | memoryview,
    *,
    dtype: npt.DTypeLike | None = None,
    always_2d: bool = False,
    threads: Threads = None,
    progress: Progress | None = None,
    channels: Channels = None,
    work_limit: bool = True,
) -> tuple[Samples, float]:
    """`read` from the bytes of a .spc.

    Parameters
    ----------
    data : bytes-like
        What `compress` returned, or the content of a file.
    dtype : dtype, optional
        By default the stored one, and int32 within ±2**23 for 24 bits. A float dtype scales integers to ±1.
        A wider integer dtype keeps their values.
    always_2d : bool
        Without it, a single channel comes as a 1-D array.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    progress : callable, optional
        Called as ``progress(done, total)`` after each frame, with sizes in uncompressed bytes.
    channels : sequence of int, slice or int, optional
        The channels to return, counted from 0, in this order. Only they and those that they were
        predicted from are decoded.
    work_limit : bool
        Whether to refuse a stream that asks for far more work than any preset would, for its size.

    Returns
    -------
    samples : ndarray
        Rows × channels.
    sample_rate : float
        In Hz.

    Examples
    --------
    >>> sparsecodec.decompress(sparsecodec.compress(np.array([3, 1, 4], "int16"), 100))
    (array([3, 1, 4], dtype=int16), 100)
    """
    return read(
        io.BytesIO(data),
        dtype=dtype,
        always_2d=always_2d,
        threads=threads,
        progress=progress,
        channels=channels,
        work_limit=work_limit,
    )


def _select(reader: Reader, start: int, stop: int | None) -> int:
    """Seek to the start of a slice, and return its length."""
    start, stop, _ = slice(start, stop).indices(reader.frames)
    reader.seek(start)
    return max(stop - start, 0)
