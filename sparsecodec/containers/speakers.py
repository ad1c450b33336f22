"""Which speaker each channel is for.

WAV and FLAC state a mask, and keep their channels in the order of its bits. CAF and AIFF state a layout:

chan CHAN   a code, a mask, a count, then for each channel a label, flags and three coordinates
"""

import struct

from bitstream.audio_format import AudioFormat
from sparsecodec.containers.tags.metadata import Metadata, Native

_LAYOUT = struct.Struct(">III")
_DESCRIPTION_BYTES = 20
_BY_LABELS, _BY_MASK, _AMBISONIC, _DISCRETE, _UNKNOWN = 0, 1, 107, 147, 0xFFFF
_MASK_BITS = 18
# Core Audio's labels 1 to 18 are the bits of the mask, in order.
_LABELS = {
    "L": 1,
    "R": 2,
    "C": 3,
    "LFE": 4,
    "Ls": 5,
    "Rs": 6,
    "Lc": 7,
    "Rc": 8,
    "Cs": 9,
    "Rls": 33,
    "Rrs": 34,
}
_B_FORMAT_LABELS = [200, 201, 202, 203]  # W, X, Y and Z
_WITH_REAR_PAIR = {5: 10, 6: 11, 33: 5, 34: 6}  # The surrounds are then at the sides.
_SAME_PLACE = {38: 1, 39: 2, 42: 3, 301: 1, 302: 2}  # matrix stereo, mono and headphones
_ORDERS = {
    100: "C",
    **dict.fromkeys((101, 102, 103, 105, 106), "L R"),
    **dict.fromkeys((108, 132), "L R Ls Rs"),
    **dict.fromkeys((109, 118), "L R Ls Rs C"),
    **dict.fromkeys((110, 139), "L R Ls Rs C Cs"),
    113: "L R C",
    114: "C L R",
    115: "L R C Cs",
    116: "C L R Cs",
    117: "L R C Ls Rs",
    119: "L C R Ls Rs",
    120: "C L R Ls Rs",
    121: "L R C LFE Ls Rs",
    122: "L R Ls Rs C LFE",
    123: "L C R Ls Rs LFE",
    124: "C L R Ls Rs LFE",
    125: "L R C LFE Ls Rs Cs",
    126: "L R C LFE Ls Rs Lc Rc",
    127: "C Lc Rc L R Ls Rs LFE",
    128: "L R C LFE Ls Rs Rls Rrs",
    129: "L R Ls Rs C LFE Lc Rc",
    131: "L R Cs",
    133: "L R LFE",
    134: "L R LFE Cs",
    135: "L R LFE Ls Rs",
    136: "L R C LFE",
    137: "L R C LFE Cs",
    138: "L R Ls Rs LFE",
    140: "L R Ls Rs C Rls Rrs",
    141: "C L R Ls Rs Cs",
    142: "C L R Ls Rs Cs LFE",
    143: "C L R Ls Rs Rls Rrs",
    144: "C L R Ls Rs Rls Rrs Cs",
    148: "L R Ls Rs C Lc Rc",
    149: "C LFE",
    150: "L C R",
    151: "L C R Cs",
    152: "L C R LFE",
    153: "L R Cs LFE",
    154: "L C R Cs LFE",
    155: "L C R Ls Rs Cs",
    156: "L C R Ls Rs Rls Rrs",
    157: "L C R Ls Rs LFE Cs",
    160: "L C R Ls Rs LFE Rls Rrs",
    161: "L C R Ls Rs LFE Lc Rc",
    183: "C L R Ls Rs Rls Rrs LFE",
}


def read_layout(body: bytes) -> Metadata:
    tag, mask, count = _LAYOUT.unpack_from(body.ljust(_LAYOUT.size, b"\0"))
    code = tag >> 16
    labels = [_LABELS[name] for name in _ORDERS.get(code, "").split()]
    if code == _BY_MASK:
        return Metadata(channel_mask=mask)
    if code == _BY_LABELS:
        starts = range(_LAYOUT.size, len(body), _DESCRIPTION_BYTES)[: min(count, _MASK_BITS + 1)]
        labels = [int.from_bytes(body[start : start + 4]) for start in starts]
    if _LABELS["Rls"] in labels:
        labels = [_WITH_REAR_PAIR.get(label, label) for label in labels]
    labels = [_SAME_PLACE.get(label, label) for label in labels]
    is_placed = (
        bool(labels) and len(set(labels)) == len(labels) and all(0 < each <= _MASK_BITS for each in labels)
    )
    is_ambisonic = code == _AMBISONIC or labels == _B_FORMAT_LABELS
    is_told = is_placed or is_ambisonic or code in (_DISCRETE, _UNKNOWN)
    metadata = Metadata(
        natives=[Native("apple", "channel layout", body, is_told=is_told)], is_ambisonic=is_ambisonic
    )
    if is_placed:
        metadata.channel_mask = sum(1 << label - 1 for label in labels)
        metadata.channel_order = sorted(range(len(labels)), key=labels.__getitem__)
    elif code != _UNKNOWN:
        metadata.channel_mask = 0
    return metadata


def layout_body(metadata: Metadata, channels: int) -> bytes:
    """Of a `chan` or `CHAN` chunk for channels in the source's order. Empty if there is nothing to say."""
    for native in metadata.natives:
        if native.family == "apple":
            return native.body
    if metadata.is_ambisonic and channels == 4:
        return _LAYOUT.pack(_AMBISONIC << 16 | 4, 0, 0)
    return _LAYOUT.pack(_BY_MASK << 16, metadata.channel_mask, 0) if metadata.channel_mask else b""


def reordered(data: bytes, audio: AudioFormat, order: list[int]) -> bytes:
    """Rows whose channel k is channel `order[k]` of `data`."""
    result = bytearray(len(data))
    width, step = audio.width, audio.row_bytes
    for channel, source in enumerate(order):
        for place in range(width):
            result[channel * width + place :: step] = data[source * width + place :: step]
    return bytes(result)
