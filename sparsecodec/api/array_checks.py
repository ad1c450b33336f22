"""The checks and conversions between a caller's arrays and a stream's samples."""

import operator
from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.audio_format import AudioFormat, SampleKind
from bitstream.limits import MAX_CHANNELS
from bitstream.stream.records import check_audio
from sparsecodec.codec.words import Samples, sample_dtype

_DTYPES = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64")
_KINDS: dict[str, SampleKind] = {"i": "signed", "u": "unsigned", "f": "float"}


def as_frames(samples: npt.ArrayLike) -> Samples:
    """`samples` as rows × channels, without a copy."""
    array = np.asarray(samples)
    if array.ndim == 1:
        return array[:, np.newaxis]
    if array.ndim != 2 or not 1 <= array.shape[1] <= MAX_CHANNELS:
        hint = (
            "; transpose it" if array.ndim == 2 and 1 <= len(array) <= MAX_CHANNELS < array.shape[1] else ""
        )
        raise ValueError(
            f"expected a 1-D array, or rows × channels with 1 to {MAX_CHANNELS} channels, "
            f"not shape {array.shape}{hint}"
        )
    return array


def format_of(dtype: npt.DTypeLike, channels: int, sample_rate: float, bits: int | None) -> AudioFormat:
    chosen = np.dtype(dtype)
    if chosen.name not in _DTYPES:
        raise TypeError(f"expected samples of dtype {', '.join(_DTYPES)}; not {chosen.name}")
    allowed = (24, 32) if chosen.name == "int32" else (8 * chosen.itemsize,)
    bits = allowed[-1] if bits is None else operator.index(bits)
    if bits not in allowed:
        raise ValueError(f"expected bits={' or '.join(map(str, allowed))} for {chosen.name}, not {bits}")
    audio = AudioFormat(float(sample_rate), operator.index(channels), _KINDS[chosen.kind], bits // 8, bits)
    check_audio(audio)
    return audio


def check_block(block: Samples, audio: AudioFormat) -> None:
    """Nothing is ever converted on the way in, so nothing is rounded or clipped."""
    if block.dtype.name != sample_dtype(audio).name:
        raise TypeError(f"expected samples of dtype {sample_dtype(audio).name}, not {block.dtype.name}")
    if block.shape[1] != audio.channels:
        raise ValueError(f"expected frames × {audio.channels} channels, not shape {block.shape}")
    if audio.width == 3 and block.size and not -(2**23) <= block.min() <= block.max() < 2**23:
        raise ValueError(
            f"expected 24-bit values, {-(2**23)} to {2**23 - 1}, not {block.min()} to {block.max()}"
        )


def result_dtype(audio: AudioFormat, dtype: npt.DTypeLike | None) -> np.dtype[Any]:
    stored = sample_dtype(audio)
    wanted = stored if dtype is None else np.dtype(dtype)
    if wanted.name not in ("float32", "float64") and not (
        wanted.kind in "iu" and np.can_cast(stored, wanted)
    ):
        wider = "" if stored.kind == "f" else f", {stored.name} or a wider integer"
        raise TypeError(f"expected dtype float32, float64{wider} for these samples, not {wanted.name}")
    return wanted


def store(target: Samples, samples: Samples, audio: AudioFormat) -> None:
    """Copy `samples` into `target`. Integers that become floats are scaled to ±1."""
    if target.dtype.kind == "f" and audio.kind != "float":
        full_scale = 2.0 ** (8 * audio.width - 1)
        target[:] = samples / full_scale - (audio.kind == "unsigned")
    else:
        target[:] = samples


def shaped(samples: Samples, always_2d: bool) -> Samples:
    return samples if always_2d or samples.shape[1] > 1 else samples[:, 0]
