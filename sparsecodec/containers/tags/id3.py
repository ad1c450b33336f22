"""ID3 tags: all versions are read, and 2.4 is written, which WAV and AIFF carry in a chunk.

ID3 version flags size   [an extended header] frames, padding
frame                    name, size, flags, body; in version 2.2 three bytes each for name and size alone
text frame               a byte that names the encoding, then values between NULs
"""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

from sparsecodec.containers.tags import chapters
from sparsecodec.containers.tags.metadata import Metadata, Native, Picture, image_type
from sparsecodec.containers.tags.names import DESCRIPTIONS, ID3_FRAMES, ID3_KEYS, TOTALS
from sparsecodec.containers.tags.outer_tags import from_synchsafe, to_synchsafe
from sparsecodec.containers.tags.text import decode_any, decode_text, encode_text

_UTF8 = b"\3"
_FRAME_NAME = re.compile(rb"[A-Z0-9]{3}[A-Z0-9 ]?")
_MUSICBRAINZ = b"http://musicbrainz.org\0"
_PROSE_FRAMES = ("COMM", "COM", "USLT", "ULT")
_PEOPLE_FRAMES = ("TIPL", "TMCL", "IPLS", "IPL")
_ROLES = {"arranger": "arranger", "engineer": "engineer", "producer": "producer", "mix": "mixer"}
_DERIVED_FRAMES = ("CTOC", "TLEN", "TLE", "TSIZ", "TSI", "TFLT")  # They tell nothing that a file does not.
_CHAPTER = struct.Struct(">IIII")
_UNSET = 0xFFFFFFFF
_PICTURE_ROLES = 21
_MAX_FRAMES = 1 << 16
_MAX_INFLATED = 1 << 20


def read(tag: bytes) -> Metadata:
    """A whole tag. What cannot be understood becomes a native item."""
    if tag.startswith(b"TAG"):
        return _read_version_1(tag)
    metadata, found = Metadata(), []
    version, flags = tag[3:6:2].ljust(2, b"\0")
    body = tag[10 : 10 + from_synchsafe(tag[6:10])]
    if flags & 0x80 and version < 4:
        body = body.replace(b"\xff\0", b"\xff")
    if flags & 0x40 and version > 2:
        body = body[from_synchsafe(body[:4]) if version == 4 else 4 + int.from_bytes(body[:4]) :]
    frames = list(_frames(body, version))
    for name, data in frames:
        if name == "CHAP":
            found.append(_read_chapter(data, version))
        elif name not in (*_DERIVED_FRAMES, "TDAT") and not _read_frame(metadata, name, data):
            metadata.natives.append(Native("id3", name, data))
    day = "".join(_texts(dict(frames).get("TDAT", b"")))  # version 2.3 has DDMM apart from the year
    metadata.tags = [
        (key, f"{value}-{day[2:]}-{day[:2]}" if key == "date" and len(value) == len(day) == 4 else value)
        for key, value in metadata.tags
    ] + chapters.to_tags(found)
    return metadata


def genre_name(number: int) -> str:
    """ID3v1 numbers its genres, and ID3v2 and MP4 may use those numbers."""
    from tinytag import TinyTag

    tag = bytes(128) + b"TAG" + bytes(124) + bytes([min(number, 255)])  # It is looked for in a longer file.
    return TinyTag.get("tag.mp3", file_obj=io.BytesIO(tag), duration=False).genre or str(number)


def _read_version_1(tag: bytes) -> Metadata:
    metadata, fields = Metadata(), struct.unpack("3x30s30s30s4s30sB", tag[:128].ljust(128, b"\0"))
    for key, text in zip(("title", "artist", "album", "date", "comment"), fields, strict=False):
        metadata.add(key, decode_text(text))
    if fields[4][28] == 0 and fields[4][29]:
        metadata.add("tracknumber", str(fields[4][29]))
    if not (genre := genre_name(fields[5])).isdigit():
        metadata.add("genre", genre)
    return metadata


def _frames(body: bytes, version: int) -> Iterator[tuple[str, bytes]]:
    offset, width, head_size = (0, 3, 6) if version == 2 else (0, 4, 10)
    for _ in range(_MAX_FRAMES):
        head, start = body[offset : offset + head_size], offset + head_size
        if len(head) < head_size or not _FRAME_NAME.fullmatch(head[:width]):
            return
        offset = start + int.from_bytes(head[width : 2 * width])
        if version == 4 and _is_boundary(body, stop := start + from_synchsafe(head[4:8])):
            offset = stop  # Otherwise it is from an old iTunes, which wrote plain sizes.
        name, data = head[:width].decode(), body[start:offset]
        plain = _unwrapped(data, version, head[-1] if version > 2 else 0)
        yield (f"unreadable {name}", data) if plain is None else (name, plain)


def _is_boundary(body: bytes, offset: int) -> bool:
    name = body[offset : offset + 4]
    return offset <= len(body) and (not name.strip(b"\0") or bool(_FRAME_NAME.fullmatch(name)))


