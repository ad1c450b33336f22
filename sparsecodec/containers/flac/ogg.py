"""Ogg FLAC (RFC 9639, section 10.1). Its pages' bodies, joined, are a short prefix and then a plain FLAC.

page   OggS, version, flags, position, stream number, page number, CRC, a count, that many sizes, the body
"""

import io
import struct
from typing import IO, cast

from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.decoded import damaged
from sparsecodec.containers.tags.outer_tags import trailing_tags_start

_PAGE = struct.Struct("<4s10xII4xB")
_PREFIX_BYTES = 9


def unwrap(view: View, origin: int) -> View:
    """The plain FLAC, in a temporary file."""
    plain = View(cast(IO[bytes], _Bodies(view, origin)))
    plain.spool()
    view.check_unchanged()
    return plain


class _Bodies(io.RawIOBase):
    def __init__(self, view: View, origin: int) -> None:
        self._view, self._offset, self._stop = view, origin, trailing_tags_start(view, origin)
        self._expected: tuple[int, int] | None = None  # stream and page number

    def read(self, size: int = -1) -> bytes:
        """The next body that is not empty, whatever its size."""
        body = b""
        while not body and self._offset < self._stop:
            body = self._next_body()
        return body

    def _next_body(self) -> bytes:
        view, is_first = self._view, self._expected is None
        marker, stream, number, count = _PAGE.unpack(view.read(self._offset, _PAGE.size).ljust(_PAGE.size))
        start = self._offset + _PAGE.size + count
        self._offset = start + sum(view.read(start - count, count))
        if marker != b"OggS" or self._offset > self._stop:
            raise damaged("an Ogg page is broken or cut short")
        if self._expected is not None and self._expected != (stream, number):
            if stream != self._expected[0]:
                raise UnsupportedInputError("it has several streams, and all but one would be lost")
            raise damaged("an Ogg page is missing")
        self._expected = stream, number + 1
        return view.read(start, self._offset - start)[_PREFIX_BYTES * is_first :]
