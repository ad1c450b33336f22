"""The packet after the header that says how the tags differ from the source's, in the fields of fields.py.

edits     drops pictures (0 or 1), number of keys, each key, number of pictures, each picture
key       its name, number of values, each value
picture   role, MIME type, description, image
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bitstream.errors import DamagedStreamError
from bitstream.limits import MAX_METADATA_BYTES, check_limit
from bitstream.stream.fields import FieldReader, FieldWriter
from bitstream.stream.packets import Kind, Packet

_MAX_ITEMS = 1 << 16  # keys, values and pictures together

StoredPicture = tuple[int, str, str, bytes]


@dataclass(frozen=True)
class TagEdits:
    """A key's values replace the source's, so a key without values is removed.

    A picture replaces the source's pictures of its role. With `drops_pictures`, none of the source's is left.
    """

    tags: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    pictures: tuple[StoredPicture, ...] = ()
    drops_pictures: bool = False

    def __bool__(self) -> bool:
        return bool(self.tags or self.pictures or self.drops_pictures)

    def then(self, later: "TagEdits") -> "TagEdits":
        """The edits that do what these and then `later` do."""
        roles = {picture[0] for picture in later.pictures}
        kept = () if later.drops_pictures else tuple(each for each in self.pictures if each[0] not in roles)
        return TagEdits(
            {**self.tags, **later.tags}, kept + later.pictures, self.drops_pictures or later.drops_pictures
        )

    def to_packet(self) -> Packet:
        _check_items(len(self.tags) + sum(map(len, self.tags.values())) + len(self.pictures))
        fields = FieldWriter()
        fields.number(self.drops_pictures, len(self.tags))
        for key, values in self.tags.items():
            fields.blob(key.encode())
            fields.number(len(values))
            for value in values:
                fields.blob(value.encode())
        fields.number(len(self.pictures))
        for role, mime_type, description, image in self.pictures:
            fields.number(role)
            for part in (mime_type.encode(), description.encode(), image):
                fields.blob(part)
        packet = Packet(Kind.EDITS, bytes(fields.data))
        check_limit("the size of the edited tags and pictures", packet.size, MAX_METADATA_BYTES)
        return packet

    @classmethod
    def parse(cls, packet: Packet, size: int) -> "TagEdits":
        """`size` is what the header says of the packet."""
        if (packet.kind, packet.size) != (Kind.EDITS, size):
            raise DamagedStreamError("the tag edits are missing")
        fields = FieldReader(packet.body)
        items = 0

        def counted() -> range:
            nonlocal items
            count = fields.number()
            items = _check_items(items + count)
            return range(count)

        drops_pictures = bool(fields.within("the flag that drops pictures", 0, 1))
        tags = {_text(fields): tuple(_text(fields) for _ in counted()) for _ in counted()}
        pictures = tuple(
            (fields.within("a picture's role", 0, 255), _text(fields), _text(fields), bytes(fields.blob()))
            for _ in counted()
        )
        fields.finish()
        return cls(tags, pictures, drops_pictures)


NO_EDITS = TagEdits()


def _check_items(count: int) -> int:
    return check_limit("the number of edited keys, values and pictures", count, _MAX_ITEMS)


def _text(fields: FieldReader) -> str:
    try:
        return str(fields.blob(), "utf-8")
    except UnicodeDecodeError:
        raise DamagedStreamError("an edited tag is not UTF-8") from None
