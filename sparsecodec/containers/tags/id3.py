"""ID3 tags: all versions are read, and 2.4 is written, which WAV and AIFF carry in a chunk.

ID3 version flags size   [an extended header] frames, padding
frame                    name, size, flags, body; in version 2.2 three bytes each for name and size alone
text frame               a byte that names the encoding, then values between NULs
"""

import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from sparsecodec.containers.tags import chapters
from sparsecodec.containers.tags.genres import genre_name, genres_of
from sparsecodec.containers.tags.metadata import Metadata, Native, Picture, image_type
from sparsecodec.containers.tags.names import DESCRIPTIONS, ID3_FRAMES, ID3_KEYS, TOTALS
from sparsecodec.containers.tags.outer_tags import from_synchsafe, to_synchsafe
from sparsecodec.containers.tags.text import decode_any, decode_text, encode_text, split_texts

_UTF8 = b"\3"
_FRAME_NAME = re.compile(rb"[A-Z0-9]{3}[A-Z0-9 ]?")
_MUSICBRAINZ = b"http://musicbrainz.org\0"
_PICTURE_FRAMES = ("APIC", "PIC")
_PROSE_FRAMES = ("COMM", "COM", "USLT", "ULT")
_PEOPLE_FRAMES = ("TIPL", "TMCL", "IPLS", "IPL")
_ROLES = {"arranger": "arranger", "engineer": "engineer", "producer": "producer", "mix": "mixer"}
_DERIVED_FRAMES = ("CTOC", "TLEN", "TLE", "TSIZ", "TSI", "TFLT")  # They tell nothing that a file does not.
_TIMESTAMP_FRAMES = ("TDRC", "TDOR", "TDRL", "TDEN", "TDTG")
_TIMESTAMP = re.compile(
    r"\d{4}(-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01])([T ]([01]\d|2[0-3])(:[0-5]\d){0,2})?)?)?", re.ASCII
)
_UTF16_ENCODINGS = {b"\1": "utf-16", b"\2": "utf-16-be"}
_UTF16_TEXT = re.compile(rb"(?:[^\0].|\0[^\0])*+(?:[^\0]\Z)?", re.DOTALL)
_CHAPTER = struct.Struct(">IIII")
_UNSET = 0xFFFFFFFF
_PICTURE_ROLES = 21
_MAX_PICTURE_TEXTS = 1 << 16  # bytes of MIME type and description
_MAX_INFLATED = 1 << 20

_HEADER_BYTES = 10
_MISCOUNTED_BYTES = 16  # A size that is wrong by a header leaves a picture whole, or nearly.
_IS_UNSYNCHRONISED = 0x80  # A zero was put after each 0xFF that could pass for the start of an MP3 frame.
_HAS_EXTENDED_HEADER = 0x40


class _FrameFlags(NamedTuple):
    """The bit for each, in the last byte of a frame's header."""

    grouped: int = 0
    deflated: int = 0
    encrypted: int = 0
    sized: int = 0
    unsynchronised: int = 0


_FRAME_FLAGS = {2: _FrameFlags(), 3: _FrameFlags(0x20, 0x80, 0x40, 0x80), 4: _FrameFlags(0x40, 8, 4, 1, 2)}


def read(tag: bytes | memoryview) -> Metadata:
    """A whole tag. What cannot be understood becomes a native item."""
    if tag[:3] == b"TAG":
        return _read_version_1(bytes(tag))
    metadata = Metadata()
    version, flags = bytes(tag[3:6:2]).ljust(2, b"\0")
    found = []
    day_frame = b""
    for name, data in _frames(metadata, _body(tag, version, flags), version):
        if name == "CHAP":
            found.append(_read_chapter(metadata, data, version))
        elif name in ("TDAT", "TDA"):
            day_frame = data
        elif name not in _DERIVED_FRAMES and not _read_frame(metadata, name, data):
            metadata.natives.append(Native("id3", name, data))
    if day_frame and not _add_day(metadata, "".join(_texts(metadata, day_frame))):
        metadata.natives.append(Native("id3", "TDAT", day_frame))
    metadata.tags += chapters.to_tags(found)
    return metadata


