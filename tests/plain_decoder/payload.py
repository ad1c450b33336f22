import math
import struct
from types import SimpleNamespace

from .channel import decode_channel
from .extended import apply_affine, apply_ladder, read_blend, read_companion
from .fields import Bits
from .forward import read_forward
from .gains import apply_gains


def decode_payload(fields, length, channels, layout):
    kind, width, byte_order = layout & 3, (layout >> 3) + 1, "big" if layout & 4 else "little"
    if (frame_kind := fields.number()) == 0:
        return fields.rest()
    if frame_kind in (2, 5):
        words = [restore(*channel, kind, width) for channel in read_forward(fields, length, channels)]
    else:
        words = read_backward(fields, frame_kind, length, channels, kind, width)
    return b"".join(word.to_bytes(width, byte_order) for row in zip(*words, strict=True) for word in row)


def read_backward(fields, frame_kind, length, channels, kind, width):
    model, predicted, words = read_model(fields), {}, [None] * channels
    model.law, count = divmod(fields.number() if frame_kind in (3, 4) else 0, 16)
    model.companions = [read_companion(fields, model) for _ in range(count)]
    for _ in range(channels):
        channel, origin = fields.numbers(2)
        if origin >= 4:
            words[channel] = [word ^ (origin == 5) << 8 * width - 1 for word in words[fields.number()]]
            continue
        if origin in (0, 3):
            references = [predicted[other] for other in fields.numbers(fields.number())]
            references += [read_blend(fields, predicted, length)] if origin == 3 else []
            predicted[channel] = decode_channel(fields, length, model, references)
        values = predicted[fields.number() if origin in (1, 2) else channel].values
        if origin == 2:
            values = [(2**31 - value) % 2**32 - 2**31 for value in values]
        words[channel] = restore(values, fields, kind, width)
    return words


def restore(values, fields, kind, width):
    words, places = apply_mapping(fields, apply_tables(fields, list(values)), kind, width), fields.ascending()
    for place, word in zip(places, fields.list(len(places)) if places else [], strict=True):
        words[place] = word
    return words


def read_model(fields):
    model = SimpleNamespace()
    predictor, model.order, model.coder, own, active, references = fields.numbers(6)
    assert predictor == 0
    model.alone, model.paired = (own, 0, 0, active), fields.numbers(4) if references else None
    model.forgetting, model.level_rate = (100000 - fields.number()) / 100000, fields.fraction()
    model.learn_every, model.reorder_every, model.select_every, model.pinned, stages = fields.numbers(5)
    model.stages = [(16 * fields.number(), fields.fraction(), fields.number()) for _ in range(stages)]
    model.rice_unit = fields.number() if model.coder == 0 else None
    model.far_taps = fields.number()
    model.far_block = 16 * fields.number() if model.far_taps else None
    return model


def apply_tables(fields, values):
    stop, count = 0, fields.number()
    if count == 66:
        return apply_gains(fields, values)
    if count == 65:
        return apply_ladder(fields, values)
    for _ in range(count):
        start = stop + fields.number()
        stop, base = start + fields.number(), fields.signed()
        table = [base + item for item in fields.ascending()]
        negatives = sum(item < 0 for item in table)
        values[start:stop] = [table[min(max(v + negatives, 0), len(table) - 1)] for v in values[start:stop]]
    return values


def apply_mapping(fields, values, kind, width):
    mapping = fields.number()
    if mapping == 0:
        return [(v + (kind == 1) * 2 ** (8 * width - 1)) % 2 ** (8 * width) for v in values]
    if mapping == 1:
        bits, step, offset, top = fields.numbers(4)
        return [(v * step + offset) % 2**bits + top * 2**bits for v in values]
    if mapping == 4:
        return apply_affine(fields, values, width)
    if mapping == 2:
        flags, factors = fields.number(), (fields.real(), fields.real())
        samples = [v / factors[v < 0] if flags & 1 else v * factors[v < 0] for v in values]
        if flags & 2:
            samples = [struct.unpack("f", struct.pack("f", sample))[0] for sample in samples]
    else:
        precision, exponent, bits, samples = fields.number(), fields.signed(), Bits(fields.deflated()), []
        for v in values:
            n = max(precision - abs(v).bit_length(), 0) if v else 0
            samples.append(math.copysign(math.ldexp(abs(v) * 2**n + bits.take(n), -exponent - n), v))
    return [int.from_bytes(struct.pack("<f" if width == 4 else "<d", sample), "little") for sample in samples]
