"""Codes a frame's channels into a forward-adaptive payload, which forward/payload.py lays out.

Each channel is fitted twice. A rough fit shows how large the errors are along the channel. The real fit then
weights each row by the inverse square of that size, because bits follow the error relative to that size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bitstream.array_types import Array, Integers
from bitstream.audio_format import AudioFormat
from bitstream.native.lanes import whole_vectors
from bitstream.stream.fields import FieldWriter
from sparsecodec.codec.conditioning.mappings import Values, Words
from sparsecodec.codec.forward.channel_head import (
    CENTRE,
    FIRST_REFERENCE,
    HEAD_SIZE,
    IS_WIDE,
    MARGIN,
    MOST_CANDIDATES,
    OWN,
    POINT,
    REFERENCE_SIZE,
    REFERENCES,
    list_candidates,
    stride_of,
)
from sparsecodec.codec.forward.taps import new_taps
from sparsecodec.codec.model import FORWARD, Model, Taps
from sparsecodec.codec.search.conditioning.plain_probe import NO_CONDITIONING, condition_unless_plain
from sparsecodec.codec.search.forward.blocks import LONGEST_UNIT, Search, add_blocks
from sparsecodec.codec.search.forward.channel_writer import Blocks, find_residuals, write_channel
from sparsecodec.codec.search.forward.products import WEIGHT_ROWS
from sparsecodec.codec.search.reference_search import choose_references, independent_groups

_ROUGH = Taps(own=8, behind=2, ahead=3, active=12)
# With more channels than this, the other channels explain more than a long past does.
_FEW_CHANNELS = 8
_AMONG_MANY = Taps(own=32, behind=4, ahead=4, active=64)
_FURTHER_AHEAD, _FURTHER_BEHIND = 1, 2  # the reach on every reference but the first
_SPEECH_RATE = 32000  # Under this rate, the signal changes within fewer rows.
_SPEECH_UNIT = 512
_WIDE_POINT = 22
_LEAST_NARROW_POINT = 14
_DIFFERENCES = (), (1,), (2, -1)  # the gains that leave a difference of degree 0, 1 and 2


class _Frame(NamedTuple):
    rows: int
    unit: int  # the shortest block
    signal: Values
    floats: Array  # the same, for the solvers


def encode_forward(words: Sequence[Words], audio: AudioFormat, model: Model) -> bytes:
    conditioned = [condition_unless_plain(column, audio) for column in words]
    writer = FieldWriter()
    changed = {number: fields for number, (_, fields) in enumerate(conditioned) if fields != NO_CONDITIONING}
    writer.number(FORWARD, len(changed))
    first_with: dict[bytes, int] = {}
    for number, fields in changed.items():
        writer.number(number)
        if first_with.setdefault(fields, number) == number:
            writer.blob(fields)
        else:  # Floats keep most of their bits in these fields, so a copied channel must not repeat them.
            writer.number(0, first_with[fields])
    channels = [values for values, _ in conditioned]
    rows = len(channels[0])
    stride = stride_of(rows)
    signal = np.zeros(MARGIN + len(channels) * stride, np.int32)
    centres = list(map(_centre, channels))
    for number, values in enumerate(channels):
        np.subtract(values, np.int32(centres[number]), signal[MARGIN + number * stride :][:rows])
    unit = _SPEECH_UNIT if audio.sample_rate < _SPEECH_RATE and len(channels) <= 2 else LONGEST_UNIT
    frame = _Frame(rows, unit, signal, signal.astype(np.float64))
    for group in independent_groups(len(channels)):
        chosen = choose_references(channels[group.start : group.stop], model.references)
        for number, places in zip(group, chosen, strict=True):
            references = [group[place] for place in places]
            reach = model.paired if references else model.alone
            if len(channels) > _FEW_CHANNELS:
                reach = _AMONG_MANY
            writer.blob(_encode_channel(frame, number, centres[number], references, reach))
    return bytes(writer.data)


def _centre(values: Values) -> int:
    """The mean if it stands out, and else zero, which keeps digital silence at zero."""
    some = values[:: len(values) // 256 + 1].astype(np.int64)
    mean = int(some.sum()) // len(some)
    return mean if 2 * abs(mean) * len(some) > np.abs(some - mean).sum() else 0


def _encode_channel(frame: _Frame, number: int, centre: int, references: Sequence[int], reach: Taps) -> bytes:
    rows = frame.rows
    at = MARGIN + number * stride_of(rows)
    values = frame.signal[at : at + rows]
    peak = max(-int(values.min()) - 1, int(values.max()))
    point = min(30 - peak.bit_length(), _WIDE_POINT)  # A prediction of twice the peak still fits int32.
    head = np.zeros(HEAD_SIZE, np.int64)
    head[CENTRE] = centre
    head[IS_WIDE] = point < _LEAST_NARROW_POINT
    head[POINT] = _WIDE_POINT if head[IS_WIDE] else point
    residuals = np.zeros(whole_vectors(rows, WEIGHT_ROWS), np.int32)
    # The first stretch has no past, and a short last one would count rows that do not exist.
    is_counted = np.arange(len(residuals) // WEIGHT_ROWS) < rows // WEIGHT_ROWS
    is_counted[0] = False
    rough = Search(is_counted.astype(np.float64), LONGEST_UNIT, 1, _ROUGH.active)
    _fit(frame, number, head, references[:2], _ROUGH, rough, residuals)
    search = Search(_weights(residuals) * is_counted, frame.unit, rows, reach.active)
    blocks = _fit(frame, number, head, references, reach, search, residuals)
    return write_channel(number, blocks, residuals)


def _weights(residuals: Values) -> Array:
    """Powers of two, so that the weight changes seldom."""
    sizes = np.abs(residuals.astype(np.float64)).reshape(-1, WEIGHT_ROWS).sum(axis=1)
    sizes[0] = sizes[min(1, len(sizes) - 1)]
    around = np.concatenate((sizes[:1], sizes, sizes[-1:]))
    sizes = (around[:-2] + 4 * sizes + around[2:]) / (6 * WEIGHT_ROWS) + 0.5
    return np.asarray(np.ldexp(1.0, -np.frexp(sizes * sizes)[1]))


def _fit(
    frame: _Frame,
    number: int,
    head: Integers,
    references: Sequence[int],
    reach: Taps,
    search: Search,
    residuals: Values,
) -> Blocks:
    """Choose the blocks, and set `residuals` and the candidates in `head`."""
    stride = stride_of(frame.rows)
    room = -(-frame.rows // search.unit) + 1
    at = MARGIN + number * stride
    offsets = np.empty(MOST_CANDIDATES, np.int64)
    head[OWN] = reach.own
    head[REFERENCES] = len(references)
    for place, other in enumerate(references):
        ahead, behind = (_FURTHER_AHEAD, _FURTHER_BEHIND) if place else (reach.ahead - 1, reach.behind)
        head[FIRST_REFERENCE + place * REFERENCE_SIZE :][:REFERENCE_SIZE] = other, ahead, behind
    offsets = offsets[: list_candidates(head, number, stride, offsets)]
    blocks = Blocks(head, offsets, np.zeros(room + 1, np.int64), np.zeros(room, np.int64), new_taps(room))
    _open(blocks, frame.floats[at : at + min(WEIGHT_ROWS, frame.rows)].tolist())
    count = 1
    if frame.rows > WEIGHT_ROWS:
        count = add_blocks(blocks, frame.floats, at, search)
    blocks.edges[count] = frame.rows
    blocks = blocks._replace(edges=blocks.edges[: count + 1])
    find_residuals(frame.signal, at, blocks, residuals)
    return blocks


def _open(blocks: Blocks, values: list[float]) -> None:
    """The first block predicts by a difference of degree 0, 1 or 2, which needs next to no past."""
    point = int(blocks.head[POINT])
    sizes = []
    for _ in _DIFFERENCES:
        sizes.append(sum(map(abs, values)))
        values = [value - before for before, value in zip([0.0, *values], values, strict=False)]
    mantissas = _DIFFERENCES[sizes.index(min(sizes))]
    blocks.edges[1] = len(values)
    blocks.counts[0] = len(mantissas)
    blocks.taps.exponents[0] = point
    for tap, mantissa in enumerate(mantissas):
        blocks.taps.candidates[0, tap] = tap
        blocks.taps.mantissas[0, tap] = mantissa
        blocks.taps.gains[0, tap] = mantissa << point
