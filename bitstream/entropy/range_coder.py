"""A range coder that moves 16 bits at a time. One step serves both directions.

The code is a big-endian fraction, continued with zeros. The encoder's interval is [LOW, LOW + WIDTH), in
units of the last of the 48 bits in hand; the decoder keeps in LOW the code's distance from the interval's
start. WIDTH stays between 2**32 and 2**48.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.errors import DamagedStreamError
from bitstream.native.jit import inlined
from bitstream.native.lanes import item, put

LOW, WIDTH, POSITION = range(3)
_WORDS_IN_HAND = 3


class RangeCoder(NamedTuple):
    """An encoder's `words` may exceed 16 bits until `finish_encoding` settles the carries."""

    decoding: bool
    registers: npt.NDArray[np.int64]
    words: npt.NDArray[np.int32]


def start_encoding(most_bits: int) -> RangeCoder:
    return RangeCoder(False, np.array([0, 1 << 48, 0]), np.zeros(most_bits // 16 + _WORDS_IN_HAND, np.int32))


def finish_encoding(coder: RangeCoder) -> bytes:
    low, _, position = map(int, coder.registers)
    coder.words[position] = -(-low >> 32)  # The interval is wide enough to hold a multiple of 2**32.
    words = coder.words[: position + 1]
    digits, carries = (part.astype(">u2").tobytes() for part in (words & 0xFFFF, words >> 16))
    return (int.from_bytes(digits) + (int.from_bytes(carries) << 16)).to_bytes(len(digits))


def start_decoding(data: bytes | memoryview) -> RangeCoder:
    if len(data) % 2:
        raise DamagedStreamError("a range code has an odd number of bytes")
    words = np.zeros(len(data) // 2 + _WORDS_IN_HAND, np.int32)
    words[: len(data) // 2] = np.frombuffer(data, ">u2")
    first = int.from_bytes(words[:_WORDS_IN_HAND].astype(">u2").tobytes())
    return RangeCoder(True, np.array([first, 1 << 48, _WORDS_IN_HAND]), words)


def finish_decoding(coder: RangeCoder) -> None:
    if coder.registers[POSITION] != len(coder.words) - 1:
        raise DamagedStreamError("the range code does not fit its bytes")


@inlined
def peek(coder: RangeCoder, bits: int) -> int:
    """Which of 2**`bits` equal slots the decoder's code lies in. `bits` is at most 24."""
    slot = np.uint64(item(coder.registers, LOW)) // np.uint64(item(coder.registers, WIDTH) >> bits)
    return min(np.int64(slot), (1 << bits) - 1)  # type: ignore[return-value]


@inlined
def narrow(coder: RangeCoder, start: int, stop: int, bits: int) -> None:
    """Keep slots `start` to `stop` of 2**`bits`."""
    registers = coder.registers
    slot = item(registers, WIDTH) >> bits
    low = item(registers, LOW)
    width = slot * (stop - start)
    position = item(registers, POSITION)
    low = min(low - slot * start, width - 1) if coder.decoding else low + slot * start
    while width < 1 << 32:
        if coder.decoding:
            low = low << 16 | item(coder.words, min(position, len(coder.words) - 1))
        else:
            put(coder.words, position, low >> 32)
            low = (low & 0xFFFFFFFF) << 16
        width <<= 16
        position += 1
    put(registers, LOW, low)
    put(registers, WIDTH, width)
    put(registers, POSITION, position)


@inlined
def exchange_bits(coder: RangeCoder, value: int, bits: int) -> int:
    """Write or read `bits` plain bits, the lowest 16 first."""
    result = done = 0
    while done < bits:
        count = min(bits - done, 16)
        part = peek(coder, count) if coder.decoding else value >> done & (1 << count) - 1
        narrow(coder, part, part + 1, count)
        result |= part << done
        done += count
    return result
