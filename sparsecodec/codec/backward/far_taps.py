"""Taps on the distant past of a channel, which the encoder chooses block by block and writes down.

block   its number of taps, in as many bits as the model's most takes; then each tap
tap     1 and its place among the taps of the last block that had any, or 0 and its lag; then its gain

A place takes as many bits as the most taps less one, and a lag as many as the channel's length. A gain is a
signed byte, in 64ths.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bitarray import bitarray

from bitstream.array_types import Floats, Integers
from bitstream.errors import DamagedStreamError
from bitstream.native.jit import inlined, kernel
from bitstream.native.lanes import LANES, Lanes, convert, item, load, put, splat, store
from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from sparsecodec.codec.backward.block_nlms import BLOCK
from sparsecodec.codec.model import Model

GAIN_BITS = 8
GAIN_UNIT = 64
SHORTEST_LAG = BLOCK
_GAIN_MASK = (1 << GAIN_BITS) - 1
_GAIN_SIGN = 1 << GAIN_BITS - 1

BlockTaps = dict[int, int]
"""Gains by lag."""


class FarTaps(NamedTuple):
    block: int
    firsts: Integers  # each block's first tap, and then the number of taps
    lags: Integers
    gains: Floats


def far_taps(blocks: Sequence[BlockTaps], block: int, length: int) -> FarTaps:
    counts = np.zeros(-(-length // block) + 1, np.int64)
    counts[1 : len(blocks) + 1] = [len(taps) for taps in blocks]
    lags = np.array([lag for taps in blocks for lag in taps], np.int64)
    gains = np.array([gain for taps in blocks for gain in taps.values()], np.float64) / GAIN_UNIT
    return FarTaps(block, np.cumsum(counts), lags, gains)


@inlined
def echo_block(taps: FarTaps, source: np.ndarray, start: int, echo: Floats) -> None:
    """Sum the taps on `source` for the 16 samples from `start`. Nothing lies before the channel's start.

    `source` has 32 bits an item, so one vector holds a block.
    """
    if not len(taps.lags):  # `echo` starts as zeros.
        return
    sums = _widened(splat(np.float32(0)))
    block = start // taps.block
    for tap in range(item(taps.firsts, block), item(taps.firsts, block + 1)):
        at = start - item(taps.lags, tap)
        if at >= 0:
            gain = splat(np.float32(item(taps.gains, tap)))  # Its 8 bits fit.
            sums = sums + _widened(gain) * _widened(load(source, at))
    store(echo, 0, sums)


@inlined
def _widened(vector: Lanes) -> Lanes:
    return convert(vector, 0.0)


def subtract_echo(source: np.ndarray, blocks: Sequence[BlockTaps], block: int, result: Floats) -> None:
    """`source` less what `echo_block` gives. Each tap is taken away in turn, as the format says."""
    result[:] = source
    if any(blocks):
        _subtract_in_place(far_taps(blocks, block, len(source)), result)


@kernel
def _subtract_in_place(taps: FarTaps, signal: Floats) -> None:
    """From the end, so that every tap still reads what was there at first."""
    at = len(signal)
    while at > 0:
        # Single samples, until the rest is whole vectors.
        step = 1 if at % LANES else LANES
        at -= step
        block = at // taps.block
        for tap in range(item(taps.firsts, block), item(taps.firsts, block + 1)):
            lag = item(taps.lags, tap)
            gain = item(taps.gains, tap)
            if lag > at & -BLOCK:
                continue
            if step == 1:
                put(signal, at, item(signal, at) - gain * item(signal, at - lag))
            else:
                store(signal, at, load(signal, at) - splat(gain) * load(signal, at - lag))


def tap_bits(is_repeated: bool, most: int, length: int) -> int:
    return 1 + (most - 1 if is_repeated else length).bit_length() + GAIN_BITS


def write_far_taps(writer: FieldWriter, blocks: Sequence[BlockTaps], model: Model, length: int) -> None:
    fields: list[str] = []
    before: list[int] = []  # the lags of the latest block that has any
    for taps in blocks if any(blocks) else ():
        fields.append(_digits(len(taps), model.far_taps))
        for lag, gain in taps.items():
            if lag in before:
                fields.append("1" + _digits(before.index(lag), model.far_taps - 1))
            else:
                fields.append("0" + _digits(lag, length))
            fields.append(_digits(gain & _GAIN_MASK, _GAIN_MASK))
        before = list(taps) or before
    writer.blob(bitarray("".join(fields), endian="big").tobytes())


def _digits(value: int, most: int) -> str:
    """`value` in as many binary digits as `most` has."""
    width = most.bit_length()
    if value >> width:
        raise OverflowError(f"{value} does not fit {width} bits")
    return bin(1 << width | value).removeprefix("0b1")


def read_far_taps(reader: FieldReader, model: Model, length: int) -> list[BlockTaps]:
    digits = bitarray(buffer=reader.blob(), endian="big").to01()  # Text is the quickest to slice and convert.
    position = 0
    before: list[int] = []

    def take(width: int) -> int:
        nonlocal position
        position += width
        if position > len(digits):
            raise DamagedStreamError("the far taps run past their bytes")
        return int(digits[position - width : position], 2) if width else 0

    blocks: list[BlockTaps] = []
    for _ in range(0, length if digits else 0, model.far_block):
        taps: BlockTaps = {}
        count = check_range("a count of far taps", take(model.far_taps.bit_length()), 0, model.far_taps)
        for _ in range(count):
            if take(1):
                place = take((model.far_taps - 1).bit_length())
                lag = before[check_range("a far tap's place", place, 0, len(before) - 1)]
            else:
                lag = check_range("a far tap's lag", take(length.bit_length()), SHORTEST_LAG, length)
            if lag in taps:
                raise DamagedStreamError("a block has the same far tap twice")
            taps[lag] = (take(GAIN_BITS) ^ _GAIN_SIGN) - _GAIN_SIGN
        blocks.append(taps)
        before = list(taps) or before
    if len(digits) - position >= 8:
        raise DamagedStreamError("bytes follow the last far tap")
    return blocks
