"""Bytes that arrive in blocks of one size, taken in blocks of another."""

from collections.abc import Iterable, Iterator
from functools import partial


class BlockReader:
    """Reads blocks like a file. It asks for no block before it needs it."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks = iter(blocks)
        self._pending = bytearray()

    def read(self, size: int) -> bytes:
        """`size` bytes, or fewer where the blocks end."""
        while len(self._pending) < size and (block := next(self._blocks, None)) is not None:
            self._pending += block
        data = bytes(memoryview(self._pending)[:size])
        del self._pending[:size]
        return data


def recut(blocks: Iterable[bytes], size: int) -> Iterator[bytes]:
    """The same bytes in blocks of `size`. The last may be shorter, and none is empty."""
    return iter(partial(BlockReader(blocks).read, size), b"")
