"""A source's bytes as an array of rows × channels, and back."""

from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream import g711
from bitstream.audio_format import AudioFormat

Samples = npt.NDArray[Any]

_KIND_CODES = {"signed": "i", "unsigned": "u", "float": "f"}


def sample_dtype(audio: AudioFormat) -> np.dtype[Any]:
    """In the machine's byte order. Three bytes become the low bytes of four, and G.711 has 16 bits."""
    audio = audio.linear
    return np.dtype(f"{_KIND_CODES[audio.kind]}{4 if audio.width == 3 else audio.width}")


def to_samples(data: bytes | bytearray | memoryview, audio: AudioFormat) -> Samples:
    """May be a read-only view of `data`."""
    if audio.is_companded:
        data, audio = g711.expand(bytes(data), audio.kind), audio.linear
    dtype = sample_dtype(audio)
    order = ">" if audio.big_endian else "<"
    if audio.width == 3:
        padded = np.frombuffer(b"\0" + data + b"\0", np.uint8)
        # Overlapping words, each with a sample in its top three bytes.
        words = np.ndarray(len(data) // 3, f"{order}{dtype.kind}4", padded, int(audio.big_endian), (3,))
        return np.asarray(words >> 8, dtype).reshape(-1, audio.channels)
    # Swapped as integers: a float conversion may change a signalling NaN.
    words = np.frombuffer(data, f"{order}u{audio.width}").astype(f"=u{audio.width}", copy=False)
    return words.view(dtype).reshape(-1, audio.channels)


def as_samples(words: Samples, audio: AudioFormat) -> Samples:
    """A view of unsigned `words`. Those of three bytes get their sign in the top byte, in place."""
    samples = words.view(sample_dtype(audio))
    if audio.width == 3:
        samples <<= 8
        samples >>= 8
    return samples


def to_bytes(samples: Samples, audio: AudioFormat) -> bytes:
    dtype = sample_dtype(audio)
    order = ">" if audio.big_endian else "<"
    words = np.ascontiguousarray(samples, dtype).view(f"=u{dtype.itemsize}")
    words = words.astype(f"{order}u{dtype.itemsize}", copy=False)
    if audio.width == 3:
        return words.reshape(-1, 1).view(np.uint8)[:, int(audio.big_endian) :][:, :3].tobytes()
    return words.tobytes()