def _body(tag: bytes | memoryview, version: int, flags: int) -> memoryview:
    """The frames and the padding. It is a view, because pictures can make it large."""
    body = memoryview(tag)[_HEADER_BYTES : _HEADER_BYTES + from_synchsafe(bytes(tag[6:_HEADER_BYTES]))]
    if flags & _IS_UNSYNCHRONISED and version < 4:
        body = memoryview(bytes(body).replace(b"\xff\0", b"\xff"))
    if not flags & _HAS_EXTENDED_HEADER or version < 3:
        return body
    size = bytes(body[:4])
    return body[from_synchsafe(size) :] if version == 4 else body[4 + int.from_bytes(size) :]


def _add_day(metadata: Metadata, day: str) -> bool:
    """Before version 2.4, DDMM stood apart from the year. Say whether the two make a date."""
    for place, (key, year) in enumerate(metadata.tags):
        if key == "date" and len(year) == len(day) == 4:
            with suppress(ValueError):
                metadata.tags[place] = key, str(date.fromisoformat(f"{year}-{day[2:]}-{day[:2]}"))
                return True
    return False


def _read_version_1(tag: bytes) -> Metadata:
    metadata = Metadata()
    *texts, genre_number = struct.unpack("3x30s30s30s4s30sB", tag[:128].ljust(128, b"\0"))
    for key, text in zip(("title", "artist", "album", "date", "comment"), texts, strict=True):
        metadata.add(key, decode_text(text))
    comment_end, track = texts[-1][-2:]  # Version 1.1 takes the last two bytes of the comment.
    if track and not comment_end:
        metadata.add("tracknumber", str(track))
    if not (genre := genre_name(genre_number)).isdigit():
        metadata.add("genre", genre)
    return metadata


def _frames(metadata: Metadata, body: memoryview, version: int) -> Iterator[tuple[str, bytes]]:
    """The names and bodies of as many frames as `metadata` admits."""
    width, head_size = (3, 6) if version == 2 else (4, 10)
    offset = 0
    while (start := offset + head_size) <= len(body):
        head = bytes(body[offset:start])
        if not _FRAME_NAME.fullmatch(head[:width]):
            return
        offset = start + int.from_bytes(head[width : 2 * width])
        if version == 4 and _is_boundary(body, stop := start + from_synchsafe(head[4:8])):
            offset = stop  # Otherwise it is from an old iTunes, which wrote plain sizes.
        name = head[:width].decode()
        data = bytes(body[start:offset])
        plain = _unwrapped(data, _FRAME_FLAGS.get(version, _FRAME_FLAGS[3]), head[-1])
        is_cut_picture = name in _PICTURE_FRAMES and offset > len(body) + _MISCOUNTED_BYTES
        if plain is None or is_cut_picture:
            name = f"unreadable {name}"
            plain = data
        if not metadata.admits(max(len(plain) - len(data), 0)):  # What inflating adds counts as text.
            return
        yield name, plain


def _is_boundary(body: memoryview, offset: int) -> bool:
    name = bytes(body[offset : offset + 4])
    return offset <= len(body) and (not name.strip(b"\0") or bool(_FRAME_NAME.fullmatch(name)))


def _unwrapped(data: bytes, bits: _FrameFlags, flags: int) -> bytes | None:
    """A frame's body without what its flags add. None if it is encrypted or broken."""
    if flags & bits.encrypted:
        return None
    if flags & bits.unsynchronised:
        data = data.replace(b"\xff\0", b"\xff")
    if flags & bits.grouped:
        data = data[1:]
    if flags & bits.sized:
        data = data[4:]
    if not flags & bits.deflated:
        return data
    with suppress(zlib.error):
        inflater = zlib.decompressobj()
        data = inflater.decompress(data, min(_MAX_INFLATED, 64 * len(data) + 1))
        return data if inflater.eof else None
    return None


