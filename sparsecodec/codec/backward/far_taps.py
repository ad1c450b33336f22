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
from bitarray.util import ba2int, int2ba

from bitstream.array_types import Floats, Integers
from bitstream.errors import DamagedStreamError
from bitstream.native.jit import inlined
from bitstream.native.lanes import item, put, whole_vectors
from bitstream.stream.fields import FieldReader, FieldWriter, check_range
from sparsecodec.codec.backward.block_nlms import BLOCK
from sparsecodec.codec.model import Model

GAIN_BITS = 8
GAIN_UNIT = 64
SHORTEST_LAG = BLOCK

BlockTaps = dict[int, int]
"""Gains by lag."""


class FarTaps(NamedTuple):
    block: int
    firsts: Integers  # each block's first tap, and then the number of taps
    lags: Integers
    gains: Floats


def far_taps(blocks: Sequence[BlockTaps], model: Model, length: int) -> FarTaps:
    counts = np.zeros(-(-length // model.far_block) + 1, np.int64)
    counts[1 : len(blocks) + 1] = [len(taps) for taps in blocks]
    lags = np.array([lag for taps in blocks for lag in taps], np.int64)
    gains = np.array([gain for taps in blocks for gain in taps.values()], np.float64) / GAIN_UNIT
    return FarTaps(model.far_block, np.cumsum(counts), lags, gains)


@inlined
def echo_block(taps: FarTaps, source: np.ndarray, start: int, echo: Floats) -> None:
    """Sum the taps on `source` for the 16 samples from `start`. Nothing lies before the channel's start."""
    if not len(taps.lags):  # `echo` starts as zeros.
        return
    for lane in range(BLOCK):
        put(echo, lane, 0.0)
    block = start // taps.block
    for tap in range(item(taps.firsts, block), item(taps.firsts, block + 1)):
        at = start - item(taps.lags, tap)
        gain = item(taps.gains, tap)
        if at >= 0:
            for lane in range(BLOCK):
                put(echo, lane, item(echo, lane) + gain * item(source, at + lane))


def subtract_echo(source: np.ndarray, blocks: Sequence[BlockTaps], block: int, result: Floats) -> None:
    """`source` less what `echo_block` gives. Each tap is taken away in turn, as the format says."""
    result[:] = source
    for number, taps in enumerate(blocks):
        stop = min((number + 1) * block, len(source))
        for lag, gain in taps.items():
            start = max(number * block, whole_vectors(lag, BLOCK))
            if start < stop:
                result[start:stop] -= gain / GAIN_UNIT * source[start - lag : stop - lag]


def tap_bits(is_repeated: bool, most: int, length: int) -> int:
    return 1 + (most - 1 if is_repeated else length).bit_length() + GAIN_BITS


def write_far_taps(writer: FieldWriter, blocks: Sequence[BlockTaps], model: Model, length: int) -> None:
    bits = bitarray(endian="big")
    before: list[int] = []  # the lags of the latest block that has any

    def add(value: int, width: int) -> None:
        if width:
            bits.extend(int2ba(value, width, "big"))

    for taps in blocks if any(blocks) else ():
        add(len(taps), model.far_taps.bit_length())
        for lag, gain in taps.items():
            add(lag in before, 1)
            if lag in before:
                add(before.index(lag), (model.far_taps - 1).bit_length())
            else:
                add(lag, length.bit_length())
            add(gain % (1 << GAIN_BITS), GAIN_BITS)
        before = list(taps) or before
    writer.blob(bits.tobytes())


def read_far_taps(reader: FieldReader, model: Model, length: int) -> list[BlockTaps]:
    bits = bitarray(buffer=reader.blob(), endian="big")
    position = 0
    before: list[int] = []

    def take(width: int, signed: bool = False) -> int:
        nonlocal position
        position += width
        if position > len(bits):
            raise DamagedStreamError("the far taps run past their bytes")
        return ba2int(bits[position - width : position], signed) if width else 0

    blocks: list[BlockTaps] = []
    for _ in range(0, length if bits else 0, model.far_block):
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
            taps[lag] = take(GAIN_BITS, signed=True)
        blocks.append(taps)
        before = list(taps) or before
    if len(bits) - position >= 8:
        raise DamagedStreamError("bytes follow the last far tap")
    return blocks
