"""Finds one flipped bit in each packet from its checksum alone.

A CRC is linear: the stored value XOR the computed one, the syndrome, depends only on which bit flipped,
counted from the end. CRC-32 gives each of 2**32 - 1 places its own syndrome: more than a packet has.
Worse damage can look like one flipped bit, so the caller must check the source's hash afterwards.
"""

import math
import zlib
from collections.abc import Callable
from typing import BinaryIO

from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_PACKET_BODY
from bitstream.stream.packets import (
    FOOTER_SIZE,
    PACKET_OVERHEAD,
    PREAMBLE_SIZE,
    PREFIX_SIZE,
    UINT32,
    Kind,
    Packet,
    all_preambles,
    parse_prefix,
    read_up_to,
)
from bitstream.stream.short_form import ShortForm

_ALL_ONES = 0xFFFFFFFF


class BitMender:
    """Mends a seekable stream that starts at 0, in place. `count` says how many bits it changed."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._position = self.count = 0

    def mend(self) -> int:
        """Return where the stream ends, before any parity. Worse damage raises DamagedStreamError."""
        self._take(PREAMBLE_SIZE, lambda found: _by_trial(found, all_preambles().__contains__))
        packet = self._packet()
        if packet.kind == Kind.SUMMARY:
            trailer = ShortForm.parse(packet).trailer
            for size in filter(None, (trailer.header.edits_size, *trailer.index.sizes)):
                self._take(size, by_checksum)
        else:
            while packet.kind != Kind.TRAILER:
                packet = self._packet()
            self._take(FOOTER_SIZE, lambda found: _by_trial(found, UINT32.pack(packet.size).__eq__))
        return self._position

    def _packet(self) -> Packet:
        parsed = parse_prefix(self._take(PREFIX_SIZE, lambda found: _by_trial(found, parse_prefix)))
        assert parsed is not None
        self._position -= PREFIX_SIZE
        whole = self._take(min(parsed[1], MAX_PACKET_BODY) + PACKET_OVERHEAD, by_checksum)
        return Packet(parsed[0], whole[PREFIX_SIZE : -UINT32.size])

    def _take(self, size: int, mend: Callable[[bytes], bytes | None]) -> bytes:
        self._file.seek(self._position)
        found = read_up_to(self._file, size)
        right = mend(found) if len(found) == size >= UINT32.size else None
        if right is None:
            raise DamagedStreamError("more than one bit of a packet is wrong or lost")
        if right != found:
            self.count += 1
            self._file.seek(self._position)
            self._file.write(right)
        self._position += size
        return right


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
        mark = after_zeros(1 << bit, 1)
        for distance in range(0, size + stride, stride):
            landmarks[mark] = 8 * (size - 1 - distance) + bit
            mark = after_zeros(mark, stride)
    for step in range(stride):
        if syndrome in landmarks and 0 <= (place := landmarks[syndrome] + 8 * step) < 8 * size:
            return _flipped(data, place)
        syndrome = after_zeros(syndrome, 1)
    return None


def after_zeros(register: int, count: int) -> int:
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
