"""A caller's tags as the edits that a stream stores, and those edits applied to a source's tags."""

import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from bitstream.stream.tag_edits import TagEdits
from sparsecodec.containers.tags.kept_bytes import KeptBytes
from sparsecodec.containers.tags.metadata import Metadata, Picture
from sparsecodec.containers.tags.recorders import notes

TagValue = str | float
Tags = Mapping[str, TagValue | Iterable[TagValue] | None]

_KEY = re.compile(r"[ -<>-}]+")  # what a Vorbis comment allows, so that every conversion can hold it


def edits_of(tags: Tags | None) -> TagEdits:
    """A list repeats its key, a number is stored as its text, and None removes the key."""
    if tags is not None and not isinstance(tags, Mapping):
        raise TypeError(f"tags must map names to values, not be a {type(tags).__name__}")
    edited: dict[str, tuple[str, ...]] = {}
    for key, given in (tags or {}).items():
        if not isinstance(key, str):
            raise TypeError(f"the name of a tag must be a str, not {key!r}")
        is_many = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
        listed: Any = given if is_many else [given]
        values = () if given is None else tuple(_text(key, value) for value in listed)
        if values and not _KEY.fullmatch(key):
            raise ValueError(f"the name of a tag must be printable ASCII without = or ~, not {key!r}")
        name = key.lower().encode(errors="replace").decode()
        edited[name] = edited.get(name, ()) + values
    return TagEdits(edited)


def _text(key: str, value: object) -> str:
    if not isinstance(value, str | numbers.Real):
        raise TypeError(
            f"the tag {key!r} must be text, a number or a list of them, not {type(value).__name__}"
        )
    text = str(value)
    if re.search("[\0\ud800-\udfff]", text):
        raise ValueError(f"the tag {key!r} must be valid Unicode without NUL, not {text[:60]!r}")
    return text


def with_edits(metadata: Metadata, edits: TagEdits) -> Metadata:
    """An edited key keeps its place among the others. A recorder's chunks get the new values too."""
    waiting = dict(edits.tags)
    tags = []
    for key, value in metadata.tags:
        values = waiting.pop(key, ()) if key in edits.tags else (value,)
        tags += [(key, each) for each in values]
    tags += [(key, value) for key, values in waiting.items() for value in values]
    pictures = [Picture(*picture) for picture in edits.pictures]
    pictures += [picture for picture in metadata.pictures if keeps_role(edits, picture.role)]
    natives = [notes.edited(native, edits.tags) for native in metadata.natives]
    return replace(metadata, tags=tags, pictures=pictures, natives=natives)


class EditedBytes(KeptBytes):
    """What a conversion takes its tags from, when they have been edited."""

    edits: TagEdits

    @classmethod
    def of(cls, kept: KeptBytes, edits: TagEdits) -> KeptBytes:
        edited = cls(*kept)
        edited.edits = edits
        return edited if edits else kept

    def stored_file(self) -> None:
        """The file that WavPack stored does not have the edits, so a new one is written."""

    def metadata(self) -> Metadata:
        return with_edits(KeptBytes(*self).metadata(), self.edits)


def keeps_role(edits: TagEdits, role: int) -> bool:
    """Whether the source's pictures of this role are still there."""
    return not edits.drops_pictures and all(picture[0] != role for picture in edits.pictures)


def effective(edits: TagEdits, source: Metadata, *, has_sheet_beside: bool = False) -> TagEdits:
    """`edits` without those that only repeat what the source says.

    A disc image keeps every removal, because its tracks could get that key from the cue sheet.
    """
    known = source.grouped()
    is_image = has_sheet_beside or "cuesheet" in known or bool(edits.tags.get("cuesheet"))
    tags = {
        key: values
        for key, values in edits.tags.items()
        if list(values) != known.get(key, []) or (is_image and not values and key != "cuesheet")
    }
    if with_edits(source, edits).pictures == source.pictures:
        return TagEdits(tags)
    return TagEdits(tags, edits.pictures, edits.drops_pictures and bool(source.pictures))
