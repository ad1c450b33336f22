"""Rebuilds a damaged stream from what is left of its recovery section."""

import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import BinaryIO

from bitstream.errors import DamagedStreamError
from bitstream.recovery.parity_writer import read_shard
from bitstream.recovery.reed_solomon import rebuild
from bitstream.stream.packets import Kind
from bitstream.stream.parity import Parity, ParityLayout
from bitstream.stream.scanning import Scanner

_SECTOR = 1 << 12
_MOST_SHIFTS = 16  # of each origin: every one is tried on every damaged shard


class Remains:
    """The intact parity packets of a seekable file that starts at 0, wherever they now lie.

    `layout` is None if there are none. `shift` is how far the last of them has moved, because bytes before it
    were lost or inserted.
    """

    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        self._file, self._scanner = file, Scanner(file)
        found: dict[ParityLayout, dict[int, int]] = {}
        for position, packet in self._scanner:
            if packet.kind == Kind.PARITY:
                with suppress(DamagedStreamError):
                    parity = Parity.parse(packet)
                    # A file of quite another size is past mending, or only contains that stream.
                    if 0 <= self._scanner.end - parity.layout.size <= 2 * parity.layout.section_size:
                        found.setdefault(parity.layout, {})[parity.number] = position
        self.layout = max(found, key=lambda layout: len(found[layout]), default=None)
        self._positions = found[self.layout] if self.layout else {}
        self.shift = 0
        self._shifts = [0]
        if self.layout:
            moves = [at - self.layout.position_of(number) for number, at in self._positions.items()]
            self.shift = moves[-1]
            # A copy that skips unreadable sectors moves what follows by one more sector each time.
            skipped = range(-_SECTOR, moves[0], -_SECTOR)[:_MOST_SHIFTS]
            self._shifts += [move for move, _ in Counter(moves).most_common(_MOST_SHIFTS)] + list(skipped)

    def restore(self, target: BinaryIO) -> int:
        """Write the stream up to its footer, and return how many bytes were rebuilt.

        A stripe that has lost too much is copied as it is.
        """
        layout = self.layout
        assert layout is not None
        return sum(self._restore_stripe(layout, stripe, target) for stripe in range(layout.stripes))

    def _restore_stripe(self, layout: ParityLayout, stripe: int, target: BinaryIO) -> int:
        starts, first = layout.shards_of(stripe), next(self._parity(layout, stripe), None)
        lost = []
        for column, start in enumerate(starts):
            if not layout.bytes_in_shard(start):
                break
            shard = self._find(layout, start, first.checksums[column]) if first else None
            if shard is None:
                lost.append(column)
            target.seek(start)
            target.write(shard or read_shard(self._file, layout, start))
        parity = {
            each.number // layout.stripes: each.shard
            for each in islice(self._parity(layout, stripe), len(lost))
        }
        if not lost or len(parity) < len(lost):
            return 0
        intact = (
            (column, read_shard(target, layout, start))
            for column, start in enumerate(starts)
            if column not in lost
        )
        for column, shard in zip(lost, rebuild(intact, lost, parity), strict=True):
            target.seek(starts[column])
            target.write(shard[: layout.bytes_in_shard(starts[column])])
        return sum(layout.bytes_in_shard(starts[column]) for column in lost)

    def _parity(self, layout: ParityLayout, stripe: int) -> Iterator[Parity]:
        for number in range(stripe, layout.packets, layout.stripes):
            if number in self._positions:
                yield Parity.parse(self._scanner.packet_at(self._positions[number]))

    def _find(self, layout: ParityLayout, start: int, checksum: int) -> bytes | None:
        for shift in dict.fromkeys(self._shifts):
            shard = read_shard(self._file, layout, start, shift)
            if zlib.crc32(shard) == checksum:
                self._shifts.remove(shift)
                self._shifts.insert(0, shift)  # The next shard has most likely moved as far.
                return shard
        return None
