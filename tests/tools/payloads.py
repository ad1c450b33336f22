"""Frames straight from arrays."""

import numpy as np

from bitstream.audio_format import AudioFormat
from sparsecodec.codec.payload_decoder import decode_frame
from sparsecodec.codec.payload_encoder import encode_frame
from sparsecodec.codec.presets import choose_preset
from sparsecodec.codec.words import to_bytes

KINDS = {"i": "signed", "u": "unsigned", "f": "float"}


def audio_of(samples, width=None, big_endian=False):
    width = width or samples.itemsize
    return AudioFormat(44100, samples.shape[1], KINDS[samples.dtype.kind], width, 8 * width, big_endian)


def payload_of(samples, preset="normal", *, width=None, big_endian=False, **options):
    """One frame's payload, once it has decoded to the same bytes."""
    samples = samples.reshape(len(samples), -1)
    audio = audio_of(samples, width, big_endian)
    data = to_bytes(samples, audio)
    payload = encode_frame(data, audio, choose_preset(preset, **options))
    assert decode_frame(payload, audio, len(samples)) == data
    return payload


def size_of(samples, preset="normal", **options):
    return len(payload_of(samples, preset, **options))


def coloured_noise(frames, channels=2, level=1500, seed=0):
    """Predictable from its near past, and never repeating."""
    white = np.random.default_rng(seed).normal(size=(channels, frames))
    taps = 0.9 ** np.arange(40)
    columns = [np.convolve(row, taps / np.sqrt(taps @ taps))[:frames] for row in white]
    return np.rint(level * np.stack(columns, axis=1)).astype(np.int16)
