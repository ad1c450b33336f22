"""The checks and conversions between a caller's arrays and a stream's samples."""

import operator
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.audio_format import AudioFormat, SampleKind
from bitstream.limits import MAX_CHANNELS
from bitstream.stream.records import check_audio
from sparsecodec.codec.words import Samples, sample_dtype

Channels = int | slice | Sequence[int] | npt.NDArray[Any] | None

DTYPES = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64")
_KINDS: dict[str, SampleKind] = {"i": "signed", "u": "unsigned", "f": "float"}


def as_frames(samples: npt.ArrayLike) -> Samples:
    """`samples` as rows × channels, without a copy."""
    if _has_masked_values(samples):
        warnings.warn(
            "the mask is not stored, only the values under it; call .filled() first, or store it apart",
            stacklevel=3,
        )
    array = np.asarray(samples)
    if array.ndim == 1:
        return array[:, np.newaxis]
    if array.ndim != 2 or not 1 <= array.shape[1] <= MAX_CHANNELS:
        is_sideways = array.ndim == 2 and 1 <= len(array) <= MAX_CHANNELS < array.shape[1]
        hint = "; transpose it" if is_sideways else ""
        raise ValueError(
            f"expected a 1-D array, or rows × channels with 1 to {MAX_CHANNELS} channels, "
            f"not shape {array.shape}{hint}"
        )
    return array


def _has_masked_values(samples: object) -> bool:
    parts = samples if isinstance(samples, list | tuple) else [samples]
    # Asking numpy.ma imports it, so plain arrays and numbers are passed over.
    subclassed = (part for part in parts if isinstance(part, np.ndarray) and type(part) is not np.ndarray)
    return any(np.ma.is_masked(part) for part in subclassed)


def chosen_channels(channels: Channels, count: int) -> list[int] | None:
    """The numbers that `channels` picks from `count`, as it would as an index of an array."""
    if channels is None:
        return None
    try:
        index = channels if isinstance(channels, slice) else np.atleast_1d(np.asarray(channels))
        chosen: list[int] = np.arange(count)[index].tolist()
    except IndexError:
        chosen = []
    if not chosen or np.ndim(chosen) != 1:
        raise ValueError(f"expected one or more channel numbers from 0 to {count - 1}, not {channels!r}")
    return chosen


def format_of(dtype: npt.DTypeLike, channels: int, sample_rate: float, bits: int | None) -> AudioFormat:
    chosen = np.dtype(dtype)
    if chosen.name not in DTYPES:
        raise TypeError(f"expected samples of dtype {', '.join(DTYPES)}; not {chosen.name}")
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
    if dtype is None:
        return stored
    wanted = np.dtype(dtype)
    is_float = wanted.char in "fd"  # float32 or float64
    keeps_integers = wanted.kind in "iu" and np.can_cast(stored, wanted)
    if not (is_float or keeps_integers):
        wider = "" if stored.kind == "f" else f", {stored.name} or a wider integer"
        raise TypeError(f"expected dtype float32, float64{wider} for these samples, not {wanted.name}")
    return wanted


def store(target: Samples, samples: Samples, audio: AudioFormat) -> None:
    """Copy `samples` into `target`. Integers that become floats are scaled to ±1."""
    if target.dtype.kind == "f" and audio.kind != "float":
        full_scale = 2.0 ** (8 * audio.linear.width - 1)
        middle = 1 if audio.kind == "unsigned" else 0
        target[:] = samples / full_scale - middle
    else:
        target[:] = samples


def shaped(samples: Samples, always_2d: bool) -> Samples:
    return samples if always_2d or samples.shape[1] > 1 else samples[:, 0]
