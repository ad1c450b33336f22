"""Sun and NeXT audio files. Fields have 32 bits and are big-endian; DEC's variant reverses every one.

.snd   offset of the samples, their size (all ones: unknown), encoding, rate, channels, then a comment
"""

import re
import struct

from bitstream.audio_format import AudioFormat, SampleKind
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.pcm.chunks import Dialect
from sparsecodec.containers.pcm.layout import Layout, NoSamplesError, checked_format, whole_rate
from sparsecodec.containers.tags.metadata import Metadata
from sparsecodec.containers.tags.text import decode_text, encode_text

_HEADER_BYTES = 24
_UNKNOWN_SIZE = 0xFFFFFFFF
_ENCODINGS: dict[int, tuple[SampleKind, int]] = {
    1: ("ulaw", 1),
    **{code: ("signed", code - 1) for code in (2, 3, 4, 5)},
    6: ("float", 4),
    7: ("float", 8),
    27: ("alaw", 1),
}


def parse(view: View, origin: int) -> Layout:
    head = view.read(origin, _HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")
    big_endian = head.startswith(b".snd")
    offset, size, code, rate, channels = struct.unpack(">4x5I" if big_endian else "<4x5I", head)
    if code not in _ENCODINGS:
        raise NoSamplesError(
            f"its audio is {'ADPCM' if 23 <= code <= 26 else f'of encoding {code}'}, not PCM"
        )
    kind, width = _ENCODINGS[code]
    audio = checked_format(rate, channels, kind, width, 8 * width, big_endian)
    return Layout(audio, origin + max(offset, _HEADER_BYTES), size, Dialect("big", 4, 1))


def read_tags(header: bytes) -> Metadata:
    """FFmpeg writes a line of `Key=value` for each tag. Any other text is a comment."""
    metadata, start = Metadata(), re.search(rb"\.snd|dns\.|$", header)
    text = decode_text(header[start.start() + _HEADER_BYTES :][:BLOCK] if start else b"")
    lines = [re.fullmatch(r"([\w ]{1,40})=(.*)", line) for line in text.split("\n")]
    for key, value in [line.groups() for line in lines if line] if all(lines) else [("comment", text)]:
        metadata.add(key, value)
    return metadata


def can_carry(key: str, value: str) -> bool:
    return bool(re.fullmatch(r"[\w ]{1,40}", key)) and "\n" not in value


def header(audio: AudioFormat, rows: int | None, tags: list[tuple[str, str]]) -> bytes:
    """All that precedes the samples."""
    is_comment = [key for key, _ in tags] == ["comment"] and "=" not in tags[0][1]
    text = encode_text(tags[0][1] if is_comment else "".join(f"{key}={value}\n" for key, value in tags))
    text += bytes(8 - len(text) % 8)
    size = _UNKNOWN_SIZE if rows is None else min(rows * audio.row_bytes, _UNKNOWN_SIZE)
    code = next(code for code, layout in _ENCODINGS.items() if layout == (audio.kind, audio.width))
    fields = _HEADER_BYTES + len(text), size, code, whole_rate(audio, "AU"), audio.channels
    return b".snd" + struct.pack(">5I", *fields) + text
