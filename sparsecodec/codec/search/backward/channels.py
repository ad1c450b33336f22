"""Codes a frame's channels into a backward-adaptive payload, which backward/payload.py lays out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.stream.fields import FieldWriter
from sparsecodec.codec.backward.blends import Blend, blended, write_blend
from sparsecodec.codec.backward.chain import Reference
from sparsecodec.codec.backward.channel import CodedChannel, write_channel
from sparsecodec.codec.conditioning.mappings import Values, Words
from sparsecodec.codec.model import BACKWARD, EXTENDED, Model, write_model
from sparsecodec.codec.origins import BLENDED, COPY, NEGATION, OPPOSITE_WORDS, PREDICTED, SAME_WORDS
from sparsecodec.codec.presets import PRESETS, Effort, Preset
from sparsecodec.codec.search.backward.blend_search import choose_blends
from sparsecodec.codec.search.backward.channel_plan import encode_channel
from sparsecodec.codec.search.backward.far_plan import FarPlan, Subject
from sparsecodec.codec.search.backward.model_fit import fit_model
from sparsecodec.codec.search.backward.segment_search import outline_of
from sparsecodec.codec.search.conditioning.conditioning_plan import as_ranks, condition, least_kind
from sparsecodec.codec.search.conditioning.plain_probe import condition_unless_plain
from sparsecodec.codec.search.reference_search import choose_references, find_twins, independent_groups

_CHEAP_FIELDS = 32  # bytes of conditioning that a copy repeats, so that its frame can stay of kind 1
_SHORT_FRAME = 1 << 15  # rows in which many filters may not repay their description and their slow start
_NEGATIVE_ZERO = 0xFF  # its rank, -1, as a word
_REFERENCES_BESIDE_BLEND = 2
_JUDGED_CHANNELS = 16
_JUDGED_REFERENCES = 3
_REPEAT_BITS = 0.15  # a sample, saved by far taps


class _Channel(NamedTuple):
    number: int
    values: Values
    conditioning: bytes


class _Record(NamedTuple):
    """A channel that has been predicted."""

    channel: _Channel
    references: list[int]
    blend: Blend | None
    coded: CodedChannel


def encode_backward(words: Sequence[Words], audio: AudioFormat, preset: Preset) -> bytes:
    attempts = _attempts(preset, len(words[0]))
    return min((_encode_with(words, audio, model, effort) for model, effort in attempts), key=len)


def _attempts(preset: Preset, rows: int) -> Iterator[tuple[Model, Effort]]:
    """The ways in which a frame is coded. The smallest payload is kept."""
    if preset.model.law != "linear":
        yield replace(preset.model, learn_every=1, far_taps=0), preset.effort
    # Ranks of G.711 that repeat, or that leave values unused, may still be smaller as plain integers.
    yield replace(preset.model, law="linear"), preset.effort
    if preset.effort.tries_high and rows <= _SHORT_FRAME:
        yield PRESETS["high"].model, PRESETS["high"].effort


def _encode_with(words: Sequence[Words], audio: AudioFormat, model: Model, effort: Effort) -> bytes:
    # Many encoders never write µ-law's negative zero, which would lie amid the commonest values.
    if model.law == "ulaw" and not any((column == _NEGATIVE_ZERO).any() for column in words):
        model = replace(model, law="ulaw-one-zero")
    channels = [
        _Channel(number, *_conditioned(column, audio, model, effort)) for number, column in enumerate(words)
    ]
    repeats = _repeats(channels, words, audio)
    distinct = [channel for channel in channels if channel.number not in repeats]
    moving = [channel.values for channel in distinct if not _is_constant(channel.values)]
    model = fit_model(model, effort, moving, audio.sample_rate, _size_with) if moving else model
    model = replace(model, learn_every=1) if model.is_ensemble else model
    if effort.tries_settings and _is_better_reversed(moving[:_JUDGED_CHANNELS], model):
        distinct.reverse()
    predicted: list[_Record] = []
    for group in independent_groups(audio.channels):
        members = [channel for channel in distinct if channel.number in group]
        predicted += _predict_group(members, model, effort)
    if not any(record.coded.has_far_taps for record in predicted):
        model = replace(model, far_taps=0)  # Their empty fields would cost every channel two bytes.
    records = _written(predicted, model)
    is_extended = any(record.blend for record in predicted)
    for number, (origin, other) in repeats.items():
        records.number(number, origin, other)
        if origin in (COPY, NEGATION):
            records.raw(channels[number].conditioning)
        else:
            is_extended = True
    kind = max(EXTENDED if is_extended else BACKWARD, *(least_kind(each.conditioning) for each in channels))
    writer = FieldWriter()
    write_model(writer, model, kind=kind)
    return bytes(writer.data + records.data)


def _conditioned(words: Words, audio: AudioFormat, model: Model, effort: Effort) -> tuple[Values, bytes]:
    if model.law != "linear":
        return as_ranks(words, audio, has_one_zero=model.law == "ulaw-one-zero")
    if effort.finds_unused_values:
        return condition(words, audio, finds_unused_values=True)
    return condition_unless_plain(words, audio)


def _repeats(
    channels: Sequence[_Channel], words: Sequence[Words], audio: AudioFormat
) -> dict[int, tuple[int, int]]:
    """For each channel that repeats another, its origin and that other, which is predicted."""
    twins = find_twins([channel.values for channel in channels], np.negative)
    repeats = {number: (NEGATION if flips else COPY, other) for number, (other, flips) in twins.items()}
    # Floats that are no integers keep most of their bits in the conditioning, which a copy must repeat.
    costly = [channel.number for channel in channels if len(channel.conditioning) > _CHEAP_FIELDS]
    sign = 1 << 8 * audio.width - 1
    sources = {other for _, other in repeats.values()}
    for place, (earlier, flips) in find_twins([words[at] for at in costly], lambda each: each ^ sign).items():
        if costly[earlier] not in repeats and costly[place] not in sources:
            repeats[costly[place]] = OPPOSITE_WORDS if flips else SAME_WORDS, costly[earlier]
    return repeats


def _is_constant(values: Values) -> bool:
    return bool(values[0] == values[-1] and values.min() == values.max())


def _is_better_reversed(channels: Sequence[Values], model: Model) -> bool:
    """Judged by a quick model on the whole frame. Excerpts often disagree with it."""
    if len(channels) < 2 or not model.references:
        return False
    judge = replace(PRESETS["fast"].model, references=min(model.references, _JUDGED_REFERENCES))
    if _size_with(judge, channels[::-1]) >= _size_with(judge, channels):
        return False
    # Where a frame repeats itself, the order's effect on far taps is the larger, and no quick model shows it.
    first = channels[:1]
    looking = replace(judge, far_taps=min(model.far_taps, PRESETS["high"].model.far_taps))
    saved_bits = 8 * (_size_with(judge, first) - _size_with_far_taps(looking, first))
    return saved_bits < _REPEAT_BITS * len(first[0])


def _size_with(model: Model, channels: Sequence[Values]) -> int:
    """Far taps are left out."""
    return _size_with_far_taps(replace(model, far_taps=0), channels)


def _size_with_far_taps(model: Model, channels: Sequence[Values]) -> int:
    numbered = [_Channel(number, values, b"") for number, values in enumerate(channels)]
    return len(_written(_predict_group(numbered, model, Effort()), model).data)


def _predict_group(channels: Sequence[_Channel], model: Model, effort: Effort) -> list[_Record]:
    """Code channels that are predicted from one another."""
    values = [channel.values for channel in channels]
    references = choose_references(values, model.references)
    blends = choose_blends(values, references) if effort.finds_blends and channels else {}
    done: dict[int, Reference] = {}
    plans: list[FarPlan | None] = []
    records = []
    for place, channel in enumerate(channels):
        others = references[place]
        blend = blends.get(place)
        if blend:
            others = others[: min(_REFERENCES_BESIDE_BLEND, model.references - 1)]
        numbers = [channels[other].number for other in others]
        seen = [done[number] for number in numbers]
        if blend:
            blend = blend._replace(gains={channels[at].number: gains for at, gains in blend.gains.items()})
            seen.append(blended(blend, done, len(channel.values)))
        lead = plans[others[0]] if others else None
        subject = Subject(channel.values, outline_of(channel.values), seen, is_alone=len(channels) == 1)
        coded, done[channel.number], plan = encode_channel(subject, model, effort, lead)
        plans.append(plan)
        records.append(_Record(channel, numbers, blend, coded))
    return records


def _written(records: Sequence[_Record], model: Model) -> FieldWriter:
    writer = FieldWriter()
    for channel, references, blend, coded in records:
        writer.number(channel.number, BLENDED if blend else PREDICTED, len(references), *references)
        if blend:
            write_blend(writer, blend)
        write_channel(writer, coded, model)
        writer.raw(channel.conditioning)
    return writer
