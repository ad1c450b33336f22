"""Frames of 64-bit integers, as one or two ordinary payloads of signed 32-bit integers.

payload   low payload, high payload or nothing, a base for each channel (numbers), both sizes (4 bytes each)
sample    base + low + high × 2**32, modulo 2**64

A channel whose values span less than 2**32 needs no high part, so it costs what 32-bit integers do.
"""

import struct
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.jobs import RunJobs
from sparsecodec.codec.payload_decoder import decode_channels
from sparsecodec.codec.words import Samples, sample_dtype, to_bytes, to_samples

_SIZES = struct.Struct("<II")
_HALF_RANGE = 1 << 31


def half_format(audio: AudioFormat) -> AudioFormat:
    return replace(audio, kind="signed", width=4, bits=32, big_endian=False)


def encode_wide(data: bytes, audio: AudioFormat, encode: Callable[[bytes, AudioFormat], bytes]) -> bytes:
    """`encode` makes an ordinary payload."""
    samples = to_samples(data, audio)
    half = half_format(audio)
    bases = list(map(_base, samples.T))
    rest = (samples.view(np.uint64) - np.array(bases, np.uint64)).view(np.int64)
    lows = rest.astype(np.int32)
    highs = (rest - lows >> 32).astype(np.int32)
    low = encode(to_bytes(lows, half), half)
    high = encode(to_bytes(highs, half), half) if highs.any() else b""
    fields = FieldWriter()
    fields.number(*bases)
    return b"".join((low, high, fields.data, _SIZES.pack(len(low), len(high))))


def split_wide(payload: bytes, audio: AudioFormat) -> tuple[list[bytes], list[int]]:
    """The low payload, and the high one if there is one; and the bases."""
    if len(payload) < _SIZES.size:
        raise DamagedStreamError("a frame of 64-bit integers is too short")
    fields = FieldReader(payload[: -_SIZES.size])
    low, high = (bytes(fields.raw(size)) for size in _SIZES.unpack(payload[-_SIZES.size :]))
    bases = [fields.number() for _ in range(audio.channels)]
    fields.finish()
    return [low, high] if high else [low], bases


def decode_wide(
    payload: bytes, audio: AudioFormat, length: int, wanted: Collection[int], run: RunJobs
) -> tuple[Sequence[int], Samples]:
    """As `decode_channels`."""
    halves, bases = split_wide(payload, audio)
    numbers = sorted(set(wanted))
    words = np.tile(np.array(bases, np.uint64)[numbers], (length, 1))
    for shift, half in zip((0, 32), halves, strict=False):
        decoded, values = decode_channels(half, half_format(audio), length, numbers, run)
        words += (values[:, np.searchsorted(decoded, numbers)].astype(np.int64) << shift).view(np.uint64)
    return numbers, words.view(sample_dtype(audio))


def _base(channel: Samples) -> int:
    """The number nearest the mean that brings all values within 32 bits, or 0 if none is needed or can."""
    lowest, highest = int(channel.min()), int(channel.max())
    if (lowest >= -_HALF_RANGE and highest < _HALF_RANGE) or highest - lowest >= 2 * _HALF_RANGE:
        return 0
    mean = lowest + round(float((channel - channel.min()).mean()))
    return min(max(mean, highest - _HALF_RANGE + 1), lowest + _HALF_RANGE) % 2**64
