"""A predicted channel's fields, in both directions.

channel   lowest value (signed); highest less lowest; segments;
          if the model has far taps, those on samples and those on residuals; the code (a blob)
"""

from collections.abc import Sequence
from typing import NamedTuple

from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from sparsecodec.codec.backward.chain import Chain, Outline, Reference
from sparsecodec.codec.backward.far_taps import BlockTaps, read_far_taps, write_far_taps
from sparsecodec.codec.backward.segments import read_segments, write_segments
from sparsecodec.codec.model import Model


class CodedChannel(NamedTuple):
    """A channel's fields. Reading them is cheap, and `decode` is where the time goes."""

    outline: Outline
    sample_taps: list[BlockTaps]
    residual_taps: list[BlockTaps]
    code: memoryview

    @property
    def has_far_taps(self) -> bool:
        return any(self.sample_taps) or any(self.residual_taps)

    def decode(self, references: Sequence[Reference], model: Model) -> Reference:
        chain = Chain(model, self.outline, references, self.sample_taps)
        chain.decode(self.code, self.residual_taps)
        return chain.reference()


def write_channel(writer: FieldWriter, channel: CodedChannel, model: Model) -> None:
    length, lowest, highest, segments = channel.outline
    writer.signed(lowest)
    writer.number(highest - lowest)
    write_segments(writer, segments)
    if model.far_taps:
        write_far_taps(writer, channel.sample_taps, model, length)
        write_far_taps(writer, channel.residual_taps, model, length)
    writer.blob(channel.code)


def read_channel(reader: FieldReader, length: int, model: Model) -> CodedChannel:
    lowest = check_range("a channel's lowest value", reader.signed(), -(2**31), 2**31 - 1)
    highest = lowest + reader.within("a channel's range", 0, 2**31 - 1 - lowest)
    outline = Outline(length, lowest, highest, read_segments(reader, length))
    sample_taps = read_far_taps(reader, model, length) if model.far_taps else []
    residual_taps = read_far_taps(reader, model, length) if model.far_taps else []
    return CodedChannel(outline, sample_taps, residual_taps, reader.blob())
