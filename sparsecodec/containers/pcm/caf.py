"""Core Audio Format. All fields are big-endian, and sizes have 64 bits.

caff version flags   then chunks
desc                 rate, format code, flags, bytes a packet, frames a packet, channels, bits
data                 an edit count, then the samples; a size of -1 runs to the end of the file
"""

import struct

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.container import Container, Draft, FormatWriter, lazily
from sparsecodec.containers.pcm.chunks import CAF
from sparsecodec.containers.pcm.encoder import pcm_start, signed_big_endian
from sparsecodec.containers.pcm.layout import NoSamplesError, PcmLayout, checked_format, find_chunks, not_pcm

MAGIC = b"caff\0\1\0\0"
_DESCRIPTION = struct.Struct(">d4sIIIII")
_IS_FLOAT, _IS_LITTLE_ENDIAN = 1, 2


def parse(view: View, origin: int) -> PcmLayout:
    description, data = find_chunks(view, CAF, origin + len(MAGIC), b"desc", b"data")
    if len(description) < _DESCRIPTION.size:
        raise NoSamplesError("its desc chunk is cut short")
    rate, code, flags, packet_bytes, packet_frames, channels, bits = _DESCRIPTION.unpack_from(description)
    if code in (b"ulaw", b"alaw"):
        audio = checked_format(rate, channels, "ulaw" if code == b"ulaw" else "alaw", 1, 8, False)
        return PcmLayout(audio, data.start + 4, max(data.size - 4, 0), CAF)
    if code != b"lpcm":
        raise not_pcm(code)
    width, rest = divmod(packet_bytes, max(channels * packet_frames, channels, 1))
    if rest or not bits <= 8 * width <= 64:
        width = (bits + 7) // 8
    big_endian = not flags & _IS_LITTLE_ENDIAN
    audio = checked_format(
        rate, channels, "float" if flags & _IS_FLOAT else "signed", width, bits, big_endian
    )
    return PcmLayout(audio, data.start + 4, max(data.size - 4, 0), CAF)


def header(draft: Draft, rows: int | None, tags: bytes) -> bytes:
    """All that precedes the samples."""
    audio = draft.audio
    flags = _IS_FLOAT if audio.kind == "float" else 0
    code = audio.kind.encode() if audio.is_companded else b"lpcm"
    fields = (audio.sample_rate, code, flags, audio.row_bytes, 1, audio.channels, 8 * audio.width)
    size = None if rows is None else 4 + rows * audio.row_bytes
    return MAGIC + CAF.pack(b"desc", _DESCRIPTION.pack(*fields)) + tags + CAF.header(b"data", size) + bytes(4)


_read_tags = lazily("tags.chunked.chunk_tags", "read", "caf")
_edit = lazily("tags.chunked.chunk_edits", "edited", "caf")
_start = pcm_start(signed_big_endian, lazily("tags.chunked.chunk_tags", "pack", "caf"), header)
_WRITER = FormatWriter(_start, holds_speakers=True, holds_wide_integers=True)
CONTAINERS = (
    Container(
        "caf", "CAF", (".caf",), rb"caff\0\x01", parse, read_tags=_read_tags, edit=_edit, writer=_WRITER
    ),
)
