"""A Reed-Solomon erasure code over GF(256), in Cauchy form.

Parity shard r is the sum over the data shards c of shard[c] / (c + (255 - r)), byte by byte. Addition is XOR,
and products are taken modulo x^8 + x^4 + x^3 + x^2 + 1. Every square part of a Cauchy matrix can be inverted,
so any n parity shards give back any n data shards.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np
import numpy.typing as npt

Shards = npt.NDArray[np.uint8]  # one shard a line

_MODULUS = 0x11D


def _powers_of_x() -> Iterator[int]:
    power = 1
    for _ in range(255):
        yield power
        power <<= 1
        if power > 0xFF:
            power ^= _MODULUS


_POWERS = list(_powers_of_x())
_LOGARITHMS = {power: exponent for exponent, power in enumerate(_POWERS)}


def parity_of(data: Iterable[tuple[int, bytes]], wanted: Sequence[int], shard_size: int) -> Shards:
    """The `wanted` parity shards of numbered data shards. A short or missing shard counts as zeros."""
    sums = np.zeros((len(wanted), shard_size), np.uint8)
    for column, shard in data:
        for total, number in zip(sums, wanted, strict=True):
            total[: len(shard)] ^= _scaled(shard, _coefficient(number, column))
    return sums


def rebuild(
    intact: Iterable[tuple[int, bytes]], lost: Sequence[int], parity: Mapping[int, bytes]
) -> list[bytes]:
    """The data shards numbered `lost`, from all the others and as many parity shards."""
    count = len(lost)
    shard_size = len(next(iter(parity.values())))
    known = parity_of(intact, list(parity), shard_size)
    # Each line is an equation: the coefficients of the lost shards, then what they add up to.
    lines = np.empty((count, count + shard_size), np.uint8)
    for line, rest, (number, shard) in zip(lines, known, parity.items(), strict=True):
        line[:count] = [_coefficient(number, column) for column in lost]
        line[count:] = rest ^ np.frombuffer(shard, np.uint8)
    for pivot in range(count):  # Gauss-Jordan. No pivot is zero, since no square part is singular.
        lines[pivot] = _scaled(lines[pivot].tobytes(), _inverse(int(lines[pivot, pivot])))
        equation = lines[pivot].tobytes()
        for other in range(count):
            if other != pivot:
                lines[other] ^= _scaled(equation, int(lines[other, pivot]))
    return [line[count:].tobytes() for line in lines]


def _coefficient(parity_number: int, column: int) -> int:
    return _inverse(column ^ (255 - parity_number))


def _inverse(value: int) -> int:
    return _POWERS[-_LOGARITHMS[value]]


def _scaled(shard: bytes, factor: int) -> Shards:
    return np.frombuffer(shard.translate(_products(factor)), np.uint8)


@cache
def _products(factor: int) -> bytes:
    if not factor:
        return bytes(256)
    return bytes([0, *(_POWERS[(_LOGARITHMS[factor] + _LOGARITHMS[value]) % 255] for value in range(1, 256))])
