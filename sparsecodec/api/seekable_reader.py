"""A seekable reader of a .spc's samples."""

import io
import operator
import os
import threading
from array import array
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import numpy.typing as npt

from bitstream.errors import DamagedStreamError
from bitstream.stream.file_access import is_plain
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.records import Frame
from sparsecodec.api.array_checks import Channels, chosen_channels, result_dtype, shaped, store
from sparsecodec.codec.words import Samples, sample_dtype
from sparsecodec.pipeline.frame_decoder import check_work, frame_samples, require_audio, work_of
from sparsecodec.pipeline.input_files import File, is_same_file, name_of, naming, open_seekable
from sparsecodec.pipeline.reports import Meter, Progress
from sparsecodec.pipeline.thread_pool import OrderedPool, Threads, as_budget, run_here

if TYPE_CHECKING:
    from sparsecodec.api.stream_info import Info

_WORK_WORTH_A_THREAD = 1 << 24  # a few milliseconds
_BLOCKS_READ_BYTES = (
    1 << 22
)  # `blocks` fetches less at a time than `read`, so that its first block comes soon.


class _DecodedFrame(NamedTuple):
    number: int
    channels: list[int] | None
    samples: Samples


class Reader:
    """Reads a .spc at any position. Positions count rows, and only the frames needed are read.

    A reader works in a forked child, and can be pickled: the copy opens the same file at the same position.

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

    Attributes
    ----------
    frames : int
        The number of rows.
    channels : int
        The number of channels that a read returns.
    sample_rate : float
        In Hz.
    dtype : dtype
        That of the stored samples.
    info : Info
        What `sparsecodec.info` returns.

    Examples
    --------
    >>> with sparsecodec.open("take.spc") as reader:
    ...     reader.seek(-100, io.SEEK_END), reader.read(500).shape, reader.tell()
    (7900, (100, 2), 8000)
    """

    _latest: _DecodedFrame | None = None  # kept for short reads

    def __init__(
        self, file: File, *, threads: Threads = None, channels: Channels = None, work_limit: bool = True
    ) -> None:
        self._file = file
        self._threads = threads
        self._budget = as_budget(threads)
        self._work_limit = work_limit
        with naming(file):
            self._opened = open_seekable(file)
            self._is_open = True
            try:
                self._stream = IndexedStream(self._opened, _running_sums)
                self._audio = require_audio(self._stream.header)
                self._chosen = chosen_channels(channels, self._audio.channels)
                self._path = _absolute(name_of(file))
            except BaseException:
                self._close_file()
                raise
        self.frames = self._stream.trailer.totals.rows
        self.channels = len(self._chosen) if self._chosen else self._audio.channels
        self.sample_rate = self._audio.sample_rate
        self.dtype = sample_dtype(self._audio)
        self._position = 0
        self._process = os.getpid()
        self._locks = {self._process: threading.RLock()}

    @property
    def _lock(self) -> threading.RLock:
        """A forked child gets a new one, since a thread that it does not have may hold its parent's."""
        process = os.getpid()
        return self._locks.get(process) or self._locks.setdefault(process, threading.RLock())

    def __getstate__(self) -> dict[str, Any]:
        """A file that its path still leads to is pickled as that path, and any other as its bytes."""
        with self._lock:
            self._check_open()
            stream = self._stream
            return {
                "file": self._path if self._is_at_its_path() else stream.read_at(stream.start, stream.size),
                "options": {
                    "threads": self._threads,
                    "channels": self._chosen,
                    "work_limit": self._work_limit,
                },
                "sha256": stream.trailer.digests.sha256,
                "position": self._position,
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        file = state["file"]
        Reader.__init__(self, io.BytesIO(file) if isinstance(file, bytes) else file, **state["options"])
        if self._stream.trailer.digests.sha256 != state["sha256"]:
            self.close()
            raise OSError(f"{file}: it holds other audio than when its reader was pickled")
        self._position = state["position"]

    def _is_at_its_path(self) -> bool:
        if not self._path or self._stream.start or not is_plain(self._opened):
            return False
        try:
            return is_same_file(os.stat(self._path), os.fstat(self._opened.fileno()))  # noqa: PTH116
        except OSError:
            return False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file, unless it was given as a file object."""
        with self._lock:
            self._close_file()

    def _close_file(self) -> None:
        self._is_open = False
        self._latest = None
        if self._opened is not self._file:
            self._opened.close()

    @cached_property
    def info(self) -> "Info":
        from sparsecodec.api.stream_info import describe

        with self._lock, naming(self._file):
            self._check_open()
            return describe(self._stream)

    def tell(self) -> int:
        """The number of the row that the next read starts with."""
        return self._position

    def seek(self, frames: int, whence: int = io.SEEK_SET) -> int:
        """Move to another row.

        Parameters
        ----------
        frames : int
            The number of rows from `whence`.
        whence : {io.SEEK_SET, io.SEEK_CUR, io.SEEK_END}
            The start, the present position or the end.

        Returns
        -------
        int
            The new position.
        """
        with self._lock:
            origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self.frames}
            if whence not in origins:
                raise ValueError(f"whence must be SEEK_SET, SEEK_CUR or SEEK_END, not {whence!r}")
            position = origins[whence] + operator.index(frames)
            if not 0 <= position <= self.frames:
                raise ValueError(f"expected a position from 0 to {self.frames}, not {position}")
            self._position = position
            return position

    def read(
        self,
        frames: int = -1,
        *,
        dtype: npt.DTypeLike | None = None,
        always_2d: bool = False,
        progress: Progress | None = None,
        channels: Channels = None,
    ) -> Samples:
        """The next rows.

        Parameters
        ----------
        frames : int
            How many rows to read. Fewer come at the end, and all that are left if it is negative.
        dtype : dtype, optional
            By default the stored one, and int32 within ±2**23 for 24 bits. A float dtype scales integers
            to ±1. A wider integer dtype keeps their values.
        always_2d : bool
            Without it, a single channel comes as a 1-D array.
        progress : callable, optional
            Called as ``progress(done, total)`` after each frame, with sizes in uncompressed bytes.
        channels : sequence of int, slice or int, optional
            The file's channels to return, in place of those that the reader was opened with.

        Returns
        -------
        ndarray
            Rows × channels.
        """
        with self._lock, naming(self._file):
            self._check_open()
            start, stop = self._next_rows(frames)
            chosen = self._choose(channels)
            result = self._empty(stop - start, chosen, dtype)
            meter = Meter(progress, len(result) * self._audio.row_bytes)
            done = 0
            with closing(self._parts(start, stop, chosen)) as parts:
                for samples in parts:
                    store(result[done : done + len(samples)], samples, self._audio)
                    done += len(samples)
                    meter.advance(len(samples) * self._audio.row_bytes)
            self._position = stop
        return shaped(result, always_2d)

    def blocks(
        self,
        size: int,
        *,
        overlap: int = 0,
        frames: int = -1,
        dtype: npt.DTypeLike | None = None,
        always_2d: bool = False,
        channels: Channels = None,
    ) -> Iterator[Samples]:
        """The next rows, block by block. Threads decode ahead of the caller.

        Parameters
        ----------
        size : int
            The rows in a block. The last block may have fewer.
        overlap : int
            How many rows a block shares with the one before it.
        frames : int
            How many rows to read in all; all that are left if it is negative.
        dtype : dtype, optional
            By default the stored one, and int32 within ±2**23 for 24 bits. A float dtype scales integers
            to ±1. A wider integer dtype keeps their values.
        always_2d : bool
            Without it, a single channel comes as a 1-D array.
        channels : sequence of int, slice or int, optional
            The file's channels to return, in place of those that the reader was opened with.

        Yields
        ------
        ndarray
            Rows × channels, in a new array each time.
        """
        size = operator.index(size)
        overlap = operator.index(overlap)
        if not 0 <= overlap < size:
            raise ValueError(f"expected 0 <= overlap < size, not overlap={overlap} and size={size}")
        start, stop = self._next_rows(frames)
        chosen = self._choose(channels)
        blocks = self._blocks(start, stop, size, overlap, chosen, self._empty(0, chosen, dtype))
        return (shaped(block, always_2d) for block in blocks)

    def _next_rows(self, count: int) -> tuple[int, int]:
        count = operator.index(count)
        stop = self.frames if count < 0 else min(self._position + count, self.frames)
        return self._position, stop

    def _choose(self, channels: Channels) -> list[int] | None:
        return chosen_channels(channels, self._audio.channels) or self._chosen

    def _empty(self, rows: int, chosen: list[int] | None, dtype: npt.DTypeLike | None) -> Samples:
        channels = len(chosen) if chosen else self._audio.channels
        return np.empty((rows, channels), result_dtype(self._audio, dtype))

    def _blocks(
        self, start: int, stop: int, size: int, overlap: int, chosen: list[int] | None, empty: Samples
    ) -> Iterator[Samples]:
        """Blocks have the channels and the dtype of `empty`."""
        shared = empty  # the end of the block before
        unused = empty  # what is left of the latest frame
        with naming(self._file), closing(self._parts(start, stop, chosen, _BLOCKS_READ_BYTES)) as parts:
            while start < stop:
                new_rows = min(size - len(shared), stop - start)
                block = np.empty((len(shared) + new_rows, empty.shape[1]), empty.dtype)
                block[: len(shared)] = shared
                unfilled = block[len(shared) :]
                while len(unfilled):
                    if not len(unused):
                        unused = next(parts)
                    rows = min(len(unused), len(unfilled))
                    store(unfilled[:rows], unused[:rows], self._audio)
                    unfilled = unfilled[rows:]
                    unused = unused[rows:]
                start += new_rows
                self._position = start
                shared = block[len(block) - overlap :].copy()
                yield block

    def _parts(
        self, start: int, stop: int, chosen: list[int] | None, read_bytes: int | None = None
    ) -> Generator[Samples, None, None]:
        """The stored samples from `start` to `stop`, a frame at a time."""
        if start >= stop:
            return
        length = self._stream.header.frame_length
        numbers = range(start // length, -(-stop // length))
        latest = self._latest
        if latest and latest.number == numbers[0] and latest.channels == chosen:
            yield latest.samples[start % length : stop - latest.number * length]
            numbers = numbers[1:]
        frames = self._guarded(self._stream.frames(numbers.start * length, numbers.stop * length, read_bytes))
        for number, samples in zip(numbers, self._decoded(frames, len(numbers), chosen), strict=True):
            self._latest = _DecodedFrame(number, chosen, samples)
            first = number * length
            yield samples[max(start - first, 0) : stop - first]

    def _decoded(self, frames: Iterator[Frame], count: int, chosen: list[int] | None) -> Iterator[Samples]:
        """Frames are decoded on the caller's thread until what is left is worth starting others."""
        for taken, frame in enumerate(frames, 1):
            job, work, size = self._job(frame, chosen)
            if work * (count - taken) >= _WORK_WORTH_A_THREAD:
                with OrderedPool[Samples](self._budget) as pool:
                    later = ((self._job(each, chosen)[0], size) for each in frames)
                    yield from pool.map(chain([(job, size)], later))
                return
            yield run_here(self._budget, job)

    def _job(self, frame: Frame, chosen: list[int] | None) -> tuple[Callable[[], Samples], int, int]:
        """The decoding of a frame, its work, and its size."""
        work = work_of(frame)
        if self._work_limit:
            check_work(frame, work)
        return partial(frame_samples, frame, chosen, self._budget), work, frame.size

    def _guarded(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        """`blocks` holds no lock between its blocks, so each frame is read under one."""
        return iter(partial(self._next_frame, frames), None)

    def _next_frame(self, frames: Iterator[Frame]) -> Frame | None:
        with self._lock:
            self._check_open()
            try:
                return next(frames, None)
            except DamagedStreamError as error:
                if os.getpid() != self._process and not is_plain(self._opened):
                    error.advice = (
                        "the file may be intact: a forked process shares the position of a wrapped file "
                        "object with its parent, so open it again in each process"
                    )
                raise

    def _check_open(self) -> None:
        if not self._is_open:
            raise ValueError("the reader is closed")


def _absolute(name: str | None) -> str | None:
    """The working folder may change before a reader is pickled."""
    return name if not name or name.startswith("/") else os.path.abspath(name)  # noqa: PTH100


def _running_sums(sizes: "array[int]") -> Samples:
    """Python would take longer to add up the sizes of a long file's frames than to read a crop."""
    return np.add.accumulate(np.frombuffer(sizes, np.uint32), dtype=np.int64)
