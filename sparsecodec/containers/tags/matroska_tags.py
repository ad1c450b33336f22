"""The tracks, tags, chapters and attachments of a Matroska file (RFC 9559)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.tags import chapters, ebml
from sparsecodec.containers.tags.metadata import FRONT_COVER, PAST_THE_LIMITS, Metadata, Native, Picture
from sparsecodec.containers.tags.text import decode_text

DESCRIBING = (ebml.INFO, ebml.TRACKS, ebml.TAGS, ebml.CHAPTERS, ebml.ATTACHMENTS)
TRACK, CODEC, AUDIO = 0xAE, 0x86, 0xE1
_TITLE = 0x7BA9
_TAG, _SIMPLE_TAG, _NAME, _TEXT = 0x7373, 0x67C8, 0x45A3, 0x4487
_TARGETS, _LEVEL, _LEVEL_NAME, _CHAPTER_TARGET = 0x63C0, 0x68CA, 0x63CA, 0x63C4
_EDITION, _CHAPTER, _START, _DISPLAY, _CHAPTER_TITLE = 0x45B9, 0xB6, 0x91, 0x80, 0x85
_FILE, _FILE_NAME, _MIME_TYPE, _FILE_DATA = 0x61A7, 0x466E, 0x4660, 0x465C
_PARENTS = {*DESCRIBING, TRACK, AUDIO, _TAG, _TARGETS, _SIMPLE_TAG, _EDITION, _CHAPTER, _DISPLAY, _FILE}
_MAX_DEPTH = 5  # that of a chapter's title
_MAX_ELEMENTS = 1 << 18  # some 60,000 tags

_ALBUM_LEVEL, _TRACK_LEVEL = 50, 30  # A tag that states no level is of the album.
_ALBUM_KEYS = {"title": "album", "artist": "albumartist", "part_number": "discnumber"}
_STATISTICS = ("duration", "bps", "number_of_", "_statistics")


@dataclass(slots=True)
class TagElement:
    """An element with its children, or else its body."""

    body: bytes = b""
    children: dict[int, list["TagElement"]] = field(default_factory=dict)

    def all(self, *path: int) -> list["TagElement"]:
        found = [self]
        for name in path:
            found = [child for node in found for child in node.children.get(name, [])]
        return found

    def first(self, *path: int) -> "TagElement":
        return next(iter(self.all(*path)), TagElement())

    def text(self, *path: int) -> str:
        return decode_text(self.first(*path).body)

    def number(self, *path: int) -> int:
        return int.from_bytes(self.first(*path).body[:8])


def parse(elements: bytes) -> tuple[TagElement, bool]:
    """The tree of the elements, and whether it has them all."""
    view, root = View.of(elements), TagElement()
    steps = _grow(root, view, range(len(elements)), _MAX_DEPTH)
    return root, sum(islice(steps, _MAX_ELEMENTS)) < _MAX_ELEMENTS


def _grow(parent: TagElement, view: View, span: range, depth: int) -> Iterator[int]:
    """Add the elements in `span` to `parent`, and yield 1 for each."""
    for element in ebml.walk(view, span.start, span.stop):
        node = TagElement()
        inside = range(element.body, min(element.stop, span.stop))
        parent.children.setdefault(element.name, []).append(node)
        yield 1
        if element.name in _PARENTS and depth:
            yield from _grow(node, view, inside, depth - 1)
        else:
            node.body = view.read(inside.start, len(inside))


def codecs(tracks: bytes) -> list[str]:
    """Of each track in the body of the Tracks element."""
    return [track.text(CODEC) for track in parse(tracks)[0].all(TRACK)]


def read(elements: bytes) -> Metadata:
    root, is_whole = parse(elements)
    metadata = _read_tags(root)
    metadata.tags += chapters.to_tags(
        chapters.Chapter(chapter.number(_START) // 10**6, chapter.text(_DISPLAY, _CHAPTER_TITLE))
        for chapter in metadata.limited(root.first(ebml.CHAPTERS, _EDITION).all(_CHAPTER), _text_bytes)
    )
    for file in metadata.limited(root.all(ebml.ATTACHMENTS, _FILE), _text_bytes):
        name, mime_type = file.text(_FILE_NAME), file.text(_MIME_TYPE)
        if mime_type.startswith("image/"):
            role = FRONT_COVER if name.lower().startswith("cover") else 0
            metadata.pictures.append(Picture(role, mime_type, name, file.first(_FILE_DATA).body))
        else:
            metadata.natives.append(Native("matroska", f"attachment {name}"))
    if not is_whole:
        metadata.natives.append(PAST_THE_LIMITS)
    return metadata


def _read_tags(root: TagElement) -> Metadata:
    metadata = Metadata()
    file_title = root.text(ebml.INFO, _TITLE)
    tags = root.all(ebml.TAGS, _TAG)
    has_track_level = any(_level(tag) == _TRACK_LEVEL for tag in tags)
    for tag in tags:
        level = _level(tag)
        is_of_chapter = bool(tag.number(_TARGETS, _CHAPTER_TARGET))
        states_level = bool(tag.all(_TARGETS, _LEVEL) or tag.all(_TARGETS, _LEVEL_NAME))
        for simple in metadata.limited(tag.all(_SIMPLE_TAG), _text_bytes):
            key, text = simple.text(_NAME).lower(), simple.text(_TEXT)
            is_of_collection = level > _ALBUM_LEVEL and key in _ALBUM_KEYS
            if is_of_chapter or is_of_collection or not text or simple.all(_SIMPLE_TAG):
                metadata.natives.append(Native("matroska", f"{key.upper()} tag"))
            elif not key.startswith(_STATISTICS):
                # FFmpeg writes a track's tags with no level, so the album's level alone proves nothing.
                is_album_title = key == "title" and (states_level or file_title not in ("", text))
                is_of_album = level == _ALBUM_LEVEL and (has_track_level or is_album_title)
                metadata.add(_ALBUM_KEYS.get(key, key) if is_of_album else key, text)
    titles = metadata.grouped().get("title", [])
    repeats_album = bool(titles) and ("album", file_title) in metadata.tags
    if file_title and file_title not in titles and not repeats_album:
        metadata.tags.insert(0, ("title", file_title))
    return metadata


def _level(tag: TagElement) -> int:
    return tag.number(_TARGETS, _LEVEL) or _ALBUM_LEVEL


def _text_bytes(item: TagElement) -> int:
    """Of a tag, a chapter or an attachment."""
    paths = ((_NAME,), (_TEXT,), (_DISPLAY, _CHAPTER_TITLE), (_FILE_NAME,))
    return sum(len(item.first(*path).body) for path in paths)
