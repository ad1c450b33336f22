"""A frame's payload into samples. The payload's first number is its kind.

0         verbatim: the source's bytes follow
1, 3, 4   backward-adaptive: see backward/payload.py
2, 5      forward-adaptive: see forward/payload.py
"""

from collections.abc import Collection, Sequence

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.stream.fields import FieldReader
from sparsecodec.codec.jobs import RunJobs, run_in_turn
from sparsecodec.codec.model import is_forward, read_model
from sparsecodec.codec.words import Samples, to_bytes, to_samples

# glibc gives freed memory back to the system, and every frame would fault it in again, unless it has once
# seen a larger block freed (mallopt(3), M_MMAP_THRESHOLD). This block is never touched, so it costs nothing.
np.empty(30 << 20, np.uint8)

Payload = bytes | bytearray | memoryview


def decode_frame(payload: Payload, audio: AudioFormat, length: int) -> bytes:
    """The source's bytes for `length` rows. `payload` may be hostile."""
    return to_bytes(decode_channels(payload, audio, length, range(audio.channels))[1], audio)


def decode_channels(
    payload: Payload, audio: AudioFormat, length: int, wanted: Collection[int], run: RunJobs = run_in_turn
) -> tuple[Sequence[int], Samples]:
    """Decode the `wanted` channels and those that they depend on.

    Returns the numbers of these channels, or of the wanted ones alone, in ascending order, and their
    samples as rows × channels.
    """
    # Each kind is imported when it is first met, so that a short read waits for no more than it needs.
    if is_forward(payload):
        from sparsecodec.codec.forward.payload import decode_forward

        return decode_forward(payload, audio, length, wanted, run)
    reader = FieldReader(payload)
    model = read_model(reader)
    if model is None or not length:
        data = reader.raw(length * audio.row_bytes)
        reader.finish()
        return range(audio.channels), to_samples(data, audio)
    from sparsecodec.codec.backward.payload import decode_backward

    return decode_backward(reader, model, audio, length, wanted, run)
