"""A FLAC file from the source of a rebuildable stream, written from docs/format/kept.md and RFC 9639."""

import hashlib
import zlib
from itertools import islice

from .fields import Fields

FIXED = [[], [1], [2, -1], [3, -3, 1], [4, -6, 4, -1]]


def rebuild(kept, data, channels, layout, bits):
    width = (layout >> 3) + 1
    words = (
        int.from_bytes(data[at : at + width], "little", signed=True) for at in range(0, len(data), width)
    )
    rows = zip(*[(word >> 8 * width - bits for word in words)] * channels, strict=True)
    at, found, frames = 4, {}, b""
    while at < len(kept):
        name, start = kept[at : at + 4], at + 12
        at = start + int.from_bytes(kept[at + 4 : start])
        found[name] = kept[start:at]
        if name == b"make":
            frames += follow(Fields(found[name]), rows, bits)
    file = found[b"lead"] + frames + found[b"last"]
    assert hashlib.sha256(file).digest() == found[b"hash"]
    return file


def follow(recipe, rows, depth):
    count, frames = recipe.numbers(2)
    rows = iter(list(islice(rows, count)))
    if not frames:
        return recipe.rest()
    recipe.number()
    planes = [iter(zlib.decompress(recipe.raw(recipe.number()), -15)) for _ in range(7)]
    result, number, length, latest = b"", 0, 0, [0] * 8

    def take(count):
        return bytes(islice(planes[0], count))

    for _ in range(frames):
        numbering = next(planes[0])
        number = int.from_bytes(take(5)) if numbering == 2 else number + (length if numbering else 1)
        head = b"\xff" + take(3)
        code, mode = head[2] >> 4, head[3] >> 4
        stated = take({6: 1, 7: 2}.get(code, 0))
        length = (
            int.from_bytes(stated) + 1
            if stated
            else 192
            if code == 1
            else 144 << code
            if code < 6
            else 1 << code
        )
        head += coded_number(number) + stated + take({12: 1, 13: 2, 14: 2}.get(head[2] & 15, 0))
        signals = list(zip(*islice(rows, length), strict=True))
        if mode >= 8:
            pairs = list(zip(*signals, strict=True))
            side, mid = [left - right for left, right in pairs], [sum(pair) >> 1 for pair in pairs]
            signals = {8: [signals[0], side], 9: [side, signals[1]], 10: [mid, side]}[mode]
        bits = "".join(
            subframe(signal, depth + ((mode, channel) in ((8, 1), (9, 0), (10, 1))), planes, latest, channel)
            for channel, signal in enumerate(signals)
        )
        bits += field(next(planes[0]), -len(bits) % 8)
        frame = head + crc(head, 0x107) + int(bits, 2).to_bytes(len(bits) // 8)
        result += frame + crc(frame, 0x18005)
    return result


def subframe(signal, depth, planes, latest, channel):
    head = next(planes[1])
    kind, wasted = head >> 1, next(planes[1]) if head & 1 else 0
    signal = [value >> wasted for value in signal]
    order = 1 if kind == 0 else len(signal) if kind == 1 else kind - 8 if kind < 32 else kind - 31
    bits = (
        field(head, 8) + field(1, wasted) + "".join(field(value, depth - wasted) for value in signal[:order])
    )
    if kind < 2:
        return bits
    if kind < 32:
        taps, shift = FIXED[order], 0
    else:
        precision, shift = divmod(next(planes[2]), 16)
        folded = [256 * next(planes[3]) + next(planes[4]) for _ in range(order)]
        taps = [-(value + 1) // 2 if value % 2 else value // 2 for value in folded]
        bits += field(precision, 4) + field(shift, 5) + "".join(field(tap, precision + 1) for tap in taps)
    method, partitions = divmod(next(planes[5]), 16)
    bits, part = bits + field(method, 2) + field(partitions, 4), len(signal) >> partitions
    for first in range(0, len(signal), part):
        latest[channel] = parameter = (latest[channel] + next(planes[6])) % 256
        plain = next(planes[6]) if parameter == (31 if method else 15) else None
        bits += field(parameter, 4 + method) + ("" if plain is None else field(plain, 5))
        for at in range(max(first, order), first + part):
            error = signal[at] - (sum(tap * signal[at - back] for back, tap in enumerate(taps, 1)) >> shift)
            value = 2 * error if error >= 0 else -2 * error - 1
            bits += (
                "0" * (value >> parameter) + "1" + field(value, parameter)
                if plain is None
                else field(error, plain)
            )
    return bits


def field(value, width):
    return format(value % (1 << width), f"0{width}b") if width else ""


def coded_number(number):
    followers = next(count for count in range(7) if number < (1 << 6 + 5 * count if count else 128))
    bits = field(number, 6 + 5 * followers) if followers else field(number, 7)
    first = len(bits) - 6 * followers
    groups = [bits[at : at + 6] for at in range(first, len(bits), 6)]
    return bytes(
        [
            int("1" * (followers and followers + 1) + "0" + bits[:first], 2),
            *(int("10" + each, 2) for each in groups),
        ]
    )


def crc(data, polynomial):
    degree, value = polynomial.bit_length() - 1, 0
    for byte in data:
        value ^= byte << degree - 8
        for _ in range(8):
            value = value << 1 ^ (polynomial if value >> degree - 1 else 0)
    return value.to_bytes(degree // 8)
