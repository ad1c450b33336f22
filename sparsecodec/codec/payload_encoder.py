"""The source's bytes into a frame's payload, which payload_decoder.py lays out."""

from collections.abc import Sequence

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.stream.fields import FieldWriter
from sparsecodec.codec.backward.chain import Reference
from sparsecodec.codec.conditioning.mappings import Values, Words
from sparsecodec.codec.model import write_model
from sparsecodec.codec.payload_decoder import COPY, NEGATION, PREDICTED
from sparsecodec.codec.presets import Effort, Preset
from sparsecodec.codec.search.channel_plan import encode_channel
from sparsecodec.codec.search.conditioning_plan import condition
from sparsecodec.codec.search.far_search import Proposals
from sparsecodec.codec.search.reference_search import choose_references, find_twins
from sparsecodec.codec.search.settings_search import EXCERPT_SAMPLES, Settings, search_settings
from sparsecodec.codec.words import to_samples


def encode_frame(data: bytes | bytearray | memoryview, audio: AudioFormat, preset: Preset) -> bytes:
    """Code whole rows. The result is at most one byte longer than `data`."""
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
            writer.number(number, NEGATION if negated else COPY, order[other])
        else:
            others = references[place]
            writer.number(number, PREDICTED, len(others), *(order[other] for other in others))
            seen, hints = [coded[other] for other in others], lags[others[0]] if others else None
            fields, coded[place], lags[place] = encode_channel(channels[place], seen, model, effort, hints)
            writer.raw(fields)
        writer.raw(conditioned[number][1])
    return bytes(writer.data)