def _unwrapped(data: bytes, version: int, flags: int) -> bytes | None:
    """A frame's body without what its flags add. None if it is encrypted or broken."""
    grouped, deflated, encrypted, sized = (0x40, 8, 4, 1) if version == 4 else (0x20, 0x80, 0x40, 0x80)
    if version == 4 and flags & 2:
        data = data.replace(b"\xff\0", b"\xff")
    data = data[bool(flags & grouped) + 4 * bool(flags & sized) :]
    if flags & encrypted:
        return None
    if not flags & deflated:
        return data
    with suppress(zlib.error):
        inflater = zlib.decompressobj()
        data = inflater.decompress(data, min(_MAX_INFLATED, 64 * len(data) + 1))
        return data if inflater.eof else None
    return None


def _read_frame(metadata: Metadata, name: str, data: bytes) -> bool:
    if name in ("APIC", "PIC"):
        rest = data[4:] if name == "PIC" else data[1:].partition(b"\0")[2]
        description, image = _take_text(data[:1], rest[1:])
        stated = decode_text(data[1:200]) if name == "APIC" else ""
        mime_type = stated if "/" in stated else image_type(image)
        metadata.pictures.append(Picture(int.from_bytes(rest[:1]), mime_type, description, image))
    elif name in ("UFID", "UFI") and data.startswith(_MUSICBRAINZ):
        metadata.add("musicbrainz_trackid", decode_text(data[len(_MUSICBRAINZ) :]))
    elif name in ("TXXX", "TXX", *_PROSE_FRAMES):
        description, *values = _texts(data[:1] + data[4:] if name in _PROSE_FRAMES else data) or [""]
        is_lyrics = ID3_KEYS.get(name) == "lyrics"
        for value in values:
            metadata.add("lyrics" if is_lyrics else description or "comment", value)
    elif name in _PEOPLE_FRAMES:
        texts = _texts(data)
        for role, person in zip(texts[::2], texts[1::2], strict=False):
            metadata.add(_ROLES.get(role, "performer"), person if role in _ROLES else f"{person} ({role})")
    elif key := ID3_KEYS.get(name):
        for value in [decode_text(data)] if name.startswith("W") else _texts(data):
            number = re.fullmatch(r"\((\d{1,3})\)|(\d{1,3})", value) if key == "genre" else None
            metadata.add(key, genre_name(int(number[1] or number[2])) if number else value)
    else:
        return False
    return True


def _read_chapter(data: bytes, version: int) -> chapters.Chapter:
    fields = data.partition(b"\0")[2]
    title = dict(_frames(fields[_CHAPTER.size :], version)).get("TIT2", b"")
    return chapters.Chapter(int.from_bytes(fields[:4]), "".join(_texts(title)))


def _texts(data: bytes) -> list[str]:
    texts, rest = list[str](), data[1:]
    while rest and len(texts) < 1024:
        text, rest = _take_text(data[:1], rest)
        texts.append(text)
    return texts


def _take_text(encoding: bytes, data: bytes) -> tuple[str, bytes]:
    """The first text and what follows it. Taggers call any code page Latin-1, so that is not believed."""
    if encoding not in (b"\1", b"\2"):
        text, _, rest = data.partition(b"\0")
        return decode_any(text), rest
    match = re.match(rb"(?:..)*?(?=\0\0|\0?\Z)", data, re.DOTALL)
    text = match[0] if match else data
    return decode_any(text, "utf-16" if encoding == b"\1" else "utf-16-be"), data[len(text) + 2 :]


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


def can_carry(native: Native) -> bool:
    return native.family == "id3" and len(native.name) == 4


def _text_frame(key: str, values: list[str]) -> bytes:
    name = ID3_FRAMES.get(key, "")
    if name in _PROSE_FRAMES:
        return _frame(name, _UTF8 + b"XXX" + _joined("", "\n".join(values)))
    if key == "musicbrainz_trackid" and len(values) == 1:
        return _frame("UFID", _MUSICBRAINZ + encode_text(values[0]))
    if name.startswith("W"):
        return b"".join(_frame(name, encode_text(value)) for value in values)
    if name:
        return _frame(name, _UTF8 + _joined(*values))
    return _frame("TXXX", _UTF8 + _joined(DESCRIPTIONS.get(key, key.upper()), *values))


def _chapter_frames(found: list[chapters.Chapter], milliseconds: int) -> bytes:
    names = [b"ch%d\0" % number for number in range(len(found))]
    times = [min(time, _UNSET) for time in (*(chapter.milliseconds for chapter in found), milliseconds)]
    frames = (
        [_frame("CTOC", b"toc\0\3" + bytes([len(names)]) + b"".join(names))] if 0 < len(names) < 256 else []
    )
    for name, chapter, (start, stop) in zip(names, found, pairwise(times), strict=True):
        title = _frame("TIT2", _UTF8 + encode_text(chapter.title))
        frames.append(_frame("CHAP", name + _CHAPTER.pack(start, max(start, stop), _UNSET, _UNSET) + title))
    return b"".join(frames)


def _joined(*texts: str) -> bytes:
    return b"\0".join(map(encode_text, texts))


def _frame(name: str, body: bytes) -> bytes:
    return name.encode() + to_synchsafe(len(body)) + b"\0\0" + body
