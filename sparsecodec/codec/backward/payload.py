"""A backward-adaptive payload into samples.

payload   the model; then every channel, in any order
channel   its number; its origin and what that needs (origins.py); its conditioning, unless it repeats words
"""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader
from sparsecodec.codec.backward.blends import Blend, blended, read_blend
from sparsecodec.codec.backward.chain import Reference
from sparsecodec.codec.backward.channel import CodedChannel, read_channel
from sparsecodec.codec.conditioning.restoring import restore, skip_conditioning
from sparsecodec.codec.jobs import RunJobs, run_in_turn
from sparsecodec.codec.model import Model
from sparsecodec.codec.origins import BLENDED, COPY, OPPOSITE_WORDS, PREDICTED, SAME_WORDS
from sparsecodec.codec.words import Samples, as_samples, sample_dtype

_ROWS_WORTH_A_THREAD = 1024


class _Channel(NamedTuple):
    origin: int
    sources: list[int]  # its references and then its blend's channels, or the channel that it repeats
    depth: int  # how many channels must be decoded before it, one after another
    coded: CodedChannel | None
    conditioning: memoryview
    blend: Blend | None


def decode_backward(
    reader: FieldReader, model: Model, audio: AudioFormat, length: int, wanted: Collection[int], run: RunJobs
) -> tuple[Sequence[int], Samples]:
    """The part of `decode_channels` that follows the model."""
    channels = _read_channels(reader, audio, length, model)
    reader.finish()
    needed = set(wanted)
    for number in reversed(channels):
        if number in needed:
            needed.update(channels[number].sources)
    columns = {number: column for column, number in enumerate(sorted(needed))}
    words = np.empty((length, len(columns)), f"u{sample_dtype(audio).itemsize}")
    predicted: dict[int, Reference] = {}

    def decode(number: int) -> None:
        origin, sources, _, coded, conditioning, blend = channels[number]
        if origin in (SAME_WORDS, OPPOSITE_WORDS):
            flipped = (origin == OPPOSITE_WORDS) << 8 * audio.width - 1
            words[:, columns[number]] = words[:, columns[sources[0]]] ^ flipped
            return
        references = [predicted[other] for other in sources]
        if blend:
            references[-len(blend.gains) :] = [blended(blend, predicted, length)]
        if coded:
            predicted[number] = coded.decode(references, model)
            values = predicted[number].values
        else:
            values = references[0].values if origin == COPY else -references[0].values
        words[:, columns[number]] = restore(FieldReader(conditioning), values, audio)

    levels: dict[int, list[Callable[[], None]]] = {}
    for number in columns:
        levels.setdefault(channels[number].depth, []).append(partial(decode, number))
    for _, jobs in sorted(levels.items()):
        run_level = run if len(jobs) > 1 and length >= _ROWS_WORTH_A_THREAD else run_in_turn
        run_level(jobs)
    return list(columns), as_samples(words, audio)


def _read_channels(reader: FieldReader, audio: AudioFormat, length: int, model: Model) -> dict[int, _Channel]:
    """By number, in the order of the payload."""
    channels: dict[int, _Channel] = {}

    def earlier(other: int) -> int:
        if other not in channels or not channels[other].coded:
            raise DamagedStreamError(
                f"a channel refers to channel {other}, which was not predicted before it"
            )
        return other

    for _ in range(audio.channels):
        number = reader.number()
        if number in channels or number >= audio.channels:
            raise DamagedStreamError(f"channel {number} comes twice or does not exist")
        origin = reader.within("a channel's origin", PREDICTED, OPPOSITE_WORDS)
        count = 1
        if is_predicted := origin in (PREDICTED, BLENDED):
            most = model.references - (origin == BLENDED)
            count = reader.within("a channel's number of references", 0, most)
        sources = [earlier(reader.number()) for _ in range(count)]
        blend = read_blend(reader) if origin == BLENDED else None
        sources += map(earlier, blend.gains if blend else ())
        depth = max((channels[other].depth + 1 for other in sources), default=0)
        coded = read_channel(reader, length, model) if is_predicted else None
        repeats_words = origin in (SAME_WORDS, OPPOSITE_WORDS)
        conditioning = reader.raw(0) if repeats_words else skip_conditioning(reader, length, audio)
        channels[number] = _Channel(origin, sources, depth, coded, conditioning, blend)
    return channels
