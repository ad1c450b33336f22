"""The elements that a Matroska file is made of (RFC 8794), and the IDs of its outer ones (RFC 9559).

element   ID, size, body. A number shows its length by its leading zeros; a size of all ones is unknown.
"""

from collections.abc import Iterator
from typing import NamedTuple

from sparsecodec.containers.byte_view import View

HEAD, SEGMENT, CLUSTER = 0x1A45DFA3, 0x18538067, 0x1F43B675
SEEK_HEAD, INFO, TRACKS, CUES = 0x114D9B74, 0x1549A966, 0x1654AE6B, 0x1C53BB6B
TAGS, CHAPTERS, ATTACHMENTS = 0x1254C367, 0x1043A770, 0x1941A469
VOID, CRC = 0xEC, 0xBF
_MAX_NAME_BYTES, _MAX_SIZE_BYTES = 4, 8


class Element(NamedTuple):
    name: int
    start: int
    body: int
    stop: int  # `body`, if the size is unknown
    has_size: bool


def number_bytes(data: bytes) -> int:
    """The length of the number that `data` starts with; 9 if there is none."""
    return 9 - int.from_bytes(data[:1]).bit_length()


def element_at(view: View, offset: int) -> Element | None:
    head = view.read(offset, _MAX_NAME_BYTES + _MAX_SIZE_BYTES)
    name_bytes = number_bytes(head)
    size_bytes = number_bytes(head[name_bytes:])
    if name_bytes > _MAX_NAME_BYTES or size_bytes > _MAX_SIZE_BYTES:
        return None
    unknown = (1 << 7 * size_bytes) - 1
    size = int.from_bytes(head[name_bytes : name_bytes + size_bytes]) & unknown
    body = offset + name_bytes + size_bytes
    has_size = size != unknown
    return Element(int.from_bytes(head[:name_bytes]), offset, body, body + size * has_size, has_size)


def walk(view: View, start: int, stop: int) -> Iterator[Element]:
    """The elements of a range, up to the first bytes that are none. A segment is entered."""
    while start < stop and (element := element_at(view, start)):
        yield element
        start = element.body if element.name == SEGMENT else element.stop
