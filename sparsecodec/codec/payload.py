"""A frame's payload, in both directions.

payload   the model; then the source's bytes if it is verbatim, or else every channel, in any order
channel   its number; its origin; what that origin needs; its conditioning
origin    0: predicted. The number of references and their channel numbers, then channel.py's fields.
          1, 2: a copy, or the negation, of the channel whose number follows.
"""

from collections.abc import Sequence

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader, FieldWriter
from sparsecodec.codec.backward.chain import Reference
from sparsecodec.codec.backward.channel import decode_channel, encode_channel
from sparsecodec.codec.conditioning.mappings import Values, Words
from sparsecodec.codec.conditioning.restoring import condition, restore
from sparsecodec.codec.model import Model, read_model, write_model
from sparsecodec.codec.presets import Effort, Preset
from sparsecodec.codec.search.far_search import Proposals
from sparsecodec.codec.search.reference_search import choose_references, find_twins
from sparsecodec.codec.search.settings_search import EXCERPT_SAMPLES, Settings, search_settings
from sparsecodec.codec.words import sample_dtype, to_bytes, to_samples

_PREDICTED, _COPY, _NEGATION = range(3)


def encode_frame(data: bytes | bytearray | memoryview, audio: AudioFormat, preset: Preset) -> bytes:
    """Code whole sample frames. The result is at most one byte longer than `data`."""
    if len(data):
        finds = preset.effort.finds_unused_values
        conditioned = [condition(words, audio, finds_unused_values=finds) for words in _split(data, audio)]
        settings = Settings(preset.model, tuple(range(audio.channels)))
        if preset.effort.tries_settings:
            settings = _fitted(settings, [values for values, _ in conditioned], preset.effort)
        payload = _predicted_payload(conditioned, settings, preset.effort)
        if len(payload) <= len(data):
            return payload
    writer = FieldWriter()
    write_model(writer, None)
    writer.raw(data)
    return bytes(writer.data)


def decode_frame(payload: bytes | bytearray | memoryview, audio: AudioFormat, length: int) -> bytes:
    """The source's bytes for `length` sample frames. `payload` may be hostile."""
    reader = FieldReader(payload)
    model = read_model(reader)
    if model is None or not length:
        data = bytes(reader.raw(length * audio.frame_bytes))
    else:
        data = to_bytes(_read_channels(reader, audio, length, model).view(sample_dtype(audio)), audio)
    reader.finish()
    return data


def _split(data: bytes | bytearray | memoryview, audio: AudioFormat) -> list[Words]:
    samples = to_samples(data, audio)
    words = np.ascontiguousarray(samples.view(f"u{samples.itemsize}").T)
    return list(words & 0xFFFFFF if audio.width == 3 else words)


def _fitted(settings: Settings, channels: Sequence[Values], effort: Effort) -> Settings:
    length = EXCERPT_SAMPLES // min(len(channels), 8)
    start = (len(channels[0]) - length) // 2
    if start < 0:
        return settings
    excerpt = [(values[start : start + length], b"") for values in channels]
    return search_settings(settings, lambda tried: len(_predicted_payload(excerpt, tried, effort)))


def _predicted_payload(
    conditioned: Sequence[tuple[Values, bytes]], settings: Settings, effort: Effort
) -> bytes:
    writer, (model, order) = FieldWriter(), settings
    write_model(writer, model)
    channels = [conditioned[number][0] for number in order]
    twins = find_twins(channels)
    distinct = [place for place in range(len(channels)) if place not in twins]
    chosen = choose_references([channels[place] for place in distinct], model.references)
    references = {
        place: [distinct[at] for at in found] for place, found in zip(distinct, chosen, strict=True)
    }
    coded: dict[int, Reference] = {}
    lags: dict[int, Proposals] = {}
    for place, number in enumerate(order):
        if place in twins:
            other, negated = twins[place]
            writer.number(number, _NEGATION if negated else _COPY, order[other])
        else:
            others = references[place]
            writer.number(number, _PREDICTED, len(others), *(order[other] for other in others))
            seen, hints = [coded[other] for other in others], lags[others[0]] if others else None
            fields, coded[place], lags[place] = encode_channel(channels[place], seen, model, effort, hints)
            writer.raw(fields)
        writer.raw(conditioned[number][1])
    return bytes(writer.data)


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
        origin = reader.within("a channel's origin", _PREDICTED, _NEGATION)
        if origin == _PREDICTED:
            count = reader.within("a channel's number of references", 0, model.references)
            predicted[number] = decode_channel(reader, length, [earlier() for _ in range(count)], model)
            values = predicted[number].values
        else:
            values = earlier().values if origin == _COPY else -earlier().values
        words[:, number] = restore(reader, values, audio)
    return words
