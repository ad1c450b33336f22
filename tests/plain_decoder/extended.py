"""What docs/format/extended.md adds to a payload."""

import math
import struct
from bisect import bisect_right
from types import SimpleNamespace

from .cascade import f32
from .fields import in_order, unfold


def amplitudes(law):
    def size(e, m):
        return (2 * m + 33) * 2**e - 32.875 if law != 2 else (2 * m + 33) * 2 ** (e - 1) if e else 2 * m + 1

    sizes = [size(*divmod(rank, 16)) for rank in range(128 if law else 0)]
    negatives = [*sizes[1:], sizes[-1] + 1] if law == 3 else sizes
    return [-each for each in negatives[::-1]] + sizes


def expand(curve, x):
    return curve[min(max(math.floor(x), -128), 127) + 128]


class Expanded:
    def __init__(self, signal, curve):
        self.signal, self.curve = signal, curve

    def get(self, t, default):
        return expand(self.curve, self.signal.get(t, default))


class Member:
    def __init__(self, first_filter, cascade, model):
        self.first_filter, self.cascade, self.rate = first_filter, cascade, model.level_rate
        self.level = self.mixer_level = 100.0

    def predict(self, t):
        if t % 16 == 0:
            self.cascade.begin(t)
        self.rough = self.first_filter.predict(t)
        self.estimate = self.rough + self.cascade.refine(t)

    def update(self, t, target):
        self.cascade.take_in(t, target - self.rough, self.mixer_level + 1)
        self.level += self.rate * (abs(target - self.rough) + 1e-9 - self.level)
        self.first_filter.update(target, self.level + 1)
        self.mixer_level += 0.1 * (abs(target - self.estimate) + 1e-9 - self.mixer_level)
        if t % 16 == 15:
            self.cascade.end(t - 15)


class Ensemble:
    def __init__(self, members, curve):
        self.curve = curve
        self.members, self.level, self.mix = members, 100.0, [0.0] * len(members)
        self.moment = [[0.0] * len(members) for _ in members]

    def predict(self, t):
        for member in self.members:
            member.predict(t)
        self.t, first = t, self.members[0].estimate
        parts = (self.mix[k] * (self.members[k].estimate - first) for k in range(1, len(self.mix)))
        self.mixed = in_order(parts, first)
        if not self.curve:
            return self.mixed
        i = min(max(bisect_right(self.curve, self.mixed) - 1, 0), 254)
        return i - 128 + (self.mixed - self.curve[i]) / (self.curve[i + 1] - self.curve[i])

    def update(self, target, variance):
        target = expand(self.curve, target) if self.curve else target
        K, first, moment = len(self.members), self.members[0].estimate, self.moment
        self.level += 0.0625 * (abs(target - self.mixed) + 1e-9 - self.level)
        for member in self.members:
            member.update(self.t, target)
        aims = [target, *(member.estimate for member in self.members[1:])]
        lead = [(aim - first) * (1 / (self.level + 0.25)) + 16 - 16 for aim in aims]
        for i in range(1, K):
            moment[i] = [moment[i][j] * 0.998 + lead[i] * lead[j] + 1e-30 for j in range(K)]
            rest = in_order(
                (-moment[i][j] * self.mix[j] for j in range(1, K) if j != i), moment[i][0] + 2 / K
            )
            self.mix[i] = rest / (moment[i][i] + 2)


def read_companion(fields, model):
    own, active = fields.numbers(2)
    chain = SimpleNamespace(**vars(model))
    chain.alone, chain.paired = (own, 0, 0, active), fields.numbers(4) if model.paired else None
    chain.forgetting, chain.level_rate = (100000 - fields.number()) / 100000, fields.fraction()
    chain.stages = [
        (16 * fields.number(), fields.fraction(), fields.number()) for _ in range(fields.number())
    ]
    return chain


def read_blend(fields, predicted, length):
    (count, precision), sums = fields.numbers(2), [0] * length
    for _ in range(count):
        channel, used = fields.numbers(2)
        for lag in (bit - 3 for bit in range(9) if used >> bit & 1):
            gain = fields.signed()
            for t in range(max(lag, 0), length + min(lag, 0)):
                sums[t] += gain * predicted[channel].values[t - lag]
    return SimpleNamespace(values=[each / 2**precision for each in sums], residuals=[0.0] * length)


def apply_ladder(fields, values):
    precision, gain, offset = fields.number(), fields.number(), fields.signed()
    return [((v * gain + offset >> precision) + 2**31) % 2**32 - 2**31 for v in values]


def read_exact(fields):
    mantissa = fields.signed()
    return math.ldexp(mantissa, fields.signed()) if mantissa else 0.0


def read_affine(fields):
    """The formula, and the corrections."""
    flags, corrections = fields.number(), {}
    shift, factor, offset = read_exact(fields), read_exact(fields), read_exact(fields)
    unit = read_exact(fields) if flags >= 12 else 1.0
    if flags % 12 >= 6:
        base = fields.signed()
        corrected = [base + item for item in fields.ascending()]
        corrections = dict(zip(corrected, map(unfold, fields.list(len(corrected))), strict=True))
    inner, outer = (f32 if flags % 6 // 2 >= least else float for least in (2, 1))

    def formula(v):
        x = inner(v + shift)
        return outer((inner(x / factor if flags % 2 else x * factor) + offset) * unit)

    return formula, corrections


def apply_affine(fields, values, width):
    formula, corrections = read_affine(fields)

    def word(v):
        plain = int.from_bytes(struct.pack("<f" if width == 4 else "<d", formula(v)), "little")
        return (plain + corrections.get(v, 0)) % 2 ** (8 * width)

    return list(map(word, values))
