"""Finds one flipped bit in each packet from its checksum alone.

A CRC is linear: the stored value XOR the computed one, the syndrome, depends only on which bit flipped,
counted from the end. CRC-32 gives each of 2**32 - 1 places its own syndrome: more than a packet has.
Worse damage can look like one flipped bit, so the caller must check the source's hash afterwards.
"""

import math
import zlib
from collections.abc import Callable
from typing import BinaryIO

from bitstream.limits import MAX_PACKET_BODY
from bitstream.stream.packets import (
    FOOTER_SIZE,
    PACKET_OVERHEAD,
    PREAMBLE_SIZE,
    PREFIX_SIZE,
    UINT32,
    VERSION,
    Kind,
    make_preamble,
    parse_prefix,
    read_up_to,
)

_ALL_ONES = 0xFFFFFFFF


def mend_flipped_bits(file: BinaryIO) -> tuple[int, int | None]:
    """Mend, in place, a stream that starts at 0. Return the number of mended bits, and where its footer ends.

    The end is None if a packet has worse damage; nothing after that one is looked at.
    """
    count = position = 0

    def settle(size: int, mend: Callable[[bytes], bytes | None]) -> bytes | None:
        nonlocal count
        file.seek(position)
        found = read_up_to(file, size)
        right = mend(found) if len(found) == size else None
        if right is not None and right != found:
            count += 1
            file.seek(position)
            file.write(right)
        return right

    preambles = [make_preamble(version) for version in range(1, VERSION + 1)]
    if not settle(PREAMBLE_SIZE, lambda found: _by_trial(found, preambles.__contains__)):
        return count, None
    position, kind, size = PREAMBLE_SIZE, None, 0
    while kind != Kind.TRAILER:
        parsed = parse_prefix(settle(PREFIX_SIZE, lambda found: _by_trial(found, parse_prefix)) or b"")
        if parsed is None or parsed[1] > MAX_PACKET_BODY:
            return count, None
        kind, size = parsed[0], parsed[1] + PACKET_OVERHEAD
        if not settle(size, by_checksum):
            return count, None
        position += size
    footer = settle(FOOTER_SIZE, lambda found: _by_trial(found, UINT32.pack(size).__eq__))
    return count, position + FOOTER_SIZE if footer else None


def by_checksum(data: bytes) -> bytes | None:
    """`data`, which ends with the CRC-32 of the rest, with at most one bit changed so that it is right."""
    size = len(data) - UINT32.size
    syndrome = zlib.crc32(memoryview(data)[:size]) ^ UINT32.unpack_from(data, size)[0]
    if not syndrome:
        return data
    if syndrome.bit_count() == 1:
        return _flipped(data, 8 * size + syndrome.bit_length() - 1)
    # Baby steps and giant steps: list the syndromes of every `stride`th byte, and move ours back to meet one.
    stride = math.isqrt(8 * size) + 1
    landmarks = {}
    for bit in range(8):
        mark = _after_zeros(1 << bit, 1)
        for distance in range(0, size + stride, stride):
            landmarks[mark] = 8 * (size - 1 - distance) + bit
            mark = _after_zeros(mark, stride)
    for step in range(stride):
        if syndrome in landmarks and 0 <= (place := landmarks[syndrome] + 8 * step) < 8 * size:
            return _flipped(data, place)
        syndrome = _after_zeros(syndrome, 1)
    return None


def _after_zeros(register: int, count: int) -> int:
    """The syndrome of the same error, had it been `count` bytes earlier."""
    return zlib.crc32(bytes(count), register ^ _ALL_ONES) ^ _ALL_ONES


def _by_trial(data: bytes, is_right: Callable[[bytes], object]) -> bytes | None:
    if is_right(data):
        return data
    return next(filter(is_right, (_flipped(data, place) for place in range(8 * len(data)))), None)


def _flipped(data: bytes, place: int) -> bytes:
    changed = bytearray(data)
    changed[place // 8] ^= 1 << place % 8
    return bytes(changed)
