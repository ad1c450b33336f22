"""Sun and NeXT audio files. Fields have 32 bits and are big-endian; DEC's variant reverses every one.

.snd   offset of the samples, their size (all ones: unknown), encoding, rate, channels, then a comment
"""

import re
import struct
from functools import partial

from bitstream.audio_format import SampleKind
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.container import Container, Draft, FormatWriter
from sparsecodec.containers.pcm.chunks import Dialect
from sparsecodec.containers.pcm.encoder import Texts, header_texts, pcm_start, signed_big_endian
from sparsecodec.containers.pcm.layout import NoSamplesError, PcmLayout, checked_format, whole_rate
from sparsecodec.containers.tags.metadata import Metadata
from sparsecodec.containers.tags.text import decode_text, encode_text

_HEADER_BYTES = 24
_UNKNOWN_SIZE = 0xFFFFFFFF
_ADPCM_CODES = range(23, 27)
_ENCODINGS: dict[int, tuple[SampleKind, int]] = {
    1: ("ulaw", 1),
    **{code: ("signed", code - 1) for code in (2, 3, 4, 5)},
    6: ("float", 4),
    7: ("float", 8),
    27: ("alaw", 1),
}


def parse(view: View, origin: int) -> PcmLayout:
    head = view.read(origin, _HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")
    big_endian = head.startswith(b".snd")
    offset, size, code, rate, channels = struct.unpack(">4x5I" if big_endian else "<4x5I", head)
    if code not in _ENCODINGS:
        coding = "ADPCM" if code in _ADPCM_CODES else f"of encoding {code}"
        raise NoSamplesError(f"its audio is {coding}, not PCM")
    kind, width = _ENCODINGS[code]
    audio = checked_format(rate, channels, kind, width, 8 * width, big_endian)
    return PcmLayout(audio, origin + max(offset, _HEADER_BYTES), size, Dialect("big", 4, 1))


def read_tags(before: bytes, after: bytes) -> Metadata:
    """FFmpeg writes a line of `Key=value` for each tag. Any other text is a comment."""
    magic = re.search(rb"\.snd|dns\.", before)
    text = decode_text(before[magic.start() + _HEADER_BYTES :][:BLOCK]) if magic else ""
    lines = [re.fullmatch(r"([\w ]{1,40})=(.*)", line) for line in text.split("\n")]
    tags = [line.groups() for line in lines if line] if all(lines) else [("comment", text)]
    metadata = Metadata()
    for key, value in tags:
        metadata.add(key, value)
    return metadata


def can_carry(key: str, value: str) -> bool:
    return bool(re.fullmatch(r"[\w ]{1,40}", key)) and "\n" not in value


def header(draft: Draft, rows: int | None, tags: Texts) -> bytes:
    """All that precedes the samples."""
    audio = draft.audio
    is_comment = [key for key, _ in tags] == ["comment"] and "=" not in tags[0][1]
    text = encode_text(tags[0][1] if is_comment else "".join(f"{key}={value}\n" for key, value in tags))
    text += bytes(8 - len(text) % 8)
    size = _UNKNOWN_SIZE if rows is None else min(rows * audio.row_bytes, _UNKNOWN_SIZE)
    code = next(code for code, layout in _ENCODINGS.items() if layout == (audio.kind, audio.width))
    fields = _HEADER_BYTES + len(text), size, code, whole_rate(audio, "AU"), audio.channels
    return b".snd" + struct.pack(">5I", *fields) + text


_WRITER = FormatWriter(pcm_start(signed_big_endian, partial(header_texts, can_carry), header))
_MAGIC = rb"\.snd\0|dns\....\0"
CONTAINERS = (Container("au", "AU", (".au", ".snd"), _MAGIC, parse, read_tags=read_tags, writer=_WRITER),)
