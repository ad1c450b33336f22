"""Chunk lists. RIFF, AIFF, Wave64 and CAF all repeat `name, size, body, padding` and differ in details."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.tags.outer_tags import tag_at

MAX_CHUNKS = 1 << 15  # real files have dozens; past this the parsers search instead of walking
_NAME = re.compile(rb"[!-~][ -~]{3}")
KNOWN_NAMES = (
    *(b"fmt ", b"data", b"fact", b"LIST", b"list", b"id3 ", b"ID3 ", b"cue ", b"bext", b"iXML", b"axml"),
    *(b"smpl", b"inst", b"acid", b"cart", b"levl", b"PEAK", b"JUNK", b"junk", b"PAD ", b"_PMX", b"RIFF"),
    *(b"COMM", b"SSND", b"NAME", b"AUTH", b"ANNO", b"(c) ", b"COMT", b"MARK", b"INST", b"APPL", b"FORM"),
    *(b"desc", b"info", b"chan", b"free", b"mark", b"strg", b"uuid", b"peak"),
)


class Chunk(NamedTuple):
    name: bytes
    start: int  # of the body
    size: int  # as stated

    @property
    def stop(self) -> int:
        return self.start + self.size


@dataclass(frozen=True)
class Dialect:
    byte_order: Literal["little", "big"]
    size_bytes: int
    alignment: int
    name_suffix: bytes = b""  # Wave64 names are GUIDs that start with the RIFF name
    size_counts_header: bool = False

    @property
    def header_bytes(self) -> int:
        return 4 + len(self.name_suffix) + self.size_bytes

    def header(self, name: bytes, size: int | None) -> bytes:
        """A chunk's header. An unknown size has all bits set."""
        if size is None:
            return name + self.name_suffix + b"\xff" * self.size_bytes
        size += self.header_bytes * self.size_counts_header
        return name + self.name_suffix + size.to_bytes(self.size_bytes, self.byte_order)

    def padding(self, size: int) -> bytes:
        return bytes(-size % self.alignment)

    def pack(self, name: bytes, body: bytes) -> bytes:
        return self.header(name, len(body)) + body + self.padding(len(body))

    def chunk_at(self, view: View, offset: int) -> Chunk | None:
        """The chunk whose header is at `offset`, if the bytes there can be one."""
        header = view.read(offset, self.header_bytes)
        if len(header) < self.header_bytes or not (self.name_suffix or _NAME.match(header)):
            return None
        size = int.from_bytes(header[-self.size_bytes :], self.byte_order)
        size -= self.header_bytes * self.size_counts_header
        if size < 0 and header[:4] not in KNOWN_NAMES:
            return None
        return Chunk(header[:4], offset + self.header_bytes, max(size, 0))

    def after(self, view: View, chunk: Chunk) -> int:
        """Where the next chunk starts. Some writers leave out the padding, and some fill it with junk."""
        padded = chunk.stop + -chunk.size % self.alignment
        if padded == chunk.stop:
            return padded
        return max(padded, chunk.stop, key=lambda offset: self._likelihood(view, offset))

    def walk(self, view: View, offset: int) -> Iterator[Chunk]:
        """The chunks from `offset` on, for as long as they look like chunks."""
        for _ in range(MAX_CHUNKS):
            chunk = self.chunk_at(view, offset)
            if chunk is None:
                return
            yield chunk
            offset = self.after(view, chunk)

    def _likelihood(self, view: View, offset: int) -> tuple[bool, float]:
        if tag_at(view, offset):
            return True, 0
        chunk = self.chunk_at(view, offset)
        if chunk is None:
            return False, float("-inf")
        return chunk.name in KNOWN_NAMES, -chunk.size  # a header read askew has a letter in its size


RIFF = Dialect("little", 4, 2)
IFF = Dialect("big", 4, 2)
WAVE64 = Dialect("little", 8, 8, bytes.fromhex("f3acd3118cd100c04f8edb8a"), size_counts_header=True)
CAF = Dialect("big", 8, 1)
