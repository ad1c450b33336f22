"""The payload of docs/format/light.md."""

import functools

from .fields import Bits, Fields, in_order, unfold

BELLS = (0.4053, 1), (0.1153, 2), (0.0472, 3), (0.01035, 5)


def wrap(value, bits=32):
    return (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


def code(bits, k):
    return bits.take(bits.zeros() + k + 1) - 2**k


def level_of(scale):
    return ((2 * (scale & 3) + 9) << ((scale >> 2) + 1)) - 16


def scale_of(level):
    octave = (level + 16).bit_length() - 3
    return 4 * octave + ((level + 16) >> octave) - 12


@functools.cache
def table_of(shape, n):
    """Each state's symbol, width and base; and the last symbol."""
    (factor, squarings), chances = BELLS[shape], []
    for s in range(128):
        x = ((s + 1) & -2) / (level_of(n) / 256 + 0.5) if n < 32 else (s + 0.5) / ((level_of(n) + 16) / 512)
        fall = 1 + factor * (x * x)
        for _ in range(squarings):
            fall *= fall
        chances.append(1 / fall)
    whole, wanted, given, counts, symbols, table = in_order(chances), 0.0, 0, [], [0] * 2048, []
    while given < 2048:
        s = len(counts)
        share = chances[s] * (2046 / whole)
        wanted += share
        counts.append(max(int(wanted) - given, 1) if share >= 1 and s < 127 else 2048 - given)
        for i in range(given, given + counts[s]):
            symbols[i * 1283 % 2048] = s
        given += counts[s]
    for s in symbols:
        width = 12 - counts[s].bit_length()
        table.append((s, width, (counts[s] << width) - 2048))
        counts[s] += 1
    return table, len(counts) - 1


def read_residuals(bits, count, states):
    shape, pace, level, folded = bits.take(2), bits.take(2), level_of(min(bits.take(8), 147)), []
    for start in range(0, count, 16):
        scale = min(scale_of(level), 147)
        plain, (table, last) = max(scale - 28, 0) >> 2, table_of(shape, min(scale, 32 + (scale & 3)))
        for _ in range(min(16, count - start)):
            symbol, width, base = table[states.pop(0)]
            states.append(base + bits.take(width))
            low = bits.take(plain)
            folded.append(((symbol + (code(bits, 2) if symbol == last else 0)) << plain) + low)
        level += (16 * sum(folded[start:]) - level) >> (0, 1, 2, 4)[pace]
    return [unfold(each) for each in folded]


def read_taps(bits, candidates, channel, point, exponents):
    """As (channel, rows ahead, gain)."""
    taps, at, depth, stated, spacing, size = [], -1, 0, set(), 0, 2**point
    for _ in range(code(bits, 4)):
        skipped = code(bits, (spacing >> 5).bit_length())
        at, spacing = at + 1 + skipped, spacing + 4 * min(skipped, 32) - (spacing >> 2)
        source, ahead = candidates[at]
        depth = min(depth + 1, 3) if taps and taps[-1][:2] == (source, ahead + 1) else 0
        kind = depth + 4 * (source != channel)
        if kind not in stated:
            stated.add(kind)
            exponents[kind] += unfold(code(bits, 0))
        gain = unfold(code(bits, min((size >> exponents[kind]).bit_length(), 24))) << exponents[kind]
        taps.append((source, ahead, wrap(gain)))
        size = (size + abs(gain)) >> 1
    return taps


def read_channel(bits, rows, signals):
    """Add the channel's values by row to `signals`, and return its centre."""
    channel, values = len(signals), {}
    signals.append(values)
    centre, point, is_wide = unfold(code(bits, 0)), bits.take(5), bits.take(1)
    candidates = [(channel, -1 - lag) for lag in range(code(bits, 5))]
    for _ in range(code(bits, 0)):
        other, ahead, behind = channel - 1 - code(bits, 0), code(bits, 2), code(bits, 2)
        candidates += [(other, lead) for lead in range(ahead, -behind - 1, -1)]
    states, exponents = [bits.take(11), bits.take(11)], [max(point - 6, 0)] * 8
    while len(values) < rows:
        count = min(16 * (code(bits, 6) + 1), rows - len(values))
        taps = read_taps(bits, candidates, channel, point, exponents)
        for residual in read_residuals(bits, count, states) if bits.take(1) else [0] * count:
            t = len(values)
            total = (2**point >> 1) + sum(
                gain * signals[source].get(t + ahead, 0) for source, ahead, gain in taps
            )
            values[t] = wrap(residual + (wrap(total, 64 if is_wide else 32) >> point))
    return centre


def read_forward(fields, rows, channels):
    """Each channel's values, and the fields of its conditioning. Three zeros change nothing."""
    conditionings, signals = {}, []
    for _ in range(fields.number()):
        channel = fields.number()
        conditionings[channel] = fields.blob() or conditionings[fields.number()]
    centres = [read_channel(Bits(fields.blob()), rows, signals) for _ in range(channels)]
    return [
        ([wrap(value + centre) for value in values.values()], Fields(conditionings.get(channel, bytes(3))))
        for channel, (values, centre) in enumerate(zip(signals, centres, strict=True))
    ]
