"""A seekable reader of a .spc's samples."""

import io
import operator
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import Self

import numpy as np
import numpy.typing as npt

from bitstream.stream.indexed import IndexedStream
from bitstream.stream.records import Frame
from sparsecodec.api.array_checks import result_dtype, shaped, store
from sparsecodec.api.stream_info import Info, describe
from sparsecodec.codec.words import Samples, sample_dtype, to_samples
from sparsecodec.containers import Piece
from sparsecodec.pipeline.export import require_audio
from sparsecodec.pipeline.input_files import File, made_seekable, naming, open_input
from sparsecodec.pipeline.record_decoder import decode_records
from sparsecodec.pipeline.reports import Meter, Progress
from sparsecodec.pipeline.thread_pool import OrderedPool, Threads, as_budget


class Reader:
    """What `sparsecodec.open` returns. Positions count rows, and only the frames needed are read.

    Its attributes are `frames`, `channels`, `sample_rate`, `dtype` and `info`.

    >>> with sparsecodec.open("take.spc") as reader:
    ...     reader.seek(-100, io.SEEK_END), reader.read(500).shape, reader.tell()
    (7900, (100, 2), 8000)
    """

    def __init__(self, file: File, *, threads: Threads = None) -> None:
        self._file, self._budget = file, as_budget(threads)
        with naming(file), ExitStack() as stack:
            opened = stack.enter_context(made_seekable(stack.enter_context(open_input(file))))
            self._stream = IndexedStream(opened)
            self._audio = require_audio(self._stream.header)
            self._resources: ExitStack | None = stack.pop_all()
        self.frames = self._stream.trailer.totals.rows
        self.channels, self.sample_rate = self._audio.channels, self._audio.sample_rate
        self.dtype = sample_dtype(self._audio)
        self._position = 0
        self._latest: tuple[int, Samples] | None = None  # a frame's number and samples, for short reads
        self._lock = threading.RLock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file, unless it was given as a file object."""
        with self._lock:
            if self._resources:
                self._resources.close()
            self._resources = self._latest = None

    @cached_property
    def info(self) -> Info:
        with self._lock, naming(self._file):
            self._check_open()
            return describe(self._stream)

    def tell(self) -> int:
        return self._position

    def seek(self, frames: int, whence: int = io.SEEK_SET) -> int:
        """Move as a file does, and return the new position."""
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
    ) -> Samples:
        """The next `frames` rows, or fewer at the end; all that are left if it is negative."""
        with self._lock, naming(self._file), OrderedPool[Piece](self._budget) as pool:
            self._check_open()
            start, frames = self._position, operator.index(frames)
            stop = self.frames if frames < 0 else min(start + frames, self.frames)
            result = np.empty((stop - start, self.channels), result_dtype(self._audio, dtype))
            meter, done = Meter(progress, len(result) * self._audio.frame_bytes), 0
            for samples in self._parts(start, stop, pool):
                store(result[done : done + len(samples)], samples, self._audio)
                done += len(samples)
                meter.advance(len(samples) * self._audio.frame_bytes)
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
    ) -> Iterator[Samples]:
        """The next `frames` rows in new arrays of `size`, the last one maybe shorter.

        Each starts with the last `overlap` frames of the one before. Threads decode ahead of the caller.
        """
        if not 0 <= operator.index(overlap) < operator.index(size):
            raise ValueError(f"expected 0 <= overlap < size, not overlap={overlap} and size={size}")
        stop = self.frames if frames < 0 else min(self._position + frames, self.frames)
        empty = np.empty((0, self.channels), result_dtype(self._audio, dtype))
        return (
            shaped(block, always_2d) for block in self._blocks(self._position, stop, size, overlap, empty)
        )

    def _blocks(self, start: int, stop: int, size: int, overlap: int, carried: Samples) -> Iterator[Samples]:
        with naming(self._file), OrderedPool[Piece](self._budget) as pool:
            parts, part = self._parts(start, stop, pool), carried
            while start < stop:
                block = np.empty((min(size, len(carried) + stop - start), self.channels), carried.dtype)
                block[: len(carried)], filled = carried, len(carried)
                while filled < len(block):
                    part = part if len(part) else next(parts)
                    taken, part = part[: len(block) - filled], part[len(block) - filled :]
                    store(block[filled : filled + len(taken)], taken, self._audio)
                    filled += len(taken)
                self._position = start = start + len(block) - len(carried)
                carried = block[len(block) - overlap :].copy()
                yield block

    def _parts(self, start: int, stop: int, pool: OrderedPool[Piece]) -> Iterator[Samples]:
        """The stored samples from `start` to `stop`, a frame at a time."""
        if start >= stop:
            return
        length, latest = self._stream.header.frame_length, self._latest
        numbers = range(start // length, -(-stop // length))
        if latest and latest[0] == numbers[0]:
            yield latest[1][start % length : stop - numbers[0] * length]
            numbers = numbers[1:]
        for number, piece in zip(numbers, decode_records(map(self._frame, numbers), pool), strict=True):
            samples = to_samples(piece.data, self._audio)
            self._latest = number, samples
            yield samples[max(start - number * length, 0) : stop - number * length]

    def _frame(self, number: int) -> Frame:
        with self._lock:
            self._check_open()
            return self._stream.frame(number)

    def _check_open(self) -> None:
        if self._resources is None:
            raise ValueError("the reader is closed")
