"""A forward-adaptive payload into samples. docs/format/light.md gives every operation.

payload   its kind; the number of conditioned channels; for each, its number and its conditioning (a blob),
          or an empty blob and the number of a channel whose conditioning it shares;
          then the channels of channel_reader.py

Any other channel's values are its samples, less half their range if they are unsigned.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.array_types import Bytes, Integers
from bitstream.audio_format import AudioFormat
from bitstream.entropy.ans_tables import decoding_tables
from bitstream.entropy.bit_fields import MARGIN_BYTES
from bitstream.errors import DamagedStreamError
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, put
from bitstream.stream.fields import FieldReader
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.forward.channel_head import (
    CENTRE,
    CHANNEL,
    FIRST_REFERENCE,
    MARGIN,
    REFERENCE_SIZE,
    REFERENCES,
    stride_of,
)
from sparsecodec.codec.forward.channel_reader import (
    FACTS_SIZE,
    HEAD,
    IS_NEEDED,
    CodedChannels,
    new_room,
    read_channels,
)
from sparsecodec.codec.jobs import RunJobs, run_in_turn
from sparsecodec.codec.words import Samples, as_samples, sample_dtype

_TILE = 512  # rows that are interleaved at a time, so that the output stays in the cache
_SAMPLES_WORTH_THREADS = 1 << 20
_MOST_PARTS = 8
_PADDING = bytes(MARGIN_BYTES)


def decode_forward(
    payload: bytes | bytearray | memoryview,
    audio: AudioFormat,
    rows: int,
    channels: Collection[int],
    run: RunJobs,
) -> tuple[Sequence[int], Samples]:
    """As `decode_channels`. `payload` may be hostile."""
    reader = FieldReader(payload)
    reader.number()
    conditioned = _read_conditionings(reader, audio.channels)
    if audio.kind == "float" and len(conditioned) < audio.channels:
        raise DamagedStreamError("a channel of floats has no conditioning")
    numbers = sorted(set(channels))
    wanted = np.array(numbers, np.int64)
    data = np.frombuffer(bytearray().join((payload, _PADDING)), np.uint8)
    coded = CodedChannels(data, reader.position, len(payload), rows, decoding_tables())
    stride = stride_of(rows)
    signal = np.zeros(MARGIN + audio.channels * stride, np.int32)
    middle = 1 << 8 * min(audio.width, 4) - 1 if audio.kind == "unsigned" else 0
    words = np.empty((rows, len(wanted)), f"u{sample_dtype(audio).itemsize}")

    def decode(part: Integers) -> Integers:
        """Decode these wanted channels. Returns the heads of all channels."""
        facts = np.zeros((audio.channels, FACTS_SIZE), np.int64)
        facts[part, IS_NEEDED] = 1
        if not _decode(coded, new_room(), facts, signal, wanted, middle, words.view(np.uint8).ravel()):
            raise DamagedStreamError("the channels do not fit their bytes")
        return facts[:, HEAD:]

    # Every part reads all heads again, so one thread is quicker without parts.
    if run is run_in_turn or len(wanted) <= 2 or words.size < _SAMPLES_WORTH_THREADS:
        heads = decode(wanted)
    else:
        heads = decode(wanted[:0])
        parts = np.split(wanted, np.searchsorted(wanted, _independent_starts(heads)))
        run([partial(decode, part) for part in parts if len(part)])
    for place, channel in enumerate(numbers if conditioned else ()):
        if channel in conditioned:
            values = signal[MARGIN + channel * stride :][:rows] + np.int32(heads[channel, CENTRE])
            words[:, place] = _restored(conditioned[channel], values, audio)
    return numbers, as_samples(words, audio)


def _independent_starts(heads: Integers) -> Integers:
    """Some channels, about evenly spaced, from which on none refers to a channel before them."""
    numbers = np.arange(len(heads))
    references = heads[:, FIRST_REFERENCE + CHANNEL :: REFERENCE_SIZE]
    is_used = np.arange(references.shape[1]) < heads[:, REFERENCES, None]
    earliest = np.where(is_used, references, numbers[:, None]).min(axis=1)
    starts = np.flatnonzero(np.minimum.accumulate(earliest[::-1])[::-1] == numbers)
    return starts[np.diff(starts * _MOST_PARTS // len(heads), prepend=0) > 0]


def _read_conditionings(reader: FieldReader, channels: int) -> dict[int, memoryview]:
    conditionings: dict[int, memoryview] = {}
    for _ in range(reader.within("the number of conditioned channels", 0, channels)):
        channel = reader.within("a conditioned channel", 0, channels - 1)
        fields = reader.blob() or conditionings.get(reader.number())
        if fields is None:
            raise DamagedStreamError("a channel shares the conditioning of one that has none")
        conditionings[channel] = fields
    return conditionings


def _restored(fields: memoryview, values: Values, audio: AudioFormat) -> npt.NDArray[Any]:
    from sparsecodec.codec.conditioning.restoring import restore

    reader = FieldReader(fields)
    words = restore(reader, values, audio)
    reader.finish()
    return words


@inlined
def _interleave(
    signal: Values, facts: Integers, wanted: Integers, rows: int, middle: int, words: Samples
) -> None:
    for start in range(0, rows, _TILE):
        for place in range(len(wanted)):
            channel = item(wanted, place)
            if not facts[channel, IS_NEEDED]:  # Another call decodes it.
                continue
            origin = MARGIN + channel * stride_of(rows)
            centre = facts[channel, HEAD + CENTRE] + middle
            for row in range(start, min(start + _TILE, rows)):
                put(words, row * len(wanted) + place, item(signal, origin + row) + centre)


@kernel
def _decode(
    coded: CodedChannels,
    memory: tuple[Integers, Values],
    facts: Integers,
    signal: Values,
    wanted: Integers,
    middle: int,
    words: Bytes,
) -> bool:
    """`read_channels`, and then the words of those that are `wanted`, as if none were conditioned.

    One kernel serves every width of word, so that a new width never waits for the compiler.
    """
    if not read_channels(coded, memory, facts, signal):
        return False
    rows = coded.rows
    samples = rows * len(wanted)
    if len(words) == samples:
        _interleave(signal, facts, wanted, rows, middle, words)
    elif len(words) == 2 * samples:
        _interleave(signal, facts, wanted, rows, middle, words.view(np.uint16))
    else:
        _interleave(signal, facts, wanted, rows, middle, words.view(np.uint32))
    return True
