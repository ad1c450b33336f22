"""Arrays of rows × channels into a .spc."""

import io
import os
import threading
import warnings
from contextlib import ExitStack
from types import TracebackType
from typing import Self

import numpy.typing as npt

from bitstream.audio_format import AudioFormat
from bitstream.stream.records import Header
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from sparsecodec.api.array_checks import as_frames, check_block, format_of
from sparsecodec.codec.presets import Preset, choose_preset
from sparsecodec.codec.words import Samples, to_bytes
from sparsecodec.containers import Piece
from sparsecodec.containers.formats import AUDIO_EXTENSIONS
from sparsecodec.containers.tags.edits import Tags, edits_of
from sparsecodec.pipeline.framing import choose_frames
from sparsecodec.pipeline.input_files import File, extension_of, name_of
from sparsecodec.pipeline.record_encoder import encoding, preset_label
from sparsecodec.pipeline.reports import Meter, Progress
from sparsecodec.pipeline.safe_output import Output, open_output
from sparsecodec.pipeline.thread_pool import Threads

_OTHER_EXTENSIONS = AUDIO_EXTENSIONS | {".csv", ".h5", ".mat", ".npy", ".npz"}


class Writer:
    """Takes audio block by block, in constant memory. The stream does not depend on the blocks' sizes.

    A path gets its file on `close`. If the `with` block raises, it gets none. A writer belongs to the
    process that made it: a forked child cannot write to it, and leaves its file alone.

    Parameters
    ----------
    file : path or binary file object
        Where the .spc goes. A path gets its file only when that is whole.
    sample_rate : float
        In Hz, or 0 if it is unknown.
    channels : int
        The number of channels in every block.
    dtype : dtype
        That of every block. Nothing is converted.
    preset : str or Preset
        A name in `sparsecodec.codec.presets.PRESETS`, such as "light", "normal" or "max".
    bits : int, optional
        24 stores int32 values within ±2**23 as 24-bit audio.
    order : {"pls", "bic", "blend"}, optional
        How the first filter chooses the number of taps that it trusts, in place of the preset's way.
    predictor : str, optional
        Another first filter than the preset's: a name in `sparsecodec.codec.presets.PREDICTORS`.
    frame_seconds : float, optional
        The length of a frame. Shorter frames seek faster and cost bits.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    overwrite : bool
        Without it, an existing path raises FileExistsError.
    progress : callable, optional
        Called as ``progress(done, total)`` after each frame, with sizes in uncompressed bytes.
    tags : mapping, optional
        Texts or numbers by name, or lists of them, such as ``{"units": "mV", "channels": ["Fz", "Cz"]}``.
        `info` and conversions show them, with the names in lower case.

    Examples
    --------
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
        tags: Tags | None = None,
    ) -> None:
        self._audio = audio = format_of(dtype, channels, sample_rate, bits)
        chosen = choose_preset(preset, order=order, predictor=predictor, frame_seconds=frame_seconds)
        header = _array_header(audio, chosen, None)
        self._frame_length = header.frame_length
        self._buffer = bytearray()
        self._lock = threading.RLock()
        self._process = os.getpid()
        _warn_of_name(file)
        edits = edits_of(tags)
        with ExitStack() as stack:
            self._output = stack.enter_context(open_output(file, overwrite))
            self._encoder = stack.enter_context(
                encoding(self._output, header, chosen, threads, Meter(progress, None), edits)
            )
            self._output.hand_over()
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
        if self._resources and os.getpid() == self._process:
            self._abandon(GeneratorExit())
            warnings.warn(
                "a Writer was never closed, so its stream is unfinished", RuntimeWarning, stacklevel=2
            )

    def write(self, samples: npt.ArrayLike) -> None:
        """Append samples.

        Parameters
        ----------
        samples : array_like
            Rows × channels, or 1-D for one channel. The array may be reused at once.
        """
        if os.getpid() != self._process:
            raise ValueError("the writer belongs to the process that made it; make another in this one")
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
        """Finish the stream. A file object is left open."""
        if os.getpid() != self._process:
            return
        with self._lock:
            resources, self._resources = self._resources, None
            if resources:
                with resources:
                    self._flush()
                    self._encoder.finish()

    def _append(self, block: Samples) -> None:
        while len(block):
            room = self._frame_length - len(self._buffer) // self._audio.row_bytes
            self._buffer += to_bytes(block[:room], self._audio)
            if len(block) >= room:
                self._flush()
            block = block[room:]

    def _flush(self) -> None:
        data, self._buffer = bytes(self._buffer), bytearray()
        self._encoder.add(Piece(True, data))
        # Bytes in a buffer would be lost in a crash, or be written again by a forked child.
        self._output.hand_over()

    def _abandon(self, error: BaseException) -> None:
        if os.getpid() != self._process:
            return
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
    tags: Tags | None = None,
) -> None:
    """Store an array. It comes back with its dtype and its values.

    Parameters
    ----------
    file : path or binary file object
        Where the .spc goes. A path gets its file only when that is whole.
    samples : array_like
        Rows × channels, or 1-D for one channel. Integers of 8 to 64 bits, float32 or float64.
        A warning says when the channels outnumber the rows.
    sample_rate : float
        In Hz, or 0 if it is unknown.
    preset : str or Preset
        A name in `sparsecodec.codec.presets.PRESETS`, such as "light", "normal" or "max".
    bits : int, optional
        24 stores int32 values within ±2**23 as 24-bit audio.
    order : {"pls", "bic", "blend"}, optional
        How the first filter chooses the number of taps that it trusts, in place of the preset's way.
    predictor : str, optional
        Another first filter than the preset's: a name in `sparsecodec.codec.presets.PREDICTORS`.
    frame_seconds : float, optional
        The length of a frame. Shorter frames seek faster and cost bits.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    overwrite : bool
        Without it, an existing path raises FileExistsError.
    progress : callable, optional
        Called as ``progress(done, total)`` after each frame, with sizes in uncompressed bytes.
    tags : mapping, optional
        Texts or numbers by name, or lists of them, such as ``{"units": "mV", "channels": ["Fz", "Cz"]}``.
        `info` and conversions show them, with the names in lower case.

    Examples
    --------
    >>> sparsecodec.write("ramp.spc", np.arange(5, dtype="float32") / 4, 48000)
    >>> sparsecodec.read("ramp.spc")
    (array([0.  , 0.25, 0.5 , 0.75, 1.  ], dtype=float32), 48000)
    """
    block = as_frames(samples)
    audio = _checked_format(block, sample_rate, bits)
    chosen = choose_preset(preset, order=order, predictor=predictor, frame_seconds=frame_seconds)
    _warn_of_name(file)
    edits = edits_of(tags)
    with open_output(file, overwrite) as output:
        _write_rows(output, block, audio, chosen, threads, progress, edits)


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
    tags: Tags | None = None,
) -> bytes:
    """The bytes that `write` would put into a file.

    Parameters
    ----------
    samples : array_like
        Rows × channels, or 1-D for one channel. Integers of 8 to 64 bits, float32 or float64.
        A warning says when the channels outnumber the rows.
    sample_rate : float
        In Hz, or 0 if it is unknown.
    preset : str or Preset
        A name in `sparsecodec.codec.presets.PRESETS`, such as "light", "normal" or "max".
    bits : int, optional
        24 stores int32 values within ±2**23 as 24-bit audio.
    order : {"pls", "bic", "blend"}, optional
        How the first filter chooses the number of taps that it trusts, in place of the preset's way.
    predictor : str, optional
        Another first filter than the preset's: a name in `sparsecodec.codec.presets.PREDICTORS`.
    frame_seconds : float, optional
        The length of a frame. Shorter frames seek faster and cost bits.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU.
    progress : callable, optional
        Called as ``progress(done, total)`` after each frame, with sizes in uncompressed bytes.
    tags : mapping, optional
        Texts or numbers by name, or lists of them, such as ``{"units": "mV", "channels": ["Fz", "Cz"]}``.
        `info` and conversions show them, with the names in lower case.

    Returns
    -------
    bytes
        A whole .spc.

    Examples
    --------
    >>> len(sparsecodec.compress(np.zeros((44100, 2), "int16"), 44100)) < 300
    True
    """
    block = as_frames(samples)
    audio = _checked_format(block, sample_rate, bits)
    chosen = choose_preset(preset, order=order, predictor=predictor, frame_seconds=frame_seconds)
    return compress_rows(block, audio, chosen, threads, progress, edits_of(tags))


def compress_rows(
    block: Samples,
    audio: AudioFormat,
    preset: Preset,
    threads: Threads,
    progress: Progress | None = None,
    edits: TagEdits = NO_EDITS,
) -> bytes:
    """`compress` for a caller that knows which axis is time, and has the format of `block`."""
    file = io.BytesIO()
    with open_output(file, overwrite=False) as output:
        _write_rows(output, block, audio, preset, threads, progress, edits)
    return file.getvalue()


def _write_rows(
    output: Output,
    block: Samples,
    audio: AudioFormat,
    preset: Preset,
    threads: Threads,
    progress: Progress | None,
    edits: TagEdits,
) -> None:
    header = _array_header(audio, preset, len(block))
    step = header.frame_length
    cut = (Piece(True, to_bytes(block[first : first + step], audio)) for first in range(0, len(block), step))
    header, pieces = choose_frames(header, preset, cut)
    meter = Meter(progress, header.expected_size)
    with encoding(output, header, preset, threads, meter, edits) as encoder:
        for piece in pieces:
            encoder.add(piece)
        encoder.finish()


def _checked_format(block: Samples, sample_rate: float, bits: int | None) -> AudioFormat:
    """The format of a whole recording. Only its shape can tell that it lies on its side."""
    rows, channels = block.shape
    audio = format_of(block.dtype, channels, sample_rate, bits)
    check_block(block, audio)
    if channels > rows > 0:
        warnings.warn(
            f"an array of shape {block.shape} is stored as {channels} channels, which outnumber its rows; "
            "if time is its last axis, transpose it, or it takes far more space and time",
            stacklevel=3,
        )
    return audio


def _warn_of_name(file: File) -> None:
    """soundfile chooses the format by the extension, and its users will expect that here."""
    extension = extension_of(file)
    if extension.lower() in _OTHER_EXTENSIONS:
        warnings.warn(
            f"{name_of(file)} will hold a .spc stream, whatever its name; "
            f"programs that read {extension} files cannot open it",
            stacklevel=3,
        )


def _array_header(audio: AudioFormat, preset: Preset, rows: int | None) -> Header:
    length = preset.frame_length(audio)
    label = preset_label(preset)
    return Header(
        audio, length, "array", ".wav", label, exact=False, rows=rows, version=preset.format_version
    )
