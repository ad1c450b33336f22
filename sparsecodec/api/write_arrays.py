"""Arrays of rows × channels into a .spc."""

import io
import threading
import warnings
from contextlib import ExitStack
from types import TracebackType
from typing import BinaryIO, Self, cast

import numpy.typing as npt

from bitstream.audio_format import AudioFormat
from bitstream.stream.records import Header
from sparsecodec.api.array_checks import as_frames, check_block, format_of
from sparsecodec.api.encode_files import preset_label
from sparsecodec.codec.presets import Preset, choose_preset
from sparsecodec.codec.words import Samples, to_bytes
from sparsecodec.containers import Piece
from sparsecodec.pipeline.input_files import File
from sparsecodec.pipeline.record_decoder import Record
from sparsecodec.pipeline.record_encoder import Encoder
from sparsecodec.pipeline.reports import Meter, Progress
from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.thread_pool import OrderedPool, Threads


class Writer:
    """Takes audio block by block, in constant memory. The stream does not depend on the blocks' sizes.

    Every block has `channels` channels and this very `dtype`; `bits=24` stores int32 values as 24-bit audio.
    A path gets its file on `close`. If the `with` block raises, it gets none.

    >>> with sparsecodec.Writer("live.spc", 8000, channels=2, dtype="int16") as writer:
    ...     for block in sparsecodec.blocks("take.spc", 1024):
    ...         writer.write(block)
    >>> sparsecodec.info("live.spc").pcm_md5 == sparsecodec.info("take.spc").pcm_md5
    True
    """

    _resources: ExitStack | None = None

    def __init__(
        self,
        file: File,
        sample_rate: float,
        channels: int,
        dtype: npt.DTypeLike,
        preset: str | Preset = "normal",
        *,
        bits: int | None = None,
        order: str | None = None,
        predictor: str | None = None,
        frame_seconds: float | None = None,
        threads: Threads = None,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> None:
        self._audio = audio = format_of(dtype, channels, sample_rate, bits)
        chosen = choose_preset(preset, order=order, predictor=predictor, frame_seconds=frame_seconds)
        header = _array_header(audio, chosen, None)
        self._frame_length = header.frame_length
        self._buffer = bytearray()
        self._lock = threading.RLock()
        with ExitStack() as stack:
            self._encoder = _start(stack, file, header, chosen, threads, overwrite, progress)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error is None:
            self.close()
        else:
            self._abandon(error)

    def __del__(self) -> None:
        if self._resources:
            self._abandon(GeneratorExit())
            warnings.warn(
                "a Writer was never closed, so its stream is unfinished", RuntimeWarning, stacklevel=2
            )

    def write(self, samples: npt.ArrayLike) -> None:
        """Append rows × channels, or 1-D samples of one channel. The array may be reused at once."""
        block = as_frames(samples)
        check_block(block, self._audio)
        with self._lock:
            if self._resources is None:
                raise ValueError("the writer is closed")
            try:
                self._append(block)
            except BaseException as error:
                # Part of the block is missing, so the stream must not be finished.
                self._abandon(error)
                raise

    def close(self) -> None:
        with self._lock:
            resources, self._resources = self._resources, None
            if resources:
                with resources:
                    self._flush()
                    self._encoder.finish()

    def _append(self, block: Samples) -> None:
        while len(block):
            room = self._frame_length - len(self._buffer) // self._audio.frame_bytes
            self._buffer += to_bytes(block[:room], self._audio)
            if len(block) >= room:
                self._flush()
            block = block[room:]

    def _flush(self) -> None:
        data, self._buffer = bytes(self._buffer), bytearray()
        self._encoder.add(Piece(True, data))

    def _abandon(self, error: BaseException) -> None:
        with self._lock:
            resources, self._resources = self._resources, None
            if resources:
                resources.__exit__(type(error), error, error.__traceback__)


def write(
    file: File,
    samples: npt.ArrayLike,
    sample_rate: float,
    preset: str | Preset = "normal",
    *,
    bits: int | None = None,
    order: str | None = None,
    predictor: str | None = None,
    frame_seconds: float | None = None,
    threads: Threads = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """Store rows × channels, or 1-D samples of one channel. They come back with their dtype and values.

    Integers of 8, 16 or 32 bits, float32 and float64 are taken. `bits=24` stores int32 as 24-bit audio.

    >>> sparsecodec.write("ramp.spc", np.arange(5, dtype="float32") / 4, 48000)
    >>> sparsecodec.read("ramp.spc")
    (array([0.  , 0.25, 0.5 , 0.75, 1.  ], dtype=float32), 48000)
    """
    block = as_frames(samples)
    audio = format_of(block.dtype, block.shape[1], sample_rate, bits)
    check_block(block, audio)
    chosen = choose_preset(preset, order=order, predictor=predictor, frame_seconds=frame_seconds)
    header = _array_header(audio, chosen, len(block))
    with ExitStack() as stack:
        encoder = _start(stack, file, header, chosen, threads, overwrite, progress)
        for first in range(0, len(block), header.frame_length):
            encoder.add(Piece(True, to_bytes(block[first : first + header.frame_length], audio)))
        encoder.finish()


def compress(
    samples: npt.ArrayLike,
    sample_rate: float,
    preset: str | Preset = "normal",
    *,
    bits: int | None = None,
    order: str | None = None,
    predictor: str | None = None,
    frame_seconds: float | None = None,
    threads: Threads = None,
    progress: Progress | None = None,
) -> bytes:
    """The bytes that `write` would put into a file.

    >>> len(sparsecodec.compress(np.zeros((44100, 2), "int16"), 44100)) < 300
    True
    """
    file = io.BytesIO()
    chosen = choose_preset(preset, order=order, predictor=predictor, frame_seconds=frame_seconds)
    write(file, samples, sample_rate, chosen, bits=bits, threads=threads, progress=progress)
    return file.getvalue()


def _array_header(audio: AudioFormat, preset: Preset, frames: int | None) -> Header:
    return Header(audio, preset.frame_length(audio), "array", ".wav", preset_label(preset), False, frames)


def _start(
    stack: ExitStack,
    file: File,
    header: Header,
    preset: Preset,
    threads: Threads,
    overwrite: bool,
    progress: Progress | None,
) -> Encoder:
    pool = stack.enter_context(OrderedPool[Record](threads))
    output = stack.enter_context(open_output(file, overwrite))
    return Encoder(cast(BinaryIO, output), header, preset, pool, Meter(progress, header.expected_size))
