"""AIFF and AIFF-C. All fields are big-endian.

FORM size AIFF|AIFC   then chunks
COMM                  channels, frames, bits, the rate as an 80-bit float, and in AIFF-C a compression code
SSND                  offset, block size, `offset` unused bytes, the samples
"""

import math
import struct

from bitstream.audio_format import SampleKind
from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.container import Container, Draft, FormatWriter, lazily
from sparsecodec.containers.pcm.chunks import IFF
from sparsecodec.containers.pcm.encoder import pcm_start, signed_big_endian
from sparsecodec.containers.pcm.layout import NoSamplesError, PcmLayout, checked_format, find_chunks, not_pcm

_COMMON = struct.Struct(">HIHHQ")
_EXPONENT_BIAS = 16383 + 63  # the mantissa is read as an integer
_AIFC_VERSION = struct.pack(">I", 0xA2805140)
_PLACEHOLDER_BYTES = 0x7F000000  # what sox writes to a pipe
# code: kind, width (0: as the bits say), big-endian
_CODES: dict[bytes, tuple[SampleKind, int, bool]] = {
    b"none": ("signed", 0, True),
    b"\0\0\0\0": ("signed", 0, True),
    b"twos": ("signed", 0, True),
    b"sowt": ("signed", 0, False),
    b"raw ": ("unsigned", 0, True),
    b"in24": ("signed", 3, True),
    b"42ni": ("signed", 3, False),
    b"42n1": ("signed", 3, False),
    b"in32": ("signed", 4, True),
    b"23ni": ("signed", 4, False),
    b"ulaw": ("ulaw", 1, False),
    b"alaw": ("alaw", 1, False),
    b"fl32": ("float", 4, True),
    b"fl64": ("float", 8, True),
}


def parse(view: View, origin: int) -> PcmLayout:
    head = view.read(origin, 12)
    common, sound = find_chunks(view, IFF, origin + 12, b"COMM", b"SSND")
    if len(common) < _COMMON.size:
        raise NoSamplesError("its COMM chunk is cut short")
    channels, rows, bits, exponent, mantissa = _COMMON.unpack_from(common)
    code = common[_COMMON.size :][:4]
    if not head.endswith(b"AIFC") or code == b"SSND":
        code = b"NONE"
    if code.lower() not in _CODES:
        raise not_pcm(code)
    kind, width, big_endian = _CODES[code.lower()]
    rate = math.ldexp(mantissa, exponent - _EXPONENT_BIAS) if exponent < _EXPONENT_BIAS else 0
    audio = checked_format(rate, channels, kind, width or (bits + 7) // 8, bits, big_endian)

    offset = int.from_bytes(view.read(sound.start, 4), "big")
    if offset > BLOCK or (offset and not view.read(sound.start + 8 + offset - 1, 1)):
        offset = 0
    size = max(sound.size - 8 - offset, 0)
    block_size = int.from_bytes(view.read(sound.start + 4, 4), "big")
    if 0 < size - rows * audio.row_bytes < min(block_size, BLOCK):  # the last block is filled up
        size = rows * audio.row_bytes
    return PcmLayout(
        audio, sound.start + 8 + offset, size, IFF, origin + 8 + int.from_bytes(head[4:8], "big")
    )


def header(draft: Draft, rows: int | None, tags: bytes) -> bytes:
    """All that precedes the samples."""
    audio = draft.audio
    if rows is None:
        rows = _PLACEHOLDER_BYTES // audio.row_bytes
    size = rows * audio.row_bytes
    if size + len(tags) + 128 >= 1 << 32:
        raise UnsupportedInputError("AIFF cannot hold more than 4 GiB; WAV and CAF can")
    fraction, exponent = math.frexp(audio.sample_rate)
    rate = (exponent - 64 + _EXPONENT_BIAS, int(math.ldexp(fraction, 64))) if fraction else (0, 0)
    bits = audio.bits if (audio.bits + 7) // 8 == audio.width else 8 * audio.width  # they imply the width
    common = _COMMON.pack(audio.channels, rows, 8 * audio.linear.width if audio.is_companded else bits, *rate)
    if audio.kind != "signed":
        code = audio.kind.encode() if audio.is_companded else b"fl%d" % bits
        chunks = b"AIFC" + IFF.pack(b"FVER", _AIFC_VERSION) + IFF.pack(b"COMM", common + code + b"\0\0")
    else:
        chunks = b"AIFF" + IFF.pack(b"COMM", common)
    chunks += tags + IFF.header(b"SSND", 8 + size) + bytes(8)
    return IFF.header(b"FORM", len(chunks) + size + size % 2) + chunks


_read_tags = lazily("tags.chunked.chunk_tags", "read", "aiff")
_edit = lazily("tags.chunked.chunk_edits", "edited", "aiff")
_start = pcm_start(signed_big_endian, lazily("tags.chunked.chunk_tags", "pack", "aiff"), header)
_WRITER = FormatWriter(_start, IFF.alignment, holds_speakers=True)
CONTAINERS = (
    Container(
        "aiff",
        "AIFF",
        (".aiff", ".aif"),
        rb"FORM....AIFF",
        parse,
        read_tags=_read_tags,
        edit=_edit,
        writer=_WRITER,
    ),
    Container(
        "aifc",
        "AIFF-C",
        (".aifc",),
        rb"FORM....AIFC",
        parse,
        read_tags=_read_tags,
        edit=_edit,
        written_as="aiff",
    ),
)
