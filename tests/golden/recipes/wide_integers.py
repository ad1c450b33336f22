"""64-bit integers: one frame needs only a base, and the other a high payload too."""

from bitstream.audio_format import AudioFormat
from tests.tools.streams import RATE, encoded, take


def drifting():
    samples = take(200).astype("<i8") - 10**18
    samples[150:, 1] *= -1
    source = samples.tobytes()
    return source, encoded(source, raw=AudioFormat(RATE, 2, "signed", 8, 64), frame_seconds=100 / RATE)


def recipes():
    return {"wide-integers": drifting}