def _read_frame(metadata: Metadata, name: str, data: bytes) -> bool:
    if name in _PICTURE_FRAMES:
        _read_picture(metadata, name, data)
    elif name in ("UFID", "UFI") and data.startswith(_MUSICBRAINZ):
        for value in _texts(metadata, _UTF8 + data.removeprefix(_MUSICBRAINZ))[:1]:
            metadata.add("musicbrainz_trackid", value.strip())
    elif name in ("TXXX", "TXX", *_PROSE_FRAMES):
        if name in _PROSE_FRAMES:
            data = data[:1] + data[4:]  # without the language
        description, *values = _texts(metadata, data) or [""]
        key = "lyrics" if ID3_KEYS.get(name) == "lyrics" else description
        for value in metadata.limited(values, lambda _: len(key)):
            metadata.add(key or "comment", value)
    elif name in _PEOPLE_FRAMES:
        texts = _texts(metadata, data)
        for role, person in zip(texts[::2], texts[1::2], strict=False):
            metadata.add(_ROLES.get(role, "performer"), person if role in _ROLES else f"{person} ({role})")
    elif name not in ID3_KEYS:
        return False
    elif name.startswith("W"):  # A link has no byte for its encoding.
        for link in _texts(metadata, _UTF8 + data)[:1]:
            metadata.add(ID3_KEYS[name], link.strip())
    elif ID3_KEYS[name] == "genre":
        genres = (genre for text in _texts(metadata, data) for genre in genres_of(text))
        for genre in dict.fromkeys(metadata.limited(genres)):
            metadata.add("genre", genre)
    else:
        for value in _texts(metadata, data):
            metadata.add(ID3_KEYS[name], value)
    return True


def _read_picture(metadata: Metadata, name: str, data: bytes) -> None:
    """encoding, a MIME type and a NUL (in version 2.2 three letters), role, description, image"""
    encoding = data[:1]
    stated = b"" if name == "PIC" else data[1:_MAX_PICTURE_TEXTS].partition(b"\0")[0]
    role_at = 4 if name == "PIC" else len(stated) + 2
    description = next(_raw_texts(encoding, data[role_at + 1 : _MAX_PICTURE_TEXTS]), b"")
    if not metadata.admits(len(stated) + len(description)):
        return
    ending = 2 if encoding in _UTF16_ENCODINGS else 1
    image = data[role_at + 1 + len(description) + ending :]
    mime_type = decode_text(stated[:199]) if b"/" in stated else image_type(image)
    role = int.from_bytes(data[role_at : role_at + 1])
    metadata.pictures.append(Picture(role, mime_type, _decoded(encoding, description), image))


def _read_chapter(metadata: Metadata, data: bytes, version: int) -> chapters.Chapter:
    fields = data.partition(b"\0")[2]
    title = dict(_frames(metadata, memoryview(fields)[_CHAPTER.size :], version)).get("TIT2", b"")
    return chapters.Chapter(int.from_bytes(fields[:4]), "".join(_texts(metadata, title)))


def _texts(metadata: Metadata, data: bytes) -> list[str]:
    """The values of a text frame, or none if `metadata` does not admit so much text."""
    if not metadata.admits(len(data)):
        return []
    encoding = data[:1]
    return [_decoded(encoding, text) for text in metadata.limited(_raw_texts(encoding, data[1:]))]


def _raw_texts(encoding: bytes, data: bytes) -> Iterator[bytes]:
    if encoding not in _UTF16_ENCODINGS:
        yield from split_texts(data.removesuffix(b"\0")) if data else ()
        return
    start = 0
    while start < len(data) and (text := _UTF16_TEXT.match(data, start)):
        yield text[0]
        start = text.end() + 2


def _decoded(encoding: bytes, text: bytes) -> str:
    """Taggers call any code page Latin-1, so that is not believed."""
    return decode_any(text, _UTF16_ENCODINGS.get(encoding))


