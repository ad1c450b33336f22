"""Makes the recovery section of a finished stream, holding one stripe's parity at a time."""

import shutil
import tempfile
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from bitstream.recovery.reed_solomon import parity_of
from bitstream.stream.packets import UINT32, read_up_to
from bitstream.stream.parity import Parity, ParityLayout


def write_section(stream: BinaryIO, layout: ParityLayout, target: BinaryIO) -> None:
    """`stream` is seekable and starts at 0. `target` need not seek, or it may be `stream` itself."""
    with tempfile.TemporaryFile() as section:  # A stripe's packets lie far apart.
        for stripe in range(layout.stripes):
            for parity in _stripe_parity(stream, layout, stripe):
                section.seek(parity.number * layout.packet_size)
                section.write(parity.to_packet().to_bytes())
        section.seek(0)
        stream.seek(layout.size)
        shutil.copyfileobj(section, target)
    target.write(UINT32.pack(layout.packet_size))


def read_shard(file: BinaryIO, layout: ParityLayout, start: int, shift: int = 0) -> bytes:
    """The shard that belongs at `start`, if it has moved by `shift`. Zeros stand for what the file lacks."""
    size = layout.bytes_in_shard(start)
    position = start + shift
    file.seek(max(position, 0))
    before = bytes(min(max(-position, 0), size))
    return (before + read_up_to(file, size - len(before))).ljust(size, b"\0")


def _stripe_parity(stream: BinaryIO, layout: ParityLayout, stripe: int) -> Iterator[Parity]:
    checksums = []

    def shards() -> Iterator[bytes]:
        for start in layout.shards_of(stripe):
            shard = read_shard(stream, layout, start)
            checksums.append(zlib.crc32(shard))
            yield shard

    sums = parity_of(enumerate(shards()), range(layout.parity_shards), layout.shard_size)
    for turn, shard in enumerate(sums):
        yield Parity(layout, turn * layout.stripes + stripe, tuple(checksums), shard.tobytes())
