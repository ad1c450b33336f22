"""APE tags, which WavPack and Monkey's Audio use and which some taggers append to anything.

[header] items footer
item   size of the value, flags, the key and a NUL, the value: UTF-8 texts between NULs, or binary
"""

import struct
from collections.abc import Iterator

from sparsecodec.containers.tags.metadata import FRONT_COVER, Metadata, Native, Picture, image_type
from sparsecodec.containers.tags.outer_tags import APE_EDGE, APE_MARKER
from sparsecodec.containers.tags.text import decode_any, split_texts

_ITEM = struct.Struct("<II")
_KIND_BITS = 6
_BINARY = 2
_PICTURE_ROLES = {"cover art (front)": FRONT_COVER, "cover art (back)": 4}


def read(tag: bytes) -> Metadata:
    metadata = Metadata()
    for raw_name, is_binary, value in metadata.limited(_items(tag), _text_bytes):
        name = decode_any(raw_name)
        key = name.lower()
        if not is_binary:
            for text in metadata.limited(split_texts(value)):
                metadata.add(key, decode_any(text))
        elif key.startswith("cover art"):
            file_name, _, image = value.partition(b"\0")
            if metadata.admits(len(file_name)):
                role = _PICTURE_ROLES.get(key, 0)
                metadata.pictures.append(Picture(role, image_type(image), decode_any(file_name), image))
        else:
            metadata.natives.append(Native("ape", name))
    return metadata


def _items(tag: bytes) -> Iterator[tuple[bytes, bool, bytes]]:
    """Each item's name, whether it is binary, and its value."""
    offset = APE_EDGE.size if tag.startswith(APE_MARKER) else 0
    end = max(len(tag) - APE_EDGE.size, 0)
    while (key_stop := tag.find(b"\0", offset + _ITEM.size, end)) > offset + _ITEM.size:
        size, flags = _ITEM.unpack_from(tag, offset)
        name = tag[offset + _ITEM.size : key_stop]
        offset = key_stop + 1 + size
        if offset > end:
            return
        yield name, flags & _KIND_BITS == _BINARY, tag[key_stop + 1 : offset]


def _text_bytes(item: tuple[bytes, bool, bytes]) -> int:
    name, is_binary, value = item
    return len(name) if is_binary else len(name) + len(value)
