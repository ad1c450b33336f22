"""The CRC-32 of a window at every position, at a cost that does not depend on the window's size.

A CRC is linear. With P(n) for that of the first n bytes, the window of `size` bytes from n on has
P(n + size) XOR after_zeros(P(n), size).
"""

import zlib
from functools import lru_cache

import numpy as np
import numpy.typing as npt

from bitstream.recovery.flipped_bits import after_zeros

Checksums = npt.NDArray[np.uint32]

_LANE = 128  # bytes. zlib gives P at the start of each lane, and numpy then steps through all lanes at once.
_OF_ONE_BYTE = np.array([zlib.crc32(bytes([value])) for value in range(256)], np.uint32)


def window_checksums(data: bytes, size: int) -> Checksums:
    """Item n is the CRC-32 of `data[n : n + size]`, for every whole window."""
    prefixes = _prefix_checksums(data)
    before = prefixes[:-size]
    low_half, high_half = _after_zeros_tables(size)
    checksums: Checksums = prefixes[size:] ^ low_half[before & 0xFFFF] ^ high_half[before >> 16]
    return checksums


def _prefix_checksums(data: bytes) -> Checksums:
    """P(0) to P(len(data))."""
    count = len(data) // _LANE + 1
    lanes = np.frombuffer(data.ljust(count * _LANE, b"\0"), np.uint8).reshape(count, _LANE)
    starts = [0]
    for lane in lanes[:-1]:
        starts.append(zlib.crc32(lane.data, starts[-1]))
    prefixes = np.empty((_LANE, count), np.uint32)
    prefixes[0] = starts
    for step in range(_LANE - 1):
        so_far = prefixes[step]
        prefixes[step + 1] = _OF_ONE_BYTE[so_far.astype(np.uint8) ^ lanes[:, step]] ^ (so_far >> 8)
    return prefixes.T.ravel()[: len(data) + 1]


@lru_cache(maxsize=1)
def _after_zeros_tables(size: int) -> Checksums:
    """`after_zeros` of every value of a checksum's low 16 bits, and of its high ones."""
    tables = np.zeros((2, 1), np.uint32)
    for bit in range(16):
        of_bit = np.array([[after_zeros(1 << bit, size)], [after_zeros(1 << 16 + bit, size)]], np.uint32)
        tables = np.hstack([tables, tables ^ of_bit])
    return tables
