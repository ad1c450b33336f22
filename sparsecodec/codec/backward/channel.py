"""A predicted channel's fields, in both directions.

channel   lowest value (signed); highest less lowest; segments;
          if the model has far taps, those on samples and those on residuals; the code (a blob)
"""

from collections.abc import Sequence
from typing import NamedTuple

from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from sparsecodec.codec.backward.chain import Chain, Reference
from sparsecodec.codec.backward.far_taps import BlockTaps, read_far_taps, write_far_taps
from sparsecodec.codec.backward.segments import Segments, read_segments, write_segments
from sparsecodec.codec.model import Model


def write_channel(
    chain: Chain, sample_taps: Sequence[BlockTaps], residual_taps: Sequence[BlockTaps]
) -> bytes:
    """Code the values of `chain`, which was set up with `sample_taps`."""
    writer, (lowest, highest) = FieldWriter(), chain.bounds
    writer.signed(lowest)
    writer.number(highest - lowest)
    write_segments(writer, chain.segments)
    if chain.model.far_taps:
        write_far_taps(writer, sample_taps, chain.model, len(chain.values))
        write_far_taps(writer, residual_taps, chain.model, len(chain.values))
    writer.blob(chain.encode(residual_taps))
    return bytes(writer.data)


class CodedChannel(NamedTuple):
    """A channel's fields. Reading them is cheap, and `decode` is where the time goes."""

    bounds: tuple[int, int]
    segments: Segments
    sample_taps: list[BlockTaps]
    residual_taps: list[BlockTaps]
    code: memoryview

    def decode(self, length: int, references: Sequence[Reference], model: Model) -> Reference:
        chain = Chain(model, length, self.bounds, self.segments, references, self.sample_taps)
        chain.decode(self.code, self.residual_taps)
        return chain.reference()


def read_channel(reader: FieldReader, length: int, model: Model) -> CodedChannel:
    lowest = check_range("a channel's lowest value", reader.signed(), -(2**31), 2**31 - 1)
    highest = lowest + reader.within("a channel's range", 0, 2**31 - 1 - lowest)
    segments = read_segments(reader, length)
    sample_taps = read_far_taps(reader, model, length) if model.far_taps else []
    residual_taps = read_far_taps(reader, model, length) if model.far_taps else []
    return CodedChannel((lowest, highest), segments, sample_taps, residual_taps, reader.blob())
