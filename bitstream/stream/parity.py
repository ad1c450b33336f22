"""The recovery section, which follows the footer of a stream whose header asks for one.

section   parity packets, then the size of one of them (4 bytes)
parity    size of the stream (8 bytes), share (2), number (4), a CRC-32 for each shard of its stripe, a shard

The stream, from preamble to footer, is cut into shards, and shard i belongs to stripe i mod `stripes`. So a
run of damage is spread evenly over the stripes. Parity packets are dealt out to the stripes in the same way.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import check_range
from bitstream.stream.packets import (
    FOOTER_SIZE,
    PACKET_OVERHEAD,
    UINT32,
    Kind,
    Packet,
    check_footer,
    read_packet,
)

WHOLE = 1000  # A share counts thousandths of the stream's size.
MOST_SHARDS = 256  # in a stripe, data and parity together: the size of the field

_FIELDS = struct.Struct("<QHI")
_SECTOR = 1 << 12
_NEWTON_STEPS = 16


class ParityLayout(NamedTuple):
    """How `size` bytes are protected. Every field follows from the first two."""

    size: int
    share: int
    shard_size: int
    stripes: int
    data_shards: int  # in each stripe; those past the end of the stream are zeros
    parity_shards: int  # in each stripe, which can lose as many shards

    @classmethod
    def of(cls, size: int, share: int) -> "ParityLayout":
        budget = _divide_up(size * share, WHOLE)
        most = MOST_SHARDS - _divide_up(MOST_SHARDS * share, WHOLE + share)
        # Small shards survive more scattered damage. Large ones spare a disk its seeks.
        largest = min(max(_divide_up(size, 64 * most), 1 << 14), 1 << 18)
        # With two stripes, a sector that straddles two shards costs each stripe only one.
        stripes = max(_divide_up(size, most * largest), 2)
        shard_size = max(_divide_up(size, stripes * most), min(budget // 4, _SECTOR), 64)
        data_shards = _divide_up(size, stripes * shard_size)
        layout = cls(size, share, shard_size, stripes, data_shards, parity_shards=0)
        cost = stripes * layout.packet_size
        affordable = (2 * budget + cost) // (2 * cost)  # budget / cost, rounded
        return layout._replace(parity_shards=min(max(affordable, 1), MOST_SHARDS - data_shards))

    @property
    def shards(self) -> int:
        """The number of data shards that hold bytes of the stream."""
        return _divide_up(self.size, self.shard_size)

    @property
    def packets(self) -> int:
        return self.stripes * self.parity_shards

    @property
    def packet_size(self) -> int:
        return PACKET_OVERHEAD + _FIELDS.size + UINT32.size * self.data_shards + self.shard_size

    @property
    def section_size(self) -> int:
        return self.packets * self.packet_size + FOOTER_SIZE

    def position_of(self, number: int) -> int:
        """Of a parity packet, from the start of the stream."""
        return self.size + number * self.packet_size

    def numbers_of(self, stripe: int) -> range:
        """Which of `shards` belong to a stripe."""
        return range(stripe, self.shards, self.stripes)

    def shards_of(self, stripe: int) -> range:
        """Where each data shard of a stripe starts."""
        step = self.stripes * self.shard_size
        return range(stripe * self.shard_size, self.data_shards * step, step)

    def bytes_in_shard(self, start: int) -> int:
        return min(max(self.size - start, 0), self.shard_size)


@dataclass(frozen=True)
class Parity:
    """Parity shard `number` // stripes of stripe `number` % stripes. It needs no other packet to be used."""

    layout: ParityLayout
    number: int
    checksums: tuple[int, ...]
    shard: bytes

    def to_packet(self) -> Packet:
        fields = _FIELDS.pack(self.layout.size, self.layout.share, self.number)
        return Packet(Kind.PARITY, b"".join((fields, *map(UINT32.pack, self.checksums), self.shard)))

    @classmethod
    def parse(cls, packet: Packet) -> "Parity":
        if packet.kind != Kind.PARITY or len(packet.body) < _FIELDS.size:
            raise DamagedStreamError("a parity packet is missing")
        size, share, number = _FIELDS.unpack_from(packet.body)
        check_range("the size that parity protects", size, 1, 1 << 62)
        layout = ParityLayout.of(size, check_range("the share of parity", share, 1, WHOLE))
        check_range("the number of a parity packet", number, 0, layout.packets - 1)
        if packet.size != layout.packet_size:
            raise DamagedStreamError("a parity packet has the wrong size")
        checksums = struct.unpack_from(f"<{layout.data_shards}I", packet.body, _FIELDS.size)
        return cls(layout, number, checksums, packet.body[-layout.shard_size :])


def likely_stream_sizes(whole_size: int, share: int) -> Iterator[int]:
    """The sizes of streams that take `whole_size` bytes with their section, as far as a search finds them.

    A section's size jumps up and down around its share, so there may be two. Hence Newton's method starts
    from several guesses, up to an eighth off.
    """
    growth = WHOLE + share
    found = set()
    for guess in 32, 31, 33, 30, 34, 29, 35, 28, 36:
        size = max(whole_size * WHOLE // growth * guess // 32, 1)
        for _ in range(_NEWTON_STEPS):
            excess = size + ParityLayout.of(size, share).section_size - whole_size
            if not excess:
                break
            size = max(size - (excess * WHOLE // growth or excess), 1)
        if not excess and size not in found:
            found.add(size)
            yield size


def read_section(file: BinaryIO, size: int, share: int) -> int:
    """Check the section that follows a stream of `size` bytes, and return its own size."""
    layout = ParityLayout.of(size, share)
    for number in range(layout.packets):
        parity = Parity.parse(read_packet(file))
        if (parity.layout, parity.number) != (layout, number):
            raise DamagedStreamError("a parity packet is out of place")
    check_footer(file, layout.packet_size)
    return layout.section_size


def _divide_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)
