"""Rebuilds a damaged stream from what is left of its recovery section."""

from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from bitstream.errors import DamagedStreamError
from bitstream.recovery.parity_writer import read_shard
from bitstream.recovery.reed_solomon import rebuild
from bitstream.recovery.shard_search import CERTAIN, LOST, ShardSearch
from bitstream.stream.packets import Kind, read_packet
from bitstream.stream.parity import Parity, ParityLayout
from bitstream.stream.scanning import Scanner

_MOST_LAYOUTS = 4  # Each costs a search of the file.


def find_remains(file: BinaryIO) -> "Remains | None":
    """What is left of the stream in a seekable file, if any of its parity packets is intact.

    Junk may hold parity too, such as the end of an older and longer file that was overwritten.
    """
    file.seek(0)
    scanner = Scanner(file)
    found: dict[ParityLayout, dict[int, int]] = {}
    for position, packet in scanner:
        if packet.kind == Kind.PARITY:
            with suppress(DamagedStreamError):
                parity = Parity.parse(packet)
                if parity.layout.size <= scanner.end:  # No shorter file holds enough to rebuild it.
                    found.setdefault(parity.layout, {}).setdefault(parity.number, position)
    layouts = sorted(found, key=lambda layout: len(found[layout]))[-_MOST_LAYOUTS:]
    candidates = (Remains(file, layout, found[layout]) for layout in layouts)
    return max(candidates, key=lambda remains: (remains.is_enough, remains.layout.size), default=None)


class Remains:
    """The shards and parity packets of one stream. `positions` are those of the packets, by their numbers."""

    def __init__(self, file: BinaryIO, layout: ParityLayout, positions: dict[int, int]) -> None:
        self._file = file
        self.layout = layout
        self.parity_start = min(positions.values())
        self._positions: dict[int, list[int]] = {}  # by stripe
        for number, position in positions.items():
            self._positions.setdefault(number % layout.stripes, []).append(position)
        self._parity_shifts = [
            position - layout.position_of(number) for number, position in positions.items()
        ]
        checksums: dict[int, int] = {}
        for stripe in self._positions:
            first = next(self._parity(stripe))
            checksums.update(zip(layout.numbers_of(stripe), first.checksums, strict=False))
        self._places = ShardSearch(file, layout, checksums).places(self._parity_shifts[0])

    @property
    def shifts(self) -> list[int]:
        """How far each certain shard and then each parity packet has moved."""
        return [place.shift for place in self._places if place.doubt == CERTAIN] + self._parity_shifts

    @property
    def is_enough(self) -> bool:
        """Whether every stripe that has parity left can be rebuilt."""
        return all(self._columns_to_rebuild(stripe) is not None for stripe in self._positions)

    def restore(self, target: BinaryIO) -> int:
        """Write the stream up to its footer, and return how many bytes were rebuilt.

        A stripe that has lost too much is copied as it is.
        """
        for number, place in enumerate(self._places):
            target.write(read_shard(self._file, self.layout, number * self.layout.shard_size, place.shift))
        return sum(self._rebuild_stripe(stripe, target) for stripe in self._positions)

    def _columns_to_rebuild(self, stripe: int) -> list[int] | None:
        """The lost shards, then as many lone matches as the parity allows. None if too many are lost."""
        doubts = [self._places[number].doubt for number in self.layout.numbers_of(stripe)]
        most = len(self._positions[stripe])
        if doubts.count(LOST) > most:
            return None
        columns = [column for column, doubt in enumerate(doubts) if doubt != CERTAIN]
        return sorted(columns, key=doubts.__getitem__)[-most:]

    def _rebuild_stripe(self, stripe: int, target: BinaryIO) -> int:
        layout = self.layout
        lost = self._columns_to_rebuild(stripe)
        if not lost:
            return 0
        starts = layout.shards_of(stripe)
        parity = {
            packet.number // layout.stripes: packet.shard
            for _, packet in zip(lost, self._parity(stripe), strict=False)
        }
        intact = (
            (column, read_shard(target, layout, start))
            for column, start in enumerate(starts)
            if column not in lost
        )
        for column, shard in zip(lost, rebuild(intact, lost, parity), strict=True):
            target.seek(starts[column])
            target.write(shard[: layout.bytes_in_shard(starts[column])])
        return sum(layout.bytes_in_shard(starts[column]) for column in lost)

    def _parity(self, stripe: int) -> Iterator[Parity]:
        for position in self._positions[stripe]:
            self._file.seek(position)
            yield Parity.parse(read_packet(self._file))
