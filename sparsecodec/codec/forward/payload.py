"""A forward-adaptive payload into samples. docs/format/light.md gives every operation.

payload   its kind; the number of conditioned channels; for each, its number and its conditioning (a blob),
          or an empty blob and the number of a channel whose conditioning it shares;
          then the channels of channel_reader.py

Any other channel's values are its samples, less half their range if they are unsigned.
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from bitstream.audio_format import AudioFormat
from bitstream.entropy.ans_tables import Tables, decoding_tables
from bitstream.entropy.bit_fields import MARGIN_BYTES
from bitstream.entropy.bit_packing import Bytes, Integers
from bitstream.errors import DamagedStreamError
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import item, put
from bitstream.stream.fields import FieldReader
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.forward.channel_head import CENTRE, MARGIN, stride_of
from sparsecodec.codec.forward.channel_reader import (
    FACTS_SIZE,
    HEAD,
    IS_NEEDED,
    VALUES_OF_ROOM,
    WORDS_OF_ROOM,
    read_channels,
)
from sparsecodec.codec.words import Samples, sample_dtype

_TILE = 512  # rows that are interleaved at a time, so that the output stays in the cache
_PADDING = bytes(MARGIN_BYTES)


def decode_forward(
    payload: bytes | bytearray | memoryview, audio: AudioFormat, rows: int, channels: Collection[int]
) -> tuple[Sequence[int], Samples]:
    """As `decode_channels`. `payload` may be hostile."""
    reader = FieldReader(payload)
    reader.number()
    conditioned = _read_conditionings(reader, audio.channels)
    if audio.kind == "float" and len(conditioned) < audio.channels:
        raise DamagedStreamError("a channel of floats has no conditioning")
    numbers = sorted(set(channels))
    wanted = np.array(numbers, np.int64)
    facts, stride = np.zeros((audio.channels, FACTS_SIZE), np.int64), stride_of(rows)
    facts[wanted, IS_NEEDED] = 1
    signal, data = np.zeros(MARGIN + audio.channels * stride, np.int32), bytearray().join((payload, _PADDING))
    room = np.zeros(WORDS_OF_ROOM, np.int64), np.zeros(VALUES_OF_ROOM, np.int32)
    dtype, middle = sample_dtype(audio), (audio.kind == "unsigned") << 8 * min(audio.width, 4) - 1
    words = np.empty((rows, len(wanted)), f"u{dtype.itemsize}")
    channel_bytes = np.frombuffer(data, np.uint8), reader.position, len(payload)
    if not _decode(
        *channel_bytes,
        decoding_tables(),
        facts,
        signal,
        rows,
        *room,
        wanted,
        middle,
        words.view(np.uint8).ravel(),
    ):
        raise DamagedStreamError("the channels do not fit their bytes")
    for place, channel in enumerate(numbers if conditioned else ()):
        if channel in conditioned:
            values = signal[MARGIN + channel * stride :][:rows] + np.int32(facts[channel, HEAD + CENTRE])
            words[:, place] = _restored(conditioned[channel], values, audio)
    samples = words.view(dtype)
    if audio.width == 3:  # The top byte gets the sign.
        samples <<= 8
        samples >>= 8
    return numbers, samples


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
            origin, centre = MARGIN + channel * stride_of(rows), facts[channel, HEAD + CENTRE] + middle
            for row in range(start, min(start + _TILE, rows)):
                put(words, row * len(wanted) + place, item(signal, origin + row) + centre)


@kernel
def _decode(
    data: Bytes,
    start: int,
    stop: int,
    tables: Tables,
    facts: Integers,
    signal: Values,
    rows: int,
    words_room: Integers,
    values_room: Values,
    wanted: Integers,
    middle: int,
    words: Bytes,
) -> bool:
    """`read_channels`, and then the words of the `wanted` ones as if none were conditioned.

    One kernel serves every width of word, so that a new width never waits for the compiler.
    """
    if not read_channels(data, start, stop, tables, facts, signal, rows, words_room, values_room):
        return False
    samples = rows * len(wanted)
    if len(words) == samples:
        _interleave(signal, facts, wanted, rows, middle, words)
    elif len(words) == 2 * samples:
        _interleave(signal, facts, wanted, rows, middle, words.view(np.uint16))
    else:
        _interleave(signal, facts, wanted, rows, middle, words.view(np.uint32))
    return True
