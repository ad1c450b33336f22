"""Streams with frames of kind 3."""

from dataclasses import replace
from functools import partial

import numpy as np

from sparsecodec.codec.model import Model, Taps
from sparsecodec.codec.presets import PRESETS, Effort, Preset
from tests.tools.sensors import spread_channels
from tests.tools.streams import encoded, take, wav
from tests.tools.telephone import telephone_call, without_negative_zero

SMALL = Model(Taps(2, 0, 0, 2), Taps(2, 1, 1, 4), references=3, forgetting=0.999, learn_every=16)


def float_wav(samples):
    """A WAV header with format tag 3."""
    header = bytearray(wav(np.zeros_like(samples).view(np.int16))[:44])
    header[20:24] = (3).to_bytes(2, "little") + samples.shape[1].to_bytes(2, "little")
    header[34:36] = (8 * samples.itemsize).to_bytes(2, "little")
    return bytes(header) + samples.tobytes()


def stream_of(source, preset="fast"):
    return source, encoded(source, preset, frame_seconds=None)


def ensemble():
    samples = take(500).copy()
    samples[200:330] = 7
    preset = PRESETS["max"]
    return stream_of(wav(samples), replace(preset, effort=replace(preset.effort, rival=None)))


def blend():
    return stream_of(
        wav(spread_channels(4096, 8, 7, level=20)), Preset("blend", 4, SMALL, Effort(finds_blends=True))
    )


def affine(dtype):
    counts = (take(400)[:, 0] >> 6).astype(dtype)
    wave = np.sin(np.arange(400) / 9, dtype=dtype)
    columns = (counts + 900.25) / 7, counts * 0.005 - 5.12, (counts * 0.37 + 1.1) * 1e-6, wave, wave, -wave
    return stream_of(float_wav(np.stack(columns, axis=1)))


def volts():
    return stream_of(float_wav(((take(400) >> 6) * 0.37 + 1.1) * 1e-6))


def recipes():
    return {
        "extended-ensemble": ensemble,
        "extended-ulaw": lambda: stream_of(telephone_call("ulaw", 700, 2)),
        "extended-ulaw-one-zero": lambda: stream_of(without_negative_zero(telephone_call("ulaw", 2500))),
        "extended-alaw": lambda: stream_of(telephone_call("alaw", 700)),
        "extended-blend": blend,
        "extended-ladder": lambda: stream_of(wav(np.floor((take(400) >> 9) * 12.02 + 5).astype(np.int16))),
        "extended-affine-unit": volts,
        "extended-affine-float32": partial(affine, np.float32),
        "extended-affine-float64": partial(affine, np.float64),
    }
