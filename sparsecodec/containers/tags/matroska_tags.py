"""The elements of a Matroska file (RFC 9559): its tracks, tags, chapters and attachments.

element   ID, size, body. A number shows its length by its leading zeros; a size of all ones is unknown.
"""

from collections.abc import Iterator

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.tags import chapters
from sparsecodec.containers.tags.metadata import FRONT_COVER, Metadata, Native, Picture
from sparsecodec.containers.tags.text import decode_text

_SEGMENT, _INFO, TRACKS = 0x18538067, 0x1549A966, 0x1654AE6B
_TAGS, _CHAPTERS, _ATTACHMENTS = 0x1254C367, 0x1043A770, 0x1941A469
DESCRIBING = (_INFO, TRACKS, _TAGS, _CHAPTERS, _ATTACHMENTS)
_TITLE, _TRACK, _CODEC = 0x7BA9, 0xAE, 0x86
_TAG, _TARGETS, _LEVEL, _CHAPTER_TARGET, _SIMPLE_TAG, _NAME, _TEXT = (
    0x7373,
    0x63C0,
    0x68CA,
    0x63C4,
    0x67C8,
    0x45A3,
    0x4487,
)
_EDITION, _CHAPTER, _START, _DISPLAY, _CHAPTER_TITLE = 0x45B9, 0xB6, 0x91, 0x80, 0x85
_FILE, _FILE_NAME, _MIME_TYPE, _FILE_DATA = 0x61A7, 0x466E, 0x4660, 0x465C
_ALBUM_LEVEL, _TRACK_LEVEL = 50, 30
_ALBUM_KEYS = {"title": "album", "artist": "albumartist"}
_STATISTICS = ("duration", "bps", "number_of_", "_statistics")


def walk(view: View, offset: int = 0) -> Iterator[tuple[int, int, int, int]]:
    """Each element's ID, start, start of its body, and end. A segment or an endless element is entered."""
    while len(head := view.read(offset, 12)) >= 2:
        name_bytes = 9 - head[0].bit_length()
        size_bytes = 9 - int.from_bytes(head[name_bytes : name_bytes + 1]).bit_length()
        if name_bytes > 4 or size_bytes > 8:
            return
        name, unknown = int.from_bytes(head[:name_bytes]), (1 << 7 * size_bytes) - 1
        size = int.from_bytes(head[name_bytes : name_bytes + size_bytes]) & unknown
        body = offset + name_bytes + size_bytes
        stop = body if name == _SEGMENT or size == unknown else body + size
        yield name, offset, body, stop
        offset = stop


def codecs(tracks: bytes) -> list[str]:
    return [_text(track, _CODEC) for track in _all(tracks, _TRACK)]


def read(elements: bytes) -> Metadata:
    metadata = Metadata()
    metadata.add("title", _text(_first(elements, _INFO), _TITLE))
    tags = _all(elements, _TAGS, _TAG)
    levels = [int.from_bytes(_first(tag, _TARGETS, _LEVEL)[:8]) for tag in tags]
    for tag, level in zip(tags, levels, strict=True):
        is_of_album = level == _ALBUM_LEVEL and _TRACK_LEVEL in levels
        for simple in _all(tag, _SIMPLE_TAG):
            key, text = _text(simple, _NAME).lower(), _text(simple, _TEXT)
            if any(_first(tag, _TARGETS, _CHAPTER_TARGET)) or not text or _first(simple, _SIMPLE_TAG):
                metadata.natives.append(Native("matroska", f"{key.upper()} tag"))
            elif not key.startswith(_STATISTICS) and (key, text) not in metadata.tags[:1]:
                metadata.add(_ALBUM_KEYS.get(key, key) if is_of_album else key, text)
    metadata.tags += chapters.to_tags(
        chapters.Chapter(
            int.from_bytes(_first(one, _START)[:8]) // 10**6, _text(one, _DISPLAY, _CHAPTER_TITLE)
        )
        for one in _all(_first(elements, _CHAPTERS, _EDITION), _CHAPTER)
    )
    for file in _all(elements, _ATTACHMENTS, _FILE):
        name, mime_type = _text(file, _FILE_NAME), _text(file, _MIME_TYPE)
        if mime_type.startswith("image/"):
            role = FRONT_COVER if name.lower().startswith("cover") else 0
            metadata.pictures.append(Picture(role, mime_type, name, _first(file, _FILE_DATA)))
        else:
            metadata.natives.append(Native("matroska", f"attachment {name}"))
    return metadata


def _all(data: bytes, *path: int) -> list[bytes]:
    found = [data]
    for step in path:
        found = [
            each[body:stop] for each in found for name, _, body, stop in walk(View.of(each)) if name == step
        ]
    return found


def _first(data: bytes, *path: int) -> bytes:
    return next(iter(_all(data, *path)), b"")


def _text(data: bytes, *path: int) -> str:
    return decode_text(_first(data, *path))
