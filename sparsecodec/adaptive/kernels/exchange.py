"""Swapping two places of an array, as every filter that ranks its taps does."""

from bitstream.array_types import Floats, Integers
from bitstream.native.jit import inlined
from bitstream.native.lanes import item, put


@inlined
def exchange(values: Floats | Integers, first: int, second: int) -> None:
    kept = item(values, first)
    put(values, first, item(values, second))
    put(values, second, kept)