def pack(metadata: Metadata, milliseconds: int | None = None) -> bytes:
    """`milliseconds` is the length of the audio, where the last chapter ends."""
    found, tags = chapters.split_off(metadata.tags)
    groups = Metadata(tags).grouped()
    for key, total in TOTALS.items():
        if len(groups.get(key, ())) == len(groups.get(total, ())) == 1 and "/" not in groups[key][0]:
            groups[key] = [f"{groups[key][0]}/{groups.pop(total)[0]}"]
    frames = [_text_frame(key, values) for key, values in groups.items()]
    for picture in metadata.pictures:
        role = picture.role if picture.role < _PICTURE_ROLES else 0
        head = _UTF8 + _joined(picture.mime_type, "") + bytes([role]) + _joined(picture.description, "")
        frames.append(_frame("APIC", head + picture.data))
    frames += [_frame(native.name, native.body) for native in metadata.natives if can_carry(native)]
    body = b"".join(frames) + _chapter_frames(found, milliseconds or 0)
    return b"ID3\4\0\0" + to_synchsafe(len(body)) + body


def padded(tag: bytes, zeros: int) -> bytes:
    """A tag from `pack`, with room after its frames."""
    return tag[:6] + to_synchsafe(len(tag) - _HEADER_BYTES + zeros) + tag[_HEADER_BYTES:] + bytes(zeros)


def can_carry(native: Native) -> bool:
    return native.family == "id3" and len(native.name) == 4


def _text_frame(key: str, values: list[str]) -> bytes:
    name = ID3_FRAMES.get(key, "")
    fitting = [value for value in values if name and _fits(name, value)]
    others = [value for value in values if not (name and _fits(name, value))]
    return _named_frame(name, fitting) + _free_frame(key, others)


def _fits(name: str, value: str) -> bool:
    """Whether readers take `value` from this frame as it is. They drop a date such as "c. 1975"."""
    if name in _TIMESTAMP_FRAMES:
        return bool(_TIMESTAMP.fullmatch(value))
    return name != "TCON" or genres_of(value) == [value]


def _named_frame(name: str, values: list[str]) -> bytes:
    if not values:
        return b""
    if name in _PROSE_FRAMES:
        return _frame(name, _UTF8 + b"XXX" + _joined("", "\n".join(values)))
    if name.startswith("W"):
        return b"".join(_frame(name, encode_text(value)) for value in values)
    return _frame(name, _UTF8 + _joined(*values))


def _free_frame(key: str, values: list[str]) -> bytes:
    if not values:
        return b""
    if key == "musicbrainz_trackid" and len(values) == 1:
        return _frame("UFID", _MUSICBRAINZ + encode_text(values[0]))
    return _frame("TXXX", _UTF8 + _joined(DESCRIPTIONS.get(key, key.upper()), *values))


def _chapter_frames(found: list[chapters.Chapter], milliseconds: int) -> bytes:
    names = [b"ch%d\0" % number for number in range(len(found))]
    times = [min(time, _UNSET) for time in (*(chapter.milliseconds for chapter in found), milliseconds)]
    frames = []
    if 0 < len(names) < 256:  # The table of contents counts in one byte.
        frames.append(_frame("CTOC", b"toc\0\3" + bytes([len(names)]) + b"".join(names)))
    for name, chapter, (start, stop) in zip(names, found, pairwise(times), strict=True):
        title = _frame("TIT2", _UTF8 + encode_text(chapter.title))
        frames.append(_frame("CHAP", name + _CHAPTER.pack(start, max(start, stop), _UNSET, _UNSET) + title))
    return b"".join(frames)


def _joined(*texts: str) -> bytes:
    return b"\0".join(map(encode_text, texts))


def _frame(name: str, body: bytes) -> bytes:
    return name.encode() + to_synchsafe(len(body)) + b"\0\0" + body
