"""The chunks that hold tags and speaker positions, read and written side by side.

LIST INFO        WAV: a chunk for each text
bext             Broadcast Wave: texts of fixed sizes, the time in samples since midnight, a history
NAME AUTH ...    AIFF: one text each; COMT holds comments with dates
info             CAF: a count, then keys and values that end in NUL
chan CHAN        CAF and AIFF: a layout code, a speaker mask, a count of descriptions
"""

import struct
from collections.abc import Callable
from functools import partial

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.pcm import wav
from sparsecodec.containers.pcm.chunks import CAF, IFF, RIFF, Dialect
from sparsecodec.containers.tags import id3
from sparsecodec.containers.tags.metadata import Metadata, decode_text

_INFO_KEYS = {
    b"INAM": "title",
    b"IART": "artist",
    b"IPRD": "album",
    b"ICRD": "date",
    b"IGNR": "genre",
    b"ICMT": "comment",
    b"ICOP": "copyright",
    b"ISFT": "encoder",
    b"IENG": "engineer",
    b"ITCH": "technician",
    b"ISBJ": "subject",
    b"IKEY": "keywords",
    b"ISRC": "source",
    b"ITRK": "tracknumber",
}
_AIFF_KEYS = {b"NAME": "title", b"AUTH": "artist", b"(c) ": "copyright", b"ANNO": "comment"}
_CAF_KEYS = {"tracknumber": "track number", "comment": "comments", "date": "recorded date"}
_BEXT = struct.Struct("<256s32s32s10s8sQ")
_BEXT_KEYS = ("description", "originator", "originator_reference", "origination_date", "origination_time")
_BEXT_HISTORY = 602
_CHANNEL_LAYOUT = struct.Struct(">III")
_LAYOUT_IS_MASK = 1 << 16


def _read_info(body: bytes, dialect: Dialect) -> Metadata:
    metadata = Metadata()
    if body.startswith(b"INFO"):
        for chunk in dialect.walk(View.of(body), 4):
            key = "tracknumber" if chunk.name == b"IPRT" else _INFO_KEYS.get(chunk.name, chunk.name.decode())
            metadata.add(key, decode_text(body[chunk.start : chunk.stop]))
    return metadata


def _read_bext(body: bytes, dialect: Dialect) -> Metadata:
    metadata = Metadata()
    *texts, time_reference = _BEXT.unpack_from(body.ljust(_BEXT.size, b"\0"))
    for key, text in zip(_BEXT_KEYS, texts, strict=True):
        metadata.add(key, decode_text(text))
    if time_reference:
        metadata.add("time_reference", str(time_reference))
    metadata.add("coding_history", decode_text(body[_BEXT_HISTORY:]))
    return metadata


def _read_format(body: bytes, dialect: Dialect) -> Metadata:
    return Metadata(channel_mask=wav.channel_mask(body, dialect))


def _read_text(key: str, body: bytes, dialect: Dialect) -> Metadata:
    metadata = Metadata()
    metadata.add(key, decode_text(body))
    return metadata


def _read_comments(body: bytes, dialect: Dialect) -> Metadata:
    metadata, offset = Metadata(), 2
    for _ in range(min(int.from_bytes(body[:2], "big"), len(body) // 8)):
        size = int.from_bytes(body[offset + 6 : offset + 8], "big")
        metadata.add("comment", decode_text(body[offset + 8 : offset + 8 + size]))
        offset += 8 + size + size % 2
    return metadata


def _read_caf_info(body: bytes, dialect: Dialect) -> Metadata:
    metadata, texts = Metadata(), body[4:].split(b"\0")
    for key, value in zip(texts[::2], texts[1::2], strict=False):
        metadata.add(decode_text(key), decode_text(value))
    return metadata


def _read_layout(body: bytes, dialect: Dialect) -> Metadata:
    code, mask, _ = _CHANNEL_LAYOUT.unpack_from(body.ljust(_CHANNEL_LAYOUT.size, b"\0"))
    return Metadata(channel_mask=mask if code == _LAYOUT_IS_MASK else None)


Readers = dict[bytes, Callable[[bytes, Dialect], Metadata]]
WAV_READERS: Readers = {b"LIST": _read_info, b"bext": _read_bext, b"fmt ": _read_format}
AIFF_READERS: Readers = {
    **{name: partial(_read_text, key) for name, key in _AIFF_KEYS.items()},
    b"COMT": _read_comments,
    b"CHAN": _read_layout,
}
CAF_READERS: Readers = {b"info": _read_caf_info, b"chan": _read_layout}


def wav_chunks(metadata: Metadata) -> bytes:
    texts = _text_chunks(RIFF, _INFO_KEYS, metadata, b"\0")
    info = RIFF.pack(b"LIST", b"INFO" + texts) if texts else b""
    return info + _id3_chunk(RIFF, b"id3 ", _INFO_KEYS, metadata)


def aiff_chunks(metadata: Metadata) -> bytes:
    texts = _text_chunks(IFF, _AIFF_KEYS, metadata, b"")
    return _layout_chunk(IFF, b"CHAN", metadata) + texts + _id3_chunk(IFF, b"ID3 ", _AIFF_KEYS, metadata)


def caf_chunks(metadata: Metadata) -> bytes:
    tags = metadata.joined()
    body = b"".join(_encode(_CAF_KEYS.get(key, key)) + b"\0" + _encode(tags[key]) + b"\0" for key in tags)
    info = CAF.pack(b"info", len(tags).to_bytes(4, "big") + body) if tags else b""
    return _layout_chunk(CAF, b"chan", metadata) + info


def _text_chunks(dialect: Dialect, keys: dict[bytes, str], metadata: Metadata, ending: bytes) -> bytes:
    tags = metadata.joined()
    return b"".join(
        dialect.pack(name, _encode(tags[key]) + ending) for name, key in keys.items() if key in tags
    )


def _id3_chunk(dialect: Dialect, name: bytes, native_keys: dict[bytes, str], metadata: Metadata) -> bytes:
    """Only if the native chunks cannot say it all. They name no encoding, so ASCII is their limit."""
    is_plain = all(
        key in native_keys.values() and len(values) == 1 and values[0].isascii()
        for key, values in metadata.grouped().items()
    )
    return b"" if is_plain and not metadata.pictures else dialect.pack(name, id3.pack(metadata))


def _layout_chunk(dialect: Dialect, name: bytes, metadata: Metadata) -> bytes:
    if not metadata.channel_mask:
        return b""
    return dialect.pack(name, _CHANNEL_LAYOUT.pack(_LAYOUT_IS_MASK, metadata.channel_mask, 0))


def _encode(text: str) -> bytes:
    return text.replace("\0", " ").encode(errors="replace")
