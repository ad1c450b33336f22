"""Samples as arrays, from any file that can be encoded."""

from collections import deque
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
import numpy.typing as npt

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.stream.packets import MAGIC, read_up_to
from bitstream.stream.records import check_audio
from sparsecodec.api.array_checks import Channels, chosen_channels, result_dtype, shaped, store
from sparsecodec.api.read_arrays import read
from sparsecodec.codec.words import Samples, to_samples
from sparsecodec.containers import Piece, open_source
from sparsecodec.pipeline.export import trimmed
from sparsecodec.pipeline.input_files import File, made_seekable, naming

_PIECE_SAMPLES = 1 << 18
_ENDLESS = 1 << 62


def read_audio(
    file: File,
    start: int = 0,
    stop: int | None = None,
    *,
    dtype: npt.DTypeLike | None = None,
    always_2d: bool = False,
    raw: AudioFormat | None = None,
    channels: Channels = None,
    work_limit: bool = True,
) -> tuple[Samples, float]:
    """`read` from a .spc or from any file that `encode_file` takes.

    Parameters
    ----------
    file : path or binary file object
        The audio file. Its content decides what it is, not its name.
    start, stop : int, optional
        The rows to read, counted as a slice counts: `stop` is not included, and -1 is the last row.
    dtype : dtype, optional
        By default the stored one, and int32 within ±2**23 for 24 bits. A float dtype scales integers to ±1.
        A wider integer dtype keeps their values.
    always_2d : bool
        Without it, a single channel comes as a 1-D array.
    raw : AudioFormat, optional
        The layout of a file that has no header.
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
    >>> np.array_equal(sparsecodec.read_audio("take.wav", -50)[0], sparsecodec.read("take.spc", -50)[0])
    True
    """
    with naming(file), made_seekable(file) as seekable:
        origin = seekable.tell()
        is_stream = raw is None and read_up_to(seekable, len(MAGIC)) == MAGIC
        seekable.seek(origin)
        if is_stream:
            return read(
                seekable,
                start,
                stop,
                dtype=dtype,
                always_2d=always_2d,
                channels=channels,
                work_limit=work_limit,
            )
        if raw is not None:
            check_audio(raw)
        samples, audio = _read_source(seekable, start, stop, raw)
    if chosen := chosen_channels(channels, audio.channels):
        samples = samples[:, chosen]
    result = np.empty(samples.shape, result_dtype(audio, dtype))
    store(result, samples, audio)
    return shaped(result, always_2d), audio.sample_rate


def _read_source(
    file: BinaryIO, start: int, stop: int | None, raw: AudioFormat | None
) -> tuple[Samples, AudioFormat]:
    source = open_source(file, raw)
    if (audio := source.audio) is None:
        raise UnsupportedInputError("it holds no PCM samples")
    pieces = source.pieces(_PIECE_SAMPLES // audio.channels)
    is_plain = source.exact or source.placement  # No decoder stands between.
    rows = source.frames if is_plain else None
    counts_from_the_end = min(start, stop or 0) < 0
    if rows is None and counts_from_the_end:
        samples = _rows_of(pieces, audio, 0, _ENDLESS)[start:stop]
    else:
        start, stop, _ = slice(start, stop).indices(_ENDLESS if rows is None else rows)
        samples = _rows_of(pieces, audio, start, max(stop - start, 0))
    # Only at the end is another program's decoder checked. Ours checks each frame of a FLAC as it goes.
    if not is_plain and source.container != "flac":
        deque(pieces, maxlen=0)
    return samples, audio


def _rows_of(pieces: Iterable[Piece], audio: AudioFormat, start: int, count: int) -> Samples:
    kept = trimmed(pieces, start * audio.row_bytes, count * audio.row_bytes)
    return to_samples(b"".join(piece.data for piece in kept), audio)
