"""Codes a frame's channels into a forward-adaptive payload, which forward/payload.py lays out.

Each channel is fitted twice. A rough fit shows how large the errors are along the channel. The real fit then
weights each row by the inverse square of that size, because bits follow the error relative to that size.
"""

from collections.abc import Sequence

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.native.lanes import whole_vectors
from bitstream.stream.fields import FieldWriter
from sparsecodec.codec.conditioning.gains import GAINS
from sparsecodec.codec.conditioning.mappings import Words
from sparsecodec.codec.forward.channel_head import FIRST_REFERENCE, OWN, REFERENCES
from sparsecodec.codec.model import FORWARD, FORWARD_AMPLIFIED, Model, Taps
from sparsecodec.codec.search.conditioning.plain_probe import NO_CONDITIONING, condition_channels
from sparsecodec.codec.search.forward.blocks import LONGEST_UNIT, Search, fit_blocks
from sparsecodec.codec.search.forward.channel_writer import Blocks, ChannelWriter, new_blocks
from sparsecodec.codec.search.forward.products import WEIGHT_ROWS
from sparsecodec.codec.search.forward.signals import Channel, lay_out
from sparsecodec.codec.search.forward.weights import even_weights, weigh_by_errors
from sparsecodec.codec.search.reference_search import choose_references, independent_groups

_ROUGH = Taps(own=8, behind=2, ahead=3, active=12)
# With more channels than this, the other channels explain more than a long past does.
_FEW_CHANNELS = 8
_AMONG_MANY = Taps(own=32, behind=4, ahead=4, active=64)
_FURTHER_AHEAD, _FURTHER_BEHIND = 1, 2  # the reach on every reference but the first
_SPEECH_RATE = 32000  # Under this rate, the signal changes within fewer rows.
_SPEECH_UNIT = 512


def encode_forward(words: Sequence[Words], audio: AudioFormat, model: Model) -> bytes:
    channels, conditionings = zip(*condition_channels(words, audio), strict=True)
    writer = FieldWriter()
    _write_conditionings(writer, conditionings)
    unit = _SPEECH_UNIT if audio.sample_rate < _SPEECH_RATE and len(channels) <= 2 else LONGEST_UNIT
    encoder = _ChannelEncoder(len(channels[0]), unit)
    for group in independent_groups(len(channels)):
        members = channels[group.start : group.stop]
        chosen = choose_references(members, model.references)
        for channel, places in zip(lay_out(members, group), chosen, strict=True):
            reach = model.paired if places else model.alone
            if len(channels) > _FEW_CHANNELS:
                reach = _AMONG_MANY
            writer.blob(encoder.encode(channel, [group[place] for place in places], reach))
    return bytes(writer.data)


def _write_conditionings(writer: FieldWriter, conditionings: Sequence[bytes]) -> None:
    """The payload's kind comes first, since it depends on them."""
    changed = {number: fields for number, fields in enumerate(conditionings) if fields != NO_CONDITIONING}
    has_gains = any(fields[0] == GAINS for fields in changed.values())
    writer.number(FORWARD_AMPLIFIED if has_gains else FORWARD, len(changed))
    first_with: dict[bytes, int] = {}
    for number, fields in changed.items():
        writer.number(number)
        if first_with.setdefault(fields, number) == number:
            writer.blob(fields)
        else:  # Floats keep most of their bits in these fields, so a copied channel must not repeat them.
            writer.number(0, first_with[fields])


class _ChannelEncoder:
    """Has the room that one channel after another of a frame needs. `unit` is the shortest block."""

    def __init__(self, rows: int, unit: int) -> None:
        self._rough = Search(even_weights(rows), LONGEST_UNIT, 1, _ROUGH.active)
        self._weights = even_weights(rows)
        self._unit = unit
        self._blocks = new_blocks(-(-rows // unit) + 1)
        self._residuals = np.zeros(whole_vectors(rows, WEIGHT_ROWS), np.int32)
        self._writer = ChannelWriter(rows, len(self._blocks.counts))

    def encode(self, channel: Channel, references: Sequence[int], reach: Taps) -> bytes:
        self._fit(channel, references[:2], _ROUGH, self._rough)
        weigh_by_errors(self._residuals, channel.rows, self._weights)
        search = Search(self._weights, self._unit, channel.rows, reach.active)
        blocks = self._fit(channel, references, reach, search)
        return self._writer.write(channel.number, blocks, self._residuals)

    def _fit(self, channel: Channel, references: Sequence[int], reach: Taps, search: Search) -> Blocks:
        """Set the candidates in the channel's head, choose the blocks, and set the residuals."""
        fields: list[int] = []
        candidates = reach.own
        for place, other in enumerate(references):
            ahead, behind = (_FURTHER_AHEAD, _FURTHER_BEHIND) if place else (reach.ahead - 1, reach.behind)
            fields += other, ahead, behind
            candidates += ahead + 1 + behind
        head = channel.head
        head[OWN] = reach.own
        head[REFERENCES] = len(references)
        head[FIRST_REFERENCE : FIRST_REFERENCE + len(fields)] = fields
        _, offsets, edges, counts, taps = self._blocks
        offsets = offsets[:candidates]
        count = fit_blocks(channel, search, Blocks(head, offsets, edges, counts, taps), self._residuals)
        return Blocks(head, offsets, edges[: count + 1], counts, taps)
