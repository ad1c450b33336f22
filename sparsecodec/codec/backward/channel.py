"""A predicted channel's fields, in both directions.

channel   lowest value (signed); highest less lowest; segments;
          if the model has far taps, those on samples and those on residuals; the code (a blob)
"""

from collections.abc import Sequence

from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from sparsecodec.codec.backward.chain import Chain, Reference
from sparsecodec.codec.backward.far_taps import BlockTaps, read_far_taps, write_far_taps
from sparsecodec.codec.backward.segments import find_segments, read_segments, write_segments
from sparsecodec.codec.conditioning.mappings import Values
from sparsecodec.codec.model import Model
from sparsecodec.codec.presets import Effort
from sparsecodec.codec.search.far_plan import plan_far_taps
from sparsecodec.codec.search.far_search import Proposals


def encode_channel(
    values: Values, references: Sequence[Reference], model: Model, effort: Effort, hints: Proposals | None
) -> tuple[bytes, Reference, Proposals]:
    """`hints` are the lags that served the first reference. The lags that serve this channel are returned."""
    length, bounds, segments = len(values), (int(values.min()), int(values.max())), find_segments(values)
    writer = FieldWriter()
    writer.signed(bounds[0])
    writer.number(bounds[1] - bounds[0])
    write_segments(writer, segments)

    def new_chain(sample_taps: Sequence[BlockTaps]) -> Chain:
        return Chain(model, length, bounds, segments, references, sample_taps, values)

    if model.far_taps:
        chain, sample_taps, residual_taps, _ = plan_far_taps(new_chain, model, effort, hints)
        write_far_taps(writer, sample_taps, model, length)
        write_far_taps(writer, residual_taps, model, length)
    else:
        chain, sample_taps, residual_taps = new_chain(()), [], []
    writer.blob(chain.encode(residual_taps))
    lags = [
        {*on_samples, *on_residuals}
        for on_samples, on_residuals in zip(sample_taps, residual_taps, strict=True)
    ]
    return bytes(writer.data), chain.reference(), lags


def decode_channel(
    reader: FieldReader, length: int, references: Sequence[Reference], model: Model
) -> Reference:
    lowest = check_range("a channel's lowest value", reader.signed(), -(2**31), 2**31 - 1)
    highest = lowest + reader.within("a channel's range", 0, 2**31 - 1 - lowest)
    segments = read_segments(reader, length)
    sample_taps = read_far_taps(reader, model, length) if model.far_taps else []
    residual_taps = read_far_taps(reader, model, length) if model.far_taps else []
    code = reader.blob()
    chain = Chain(model, length, (lowest, highest), segments, references, sample_taps)
    chain.decode(code, residual_taps)
    return chain.reference()
