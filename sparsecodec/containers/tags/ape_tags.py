"""APE tags, which WavPack and Monkey's Audio use and which some taggers append to anything.

[header] items footer
item   size of the value, flags, the key and a NUL, the value: UTF-8 texts between NULs, or binary
"""

import struct

from sparsecodec.containers.tags.metadata import FRONT_COVER, Metadata, Native, Picture, image_type
from sparsecodec.containers.tags.outer_tags import APE_EDGE, APE_MARKER
from sparsecodec.containers.tags.text import decode_any

_ITEM = struct.Struct("<II")
_KIND_BITS, _BINARY = 6, 2
_PICTURE_ROLES = {"cover art (front)": FRONT_COVER, "cover art (back)": 4}


def read(tag: bytes) -> Metadata:
    metadata = Metadata()
    offset = APE_EDGE.size if tag.startswith(APE_MARKER) else 0
    end = len(tag) - APE_EDGE.size
    while (key_stop := tag.find(b"\0", offset + _ITEM.size, max(end, 0))) > offset + _ITEM.size:
        size, flags = _ITEM.unpack_from(tag, offset)
        name = decode_any(tag[offset + _ITEM.size : key_stop])
        key = name.lower()
        offset = key_stop + 1 + size
        if offset > end:
            break
        value = tag[key_stop + 1 : offset]
        if flags & _KIND_BITS != _BINARY:
            for text in decode_any(value).split("\0"):
                metadata.add(key, text)
        elif key.startswith("cover art"):
            file_name, _, image = value.partition(b"\0")
            role = _PICTURE_ROLES.get(key, 0)
            metadata.pictures.append(Picture(role, image_type(image), decode_any(file_name), image))
        else:
            metadata.natives.append(Native("ape", name))
    return metadata
