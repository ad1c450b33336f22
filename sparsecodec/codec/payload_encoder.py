"""The source's bytes into a frame's payload, which payload_decoder.py lays out."""

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.native import compile_notice
from sparsecodec.codec.conditioning.mappings import Words
from sparsecodec.codec.model import VERBATIM
from sparsecodec.codec.payload_decoder import decode_frame
from sparsecodec.codec.presets import Preset
from sparsecodec.codec.words import to_samples


def encode_frame(data: bytes | bytearray | memoryview, audio: AudioFormat, preset: Preset) -> bytes:
    """Code whole rows. The result is at most one byte longer than `data`."""
    if len(data):
        compiled = compile_notice.count
        words = _split(data, audio)
        payload = _predict(words, audio, preset)
        if compile_notice.count > compiled:  # The user is waiting anyway, and will not expect to again.
            decode_frame(payload, audio, len(words[0]))
        if len(payload) <= len(data):
            return payload
    return bytes([VERBATIM]) + data


def _predict(words: list[Words], audio: AudioFormat, preset: Preset) -> bytes:
    if preset.is_forward:
        from sparsecodec.codec.search.forward.channels import encode_forward

        return encode_forward(words, audio, preset.model)
    from sparsecodec.codec.search.backward.channels import encode_backward

    return encode_backward(words, audio, preset)


def _split(data: bytes | bytearray | memoryview, audio: AudioFormat) -> list[Words]:
    samples = to_samples(data, audio)
    words = np.ascontiguousarray(samples.view(f"u{samples.itemsize}").T)
    return list(words & 0xFFFFFF if audio.width == 3 else words)
