"""Finds the data shards of a damaged stream by their checksums, wherever they now lie.

A shard's *shift* is how far it has moved, because bytes before it were lost or inserted. Among many shards
and many positions, some checksums fit by chance. So a shard is certain only if it fits at a shift for which
there is other evidence, such as a neighbour that fits there too. Any other match is *lone*.
"""

import zlib
from collections.abc import Iterator, Mapping
from typing import BinaryIO, NamedTuple

import numpy as np

from bitstream.recovery.parity_writer import read_shard
from bitstream.recovery.sliding_crc import window_checksums
from bitstream.stream.file_access import read_up_to
from bitstream.stream.packets import MAGIC
from bitstream.stream.parity import ParityLayout

CERTAIN, LOST = 0, 1 << 64  # the least doubt and the most

_BLOCK = 1 << 18  # positions that are tried at once
_FILTER_SIZE = 1 << 20
_MOST_LONE_MATCHES = 4  # of one checksum. Each costs reads, so this keeps the search linear.


class Place(NamedTuple):
    """A lone match's `doubt` is its distance from its expected place. A lost shard's shift is a guess."""

    shift: int
    doubt: int


class ShardSearch:
    """`checksums` are by shard number. They lack the stripes that have no parity packet left."""

    def __init__(self, file: BinaryIO, layout: ParityLayout, checksums: Mapping[int, int]) -> None:
        self._file = file
        self._layout = layout
        self._checksums = checksums
        self._certain: dict[int, int] = {}  # shifts, by shard number
        self._lone: dict[int, list[int]] = {}  # positions, by checksum
        self._wanted: dict[int, list[int]] = {}  # shard numbers, by checksum, the lowest last
        for number in sorted(checksums, reverse=True):
            self._wanted.setdefault(checksums[number], []).append(number)
        self._filter = np.zeros(_FILTER_SIZE, bool)
        self._filter[[checksum % _FILTER_SIZE for checksum in self._wanted]] = True

    def places(self, parity_shift: int) -> list[Place]:
        """Of every shard, in order. `parity_shift` is that of the packet that follows them."""
        self._search()
        shift = self._first_shift(parity_shift)
        places: list[Place] = []
        adrift = []  # Unchecked shards that follow a lost one. They have moved as far as what follows them.
        follows_loss = False
        for number in range(self._layout.shards):
            if number not in self._checksums:
                places.append(Place(parity_shift if follows_loss else shift, LOST))
                if follows_loss:
                    adrift.append(number)
                continue
            place = self._place(number, shift, parity_shift)
            places.append(place)
            follows_loss = place.doubt == LOST
            if place.doubt == CERTAIN:
                shift = place.shift
            while adrift and not follows_loss:
                places[adrift.pop()] = Place(place.shift, LOST)
        return places

    def _first_shift(self, parity_shift: int) -> int:
        self._file.seek(0)
        if read_up_to(self._file, len(MAGIC)) == MAGIC:
            return 0
        return self._certain[min(self._certain)] if self._certain else parity_shift

    def _place(self, number: int, expected: int, parity_shift: int) -> Place:
        if number in self._certain:
            return Place(self._certain[number], CERTAIN)
        for shift in (expected, parity_shift, 0):
            if self._fits(number, shift):
                return Place(shift, CERTAIN)
        start = number * self._layout.shard_size
        shifts = [position - start for position in self._lone.get(self._checksums[number], [])]
        matches = [Place(shift, abs(shift - expected)) for shift in shifts]
        return min(matches, key=lambda place: place.doubt, default=Place(expected, LOST))

    def _search(self) -> None:
        """One pass over the file, which leaps over each run of intact shards."""
        size = self._layout.shard_size
        done = 0
        while len(self._certain) < len(self._checksums):
            start = self._file.seek(done)
            block = read_up_to(self._file, _BLOCK + size - 1)
            if len(block) < size:
                break
            for offset, checksum in self._matches(block):
                if start + offset >= done:
                    done = self._follow(start + offset, checksum)
            done = max(done, start + _BLOCK)

    def _matches(self, block: bytes) -> list[tuple[int, int]]:
        """The first offset of each checksum that may be wanted, and that checksum, in order."""
        size = self._layout.shard_size
        if block == block[:1] * len(block):  # In padding, one window stands for all.
            return [(0, zlib.crc32(block[:size]))]
        checksums = window_checksums(block, size)
        offsets = np.flatnonzero(self._filter[checksums % _FILTER_SIZE])
        distinct, firsts = np.unique(checksums[offsets], return_index=True)
        return sorted(zip(offsets[firsts].tolist(), distinct.tolist(), strict=True))

    def _follow(self, position: int, checksum: int) -> int:
        """Take the run of shards around a match, and return where the search goes on."""
        numbers = self._wanted.get(checksum, [])
        while numbers and numbers[-1] in self._certain:
            numbers.pop()
        if not numbers:
            return position
        number = numbers[-1]
        shift = position - number * self._layout.shard_size
        before = self._run(range(number - 1, -1, -1), shift)
        after = self._run(range(number + 1, self._layout.shards), shift)
        run = [*before, number, *after]
        if len(run) > 1:
            self._certain.update(dict.fromkeys(run, shift))
            return (run[-1] + 1) * self._layout.shard_size + shift
        self._lone.setdefault(checksum, []).append(position)
        if len(self._lone[checksum]) == _MOST_LONE_MATCHES:
            del self._wanted[checksum]
        return position

    def _run(self, numbers: range, shift: int) -> Iterator[int]:
        for number in filter(self._checksums.__contains__, numbers):
            if number in self._certain or not self._fits(number, shift):
                return
            yield number

    def _fits(self, number: int, shift: int) -> bool:
        shard = read_shard(self._file, self._layout, number * self._layout.shard_size, shift)
        return zlib.crc32(shard) == self._checksums[number]
