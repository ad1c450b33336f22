"""Tags and pictures in the one form that every container is read into and written from."""

from dataclasses import dataclass, field
from typing import NamedTuple

FRONT_COVER = 3
# Other formats' names for what Vorbis comments call:
_SYNONYMS = {
    **dict.fromkeys(("year", "recorded date"), "date"),
    **dict.fromkeys(("track", "track number"), "tracknumber"),
    **dict.fromkeys(("album artist", "album_artist"), "albumartist"),
    "track_total": "tracktotal",
    "disc": "discnumber",
    "disc_total": "disctotal",
    "comments": "comment",
}
_IMAGE_TYPES = {b"\xff\xd8": "image/jpeg", b"\x89PNG": "image/png", b"GIF8": "image/gif", b"BM": "image/bmp"}


class Picture(NamedTuple):
    role: int  # the picture types of ID3v2, which FLAC shares
    mime_type: str
    description: str
    data: bytes


@dataclass
class Metadata:
    """Keys are Vorbis comment names in lower case, and may repeat."""

    tags: list[tuple[str, str]] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    channel_mask: int | None = None  # the speaker bits of WAVE_FORMAT_EXTENSIBLE

    def add(self, key: str, value: str) -> None:
        """Add a tag of another format under its Vorbis name. Empty ones are left out."""
        if key and value:
            self.tags.append((_SYNONYMS.get(key.lower(), key.lower()), value))

    def merge(self, other: "Metadata") -> None:
        """Take what `other` adds. Files often say the same in two kinds of tag."""
        known = {key for key, _ in self.tags}
        self.tags += [(key, value) for key, value in other.tags if key not in known]
        images = {picture.data for picture in self.pictures}
        self.pictures += [picture for picture in other.pictures if picture.data not in images]
        if self.channel_mask is None:
            self.channel_mask = other.channel_mask

    def grouped(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for key, value in self.tags:
            groups.setdefault(key, []).append(value)
        return groups

    def joined(self) -> dict[str, str]:
        """One value a key, for where a key cannot repeat."""
        return {key: "; ".join(values) for key, values in self.grouped().items()}


def image_type(image: bytes) -> str:
    return next((name for magic, name in _IMAGE_TYPES.items() if image.startswith(magic)), "image/")


def decode_text(data: bytes) -> str:
    """Text up to the first NUL. Chunks name no encoding: it is UTF-8 or, in older files, Windows-1252."""
    data = data.partition(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace").strip()
