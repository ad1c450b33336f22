"""An open file of the mount. It holds the stored file open, and so keeps its version."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import BinaryIO, NamedTuple

from bitstream.errors import DamagedStreamError
from sparsecodec.archive.mounting.listings import Version
from sparsecodec.containers.stretches import Stretch
from sparsecodec.pipeline.original.original_file import OriginalFile

_NEAR_BYTES = 1 << 18  # The kernel's requests for a file that is read in order overtake each other this far.


class Status(NamedTuple):
    mode: int  # with the bits of its kind
    size: int
    mtime_ns: int
    owner: int
    group: int
    version: Version = ()  # of the stored file


class ServedFile(NamedTuple):
    status: Status
    content: Stretch
    stored: BinaryIO
    reporting: Callable[[], AbstractContextManager[None]]  # turns damage into a line and an I/O error

    def read(self, offset: int, size: int) -> bytes:
        """Fewer bytes come only at the end."""
        size = min(size, self.status.size - offset)
        if size <= 0:
            return b""
        with self.reporting():
            return self.content.read(offset, size)

    def close(self) -> None:
        self.stored.close()


class CopyContent(NamedTuple):
    file: BinaryIO
    size: int

    def read(self, offset: int, size: int) -> bytes:
        data = os.pread(self.file.fileno(), size, offset)
        if len(data) < size:
            raise DamagedStreamError("it shrank while it was open")
        return data


class StreamContent:
    """Decodes ahead once a reader has taken a frame's worth in order, which a reader of tags never does."""

    def __init__(self, original: OriginalFile) -> None:
        self._original = original
        self._audio_start = original.parts.before.size
        self._enough = max(original.bytes_a_frame, _NEAR_BYTES)
        self._position = 0
        self._in_order = 0  # bytes of audio since the last jump
        self.size = original.size

    def read(self, offset: int, size: int) -> bytes:
        if abs(offset - self._position) > _NEAR_BYTES or offset < self._audio_start:
            self._in_order = 0
        self._in_order += size
        self._position = offset + size
        return self._original.read(offset, size, goes_on=self._in_order > self._enough)
