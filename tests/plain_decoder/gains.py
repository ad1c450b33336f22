"""What docs/format/gains.md adds to a payload."""

import math

from .extended import read_affine


def apply_gains(fields, values):
    for _ in range(fields.number()):
        start, rows, rounding = fields.numbers(3)
        base = fields.signed()
        formula, corrections = read_affine(fields)
        for at in range(start, start + rows):
            whole = (round, math.floor, math.trunc)[rounding](formula(values[at]))
            value = min(max(base + whole, -(2**31)), 2**31 - 1) + corrections.get(values[at], 0)
            values[at] = (value + 2**31) % 2**32 - 2**31
    return values
