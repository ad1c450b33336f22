"""A frame's payload into the source's bytes.

payload   the model; then the source's bytes if it is verbatim, or else every channel, in any order
channel   its number; its origin; what that origin needs; its conditioning
origin    0: predicted. The number of references and their channel numbers, then channel.py's fields.
          1, 2: a copy, or the negation, of the channel whose number follows.
"""

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader
from sparsecodec.codec.backward.chain import Reference
from sparsecodec.codec.backward.channel import decode_channel
from sparsecodec.codec.conditioning.mappings import Words
from sparsecodec.codec.conditioning.restoring import restore
from sparsecodec.codec.model import Model, read_model
from sparsecodec.codec.words import sample_dtype, to_bytes

PREDICTED, COPY, NEGATION = range(3)


def decode_frame(payload: bytes | bytearray | memoryview, audio: AudioFormat, length: int) -> bytes:
    """The source's bytes for `length` rows. `payload` may be hostile."""
    reader = FieldReader(payload)
    model = read_model(reader)
    if model is None or not length:
        data = bytes(reader.raw(length * audio.frame_bytes))
    else:
        data = to_bytes(_read_channels(reader, audio, length, model).view(sample_dtype(audio)), audio)
    reader.finish()
    return data


def _read_channels(reader: FieldReader, audio: AudioFormat, length: int, model: Model) -> Words:
    words = np.empty((length, audio.channels), f"u{sample_dtype(audio).itemsize}")
    predicted: dict[int, Reference] = {}
    missing = set(range(audio.channels))

    def earlier() -> Reference:
        other = reader.number()
        if other not in predicted:
            raise DamagedStreamError(
                f"a channel refers to channel {other}, which was not predicted before it"
            )
        return predicted[other]

    while missing:
        number = reader.number()
        if number not in missing:
            raise DamagedStreamError(f"channel {number} comes twice or does not exist")
        missing.remove(number)
        origin = reader.within("a channel's origin", PREDICTED, NEGATION)
        if origin == PREDICTED:
            count = reader.within("a channel's number of references", 0, model.references)
            predicted[number] = decode_channel(reader, length, [earlier() for _ in range(count)], model)
            values = predicted[number].values
        else:
            values = earlier().values if origin == COPY else -earlier().values
        words[:, number] = restore(reader, values, audio)
    return words
