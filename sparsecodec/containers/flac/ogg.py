"""Ogg FLAC (RFC 9639, section 10.1). Its pages' bodies, joined, are a short prefix and then a plain FLAC.

page   OggS, version, flags, position, stream number, page number, CRC, a count, that many sizes, the body
"""

import io
import struct
import zlib
from typing import IO, cast

from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.decoded import damaged
from sparsecodec.containers.tags.outer_tags import trailing_tags_start

_PAGE = struct.Struct("<4sxB8xIIIB")
_CRC_FIELD = slice(22, 26)
_IS_LAST = 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_PREFIX_BYTES = 9


def unwrap(view: View, origin: int) -> tuple[View, bool]:
    """The plain FLAC, in a temporary file, and whether its last page says that it is the last."""
    bodies = _Bodies(view, origin)
    plain = View(cast(IO[bytes], bodies))
    plain.spool()
    view.check_unchanged()
    return plain, bodies.has_ended


class _Bodies(io.RawIOBase):
    def __init__(self, view: View, origin: int) -> None:
        self._view = view
        self._offset = origin
        self._stop = trailing_tags_start(view, origin)
        self.has_ended = False
        self._expected: tuple[int, int] | None = None  # stream and page number

    def read(self, size: int = -1) -> bytes:
        """The next body that is not empty, whatever its size."""
        body = b""
        while not body and self._offset < self._stop:
            body = self._next_body()
        return body

    def _next_body(self) -> bytes:
        view, start = self._view, self._offset
        marker, flags, stream, number, crc, count = _PAGE.unpack(
            view.read(start, _PAGE.size).ljust(_PAGE.size)
        )
        head_size = _PAGE.size + count
        self._offset += head_size + sum(view.read(start + _PAGE.size, count))
        if marker != b"OggS" or self._offset > self._stop:
            raise damaged("an Ogg page is broken or cut short")
        page = view.read(start, self._offset - start)
        if page_crc(page) != crc:
            raise damaged(f"its Ogg page at byte {start} does not match its checksum")
        if self._expected is None:
            head_size += _PREFIX_BYTES
        elif stream != self._expected[0]:
            raise UnsupportedInputError("it has several streams, and all but one would be lost")
        elif number != self._expected[1]:
            raise damaged("an Ogg page is missing")
        self._expected = stream, number + 1
        self.has_ended = bool(flags & _IS_LAST)
        return page[head_size:]


def page_crc(page: bytes) -> int:
    """Ogg's CRC is zlib's with the bits in the other order, and without its two inversions."""
    mirrored = bytearray(page.translate(_MIRRORED))
    mirrored[_CRC_FIELD] = bytes(4)
    crc = zlib.crc32(mirrored, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int.from_bytes(crc.to_bytes(4, "little").translate(_MIRRORED))
