"""Tags and pictures in the one form that every container is read into and written from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple, TypeVar

from sparsecodec.containers.tags.names import TOTALS, own_name

FRONT_COVER = 3
# A stream of 80 kB can unpack to 64 MiB of tags, so reading stops after this many frames, chunks and values.
MAX_ITEMS = 1 << 16
_TEXT_BYTES_AN_ITEM = 256  # A long text counts as several items, so all texts together are at most 16 MiB.
_Item = TypeVar("_Item")
CHUNK_FAMILIES = ("wav", "rifx", "aiff", "caf")
_DESCRIPTIONS = {
    **dict.fromkeys(CHUNK_FAMILIES, "the {} chunk"),
    "id3": "the ID3 frame {}",
    "ape": "the APE item {}",
    "mp4": "the MP4 {}",
}
_IMAGE_TYPES = {b"\xff\xd8": "image/jpeg", b"\x89PNG": "image/png", b"GIF8": "image/gif", b"BM": "image/bmp"}


class Picture(NamedTuple):
    role: int  # the picture types of ID3v2, which FLAC shares
    mime_type: str
    description: str
    data: bytes


class Native(NamedTuple):
    """An item, such as a chunk, that only the formats of its `family` can hold as it is."""

    family: str
    name: str
    body: bytes = b""
    tags: tuple[tuple[str, str], ...] = ()  # that were read from it
    is_told: bool = False  # whether the rest of the metadata says all that it says

    @property
    def description(self) -> str:
        return _DESCRIPTIONS.get(self.family, "the {}").format(self.name.strip())


PAST_THE_LIMITS = Native("", "tags and pictures past the limits on their number and size")


@dataclass
class Metadata:
    """Keys are Vorbis comment names in lower case, and may repeat."""

    tags: list[tuple[str, str]] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    channel_mask: int | None = None  # the speaker bits of WAVE_FORMAT_EXTENSIBLE
    channel_order: list[int] = field(default_factory=list)  # the channel for each bit; empty: in order
    is_ambisonic: bool = False
    natives: list[Native] = field(default_factory=list)
    items_read: int = field(default=0, compare=False, repr=False)

    def admits(self, text_bytes: int = 0) -> bool:
        """Count one more item, and say whether it may be read. If not, a native item names the loss."""
        self.items_read += max(text_bytes // _TEXT_BYTES_AN_ITEM, 1)
        if self.items_read > MAX_ITEMS and self.natives[-1:] != [PAST_THE_LIMITS]:
            self.natives.append(PAST_THE_LIMITS)
        return self.items_read <= MAX_ITEMS

    def limited(
        self, items: Iterable[_Item], text_bytes: Callable[[_Item], int] = lambda _: 0
    ) -> Iterator[_Item]:
        """`items`, for as long as they are admitted. Every loop over a file's tags goes through this."""
        return takewhile(lambda item: self.admits(text_bytes(item)), items)

    def add(self, key: str, value: str) -> None:
        """Add a tag of another format under its Vorbis name. Empty ones are left out."""
        key = own_name(key)
        number, _, total = value.partition("/")
        if key in TOTALS and number.isdecimal() and total.isdecimal():
            self.tags += [(key, number), (TOTALS[key], total)]
        elif key and value:
            self.tags.append((key, value))

    def merge(self, other: "Metadata") -> None:
        """Take what `other` adds. Files often say the same in two kinds of tag."""
        self.merge_all([other])

    def merge_all(self, others: Iterable["Metadata"]) -> None:
        """Merge one after the other, and take no more of them once the limit on items is reached."""
        keys = {key for key, _ in self.tags}
        images = {picture.data for picture in self.pictures}
        for other in self.limited(others):
            self.tags += [(key, value) for key, value in other.tags if key not in keys]
            keys.update(key for key, _ in other.tags)
            self.pictures += [picture for picture in other.pictures if picture.data not in images]
            images.update(picture.data for picture in other.pictures)
            if self.channel_mask is None:
                self.channel_mask = other.channel_mask
                self.channel_order = other.channel_order
            self.is_ambisonic |= other.is_ambisonic
            self.natives += other.natives
            self.items_read += other.items_read
        self.natives = list(dict.fromkeys(self.natives))

    def without(self, other: "Metadata") -> "Metadata":
        """The tags, pictures and native items that `other` does not have."""
        tags = set(other.tags)
        pictures = set(other.pictures)
        natives = set(other.natives)
        return Metadata(
            [tag for tag in self.tags if tag not in tags],
            [picture for picture in self.pictures if picture not in pictures],
            is_ambisonic=self.is_ambisonic and not other.is_ambisonic,
            natives=[native for native in self.natives if native not in natives],
        )

    def says_the_same(self, other: "Metadata") -> bool:
        """Whether both have the same tags, pictures and native items, in any order."""
        return self.without(other) == other.without(self) == Metadata()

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
