"""Where the tags are that taggers stick on either end of any file: ID3v2, APE, Lyrics3 and ID3v1."""

import re
import struct
from collections.abc import Iterator
from typing import Literal, NamedTuple

from sparsecodec.containers.byte_view import View

ID3V2_HEADER = re.compile(rb"ID3[\x02-\x04]\x00.[\x00-\x7f]{4}", re.DOTALL)
APE_MARKER = b"APETAGEX"
APE_EDGE = struct.Struct("<8sIIII8x")  # header or footer: marker, version, size, items, flags
_APE_HAS_HEADER = 1 << 31
_APE_IS_HEADER = 1 << 29
_ID3V1_BYTES = 128
_ID3V1_EXTENSION_BYTES = 227
_MAX_TAGS = 16


class OuterTag(NamedTuple):
    kind: Literal["id3v1", "id3v2", "ape", "other"]
    start: int
    stop: int


def from_synchsafe(data: bytes) -> int:
    """ID3v2 sizes use 7 bits a byte."""
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(data)))


def to_synchsafe(size: int) -> bytes:
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))


def tag_at(view: View, offset: int) -> OuterTag | None:
    head = view.read(offset, APE_EDGE.size)
    if ID3V2_HEADER.match(head):
        footer = 10 if head[3] == 4 and head[5] & 0x10 else 0
        return OuterTag("id3v2", offset, offset + 10 + from_synchsafe(head[6:10]) + footer)
    if head.startswith(APE_MARKER) and len(head) == APE_EDGE.size:
        _, _, size, _, flags = APE_EDGE.unpack(head)
        return OuterTag("ape", offset, offset + APE_EDGE.size + (size if flags & _APE_IS_HEADER else 0))
    if head.startswith(b"TAG"):
        return OuterTag("id3v1", offset, offset + _ID3V1_BYTES)
    return None


def leading_tags(view: View) -> Iterator[OuterTag]:
    offset = 0
    for _ in range(_MAX_TAGS):
        if not (tag := tag_at(view, offset)):
            return
        yield tag
        offset = tag.stop


def leading_tags_stop(view: View) -> int:
    return max((tag.stop for tag in leading_tags(view)), default=0)


def trailing_tags(view: View, floor: int) -> Iterator[OuterTag]:
    """The tags that end a view of known size, last first, none of them starting before `floor`."""
    stop = view.horizon
    for _ in range(_MAX_TAGS):
        tag = _tag_before(view, floor, stop)
        if tag is None or not floor <= tag.start < stop:
            return
        yield tag
        stop = tag.start


def trailing_tags_start(view: View, floor: int) -> int:
    return min((tag.start for tag in trailing_tags(view, floor)), default=view.horizon)


def _tag_before(view: View, floor: int, stop: int) -> OuterTag | None:
    start = max(floor, stop - _ID3V1_EXTENSION_BYTES)
    tail = view.read(start, stop - start).rjust(_ID3V1_EXTENSION_BYTES, b"\0")
    marker, _, size, _, flags = APE_EDGE.unpack(tail[-APE_EDGE.size :])
    if marker == APE_MARKER:
        return OuterTag("ape", stop - size - (APE_EDGE.size if flags & _APE_HAS_HEADER else 0), stop)
    if tail[-10:-6] == b"3DI\x04":
        return OuterTag("id3v2", stop - 20 - from_synchsafe(tail[-4:]), stop)
    if tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
        return OuterTag("other", stop - 15 - int(tail[-15:-9]), stop)
    if stop == view.horizon and tail[-_ID3V1_BYTES:].startswith(b"TAG"):
        return OuterTag("id3v1", stop - _ID3V1_BYTES, stop)
    if stop == view.horizon - _ID3V1_BYTES and tail.startswith(b"TAG+"):
        return OuterTag("other", stop - _ID3V1_EXTENSION_BYTES, stop)
    return None
