"""Telling audio from other bytes, for when a header contradicts itself or the file."""

from bitstream.audio_format import AudioFormat

PROBE_BYTES = 1 << 15


def roughness(data: bytes, audio: AudioFormat) -> float:
    """The mean step of the samples' top bytes: 64 for random bytes, about 25 for text, under 10 for music."""
    top = data[0 if audio.big_endian else audio.width - 1 :: audio.width]
    scale = 2 if audio.kind == "float" else 1  # shifts a float's sign out of the byte
    steps = [scale * (new - old) % 256 for old, new in zip(top, top[audio.channels :], strict=False)]
    return sum(min(step, 256 - step) for step in steps) / max(len(steps), 1)
