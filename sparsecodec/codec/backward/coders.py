"""The two ways in which the sample loop writes or reads a value. Only the one in use is compiled."""

import math
from typing import NamedTuple

from bitstream.array_types import Integers
from bitstream.entropy.bit_packing import unzigzag, zigzag
from bitstream.entropy.range_coder import RangeCoder
from bitstream.entropy.residual_model import ResidualModel, exchange_value, rescale
from bitstream.native.jit import implements
from bitstream.native.lanes import item, put


class SymbolCoder(NamedTuple):
    """A symbol is a value's rank by closeness to the prediction. Rice codes them apart from the loop."""

    decoding: bool
    symbols: Integers
    done: Integers  # one number


class RangedCoder(NamedTuple):
    decoding: bool
    range_coder: RangeCoder
    model: ResidualModel
    shift: Integers  # one number: the unused bits of the last block


Coder = SymbolCoder | RangedCoder


def exchange(coder: Coder, value: int, prediction: float, lowest: int, highest: int) -> int:
    """Write `value`, or read it. It lies from `lowest` to `highest`. Only kernels can call this."""
    raise TypeError("exchange is for kernels")


def set_shift(coder: Coder, shift: int) -> None:
    """The next values come without their `shift` lowest bits. Only kernels can call this."""
    raise TypeError("set_shift is for kernels")


@implements(exchange, SymbolCoder)
def _exchange_symbol(coder: SymbolCoder, value: int, prediction: float, lowest: int, highest: int) -> int:
    prediction = min(max(prediction, lowest), highest)
    nearest = math.floor(prediction + 0.5)
    at = item(coder.done, 0)
    towards = -1 if prediction >= nearest else 1
    put(coder.done, 0, at + 1)
    if coder.decoding:
        symbol: int = item(coder.symbols, at)
        return nearest + towards * unzigzag(symbol)
    put(coder.symbols, at, zigzag(towards * (value - nearest)))
    return value


@implements(set_shift, SymbolCoder)
def _ignore_shift(coder: SymbolCoder, shift: int) -> None:
    """Rice's parameter follows the symbols by itself."""


@implements(exchange, RangedCoder)
def _exchange_ranged(coder: RangedCoder, value: int, prediction: float, lowest: int, highest: int) -> int:
    return exchange_value(coder.model, coder.range_coder, value, prediction, lowest, highest)


@implements(set_shift, RangedCoder)
def _rescale_model(coder: RangedCoder, shift: int) -> None:
    if shift != item(coder.shift, 0):
        rescale(coder.model, (1 << item(coder.shift, 0)) * (1.0 / (1 << shift)))
        put(coder.shift, 0, shift)
