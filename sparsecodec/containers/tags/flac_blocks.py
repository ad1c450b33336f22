"""FLAC's metadata blocks (RFC 9639, section 8).

fLaC             then blocks: a bit that marks the last, 7 bits of type, 24 bits of size, the body
STREAMINFO       block sizes, frame sizes, rate, channels, bits, length, MD5
VORBIS_COMMENT   a vendor, a count, then KEY=value; each text follows its size, little-endian
PICTURE          role, MIME type, description, four numbers about the image, the image; big-endian
"""

import struct
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Literal, NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_METADATA_BYTES, check_limit
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.tags.metadata import MAX_ITEMS, Metadata, Native, Picture
from sparsecodec.containers.tags.text import decode_any

MAGIC = b"fLaC"
STREAMINFO, PADDING, APPLICATION, SEEKTABLE, VORBIS_COMMENT, CUESHEET, PICTURE = range(7)
_LAST = 0x80
HEAD_BYTES = 4
_MAX_BLOCKS = 1 << 16
_STREAMINFO = struct.Struct(">HH6xQ16s")
_LENGTH_BITS = 36
_MASK_KEY = "waveformatextensible_channel_mask"
MAX_BODY = (1 << 24) - 1
_BLOCK_NAMES = {APPLICATION: "APPLICATION block", CUESHEET: "cue sheet"}
_VENDOR = b"sparsecodec"


class Block(NamedTuple):
    type: int
    body: bytes


class BlockPlace(NamedTuple):
    start: int
    size: int
    type: int
    is_last: bool


class StreamInfo(NamedTuple):
    block_length: int  # the longest
    audio: AudioFormat
    rows: int | None
    md5: bytes | None

    @classmethod
    def parse(cls, body: bytes) -> "StreamInfo":
        if len(body) < _STREAMINFO.size:
            raise UnsupportedInputError("it is damaged: its STREAMINFO is cut short")
        _, block_length, fields, md5 = _STREAMINFO.unpack_from(body)
        bits = (fields >> _LENGTH_BITS & 31) + 1
        audio = AudioFormat(fields >> 44, (fields >> 41 & 7) + 1, "signed", (bits + 7) // 8, bits)
        return cls(block_length, audio, fields % (1 << _LENGTH_BITS) or None, md5 if any(md5) else None)

    def to_block(self) -> Block:
        audio = self.audio
        fields = int(audio.sample_rate) << 44 | (audio.channels - 1) << 41 | (audio.bits - 1) << _LENGTH_BITS
        if self.rows is not None and self.rows < 1 << _LENGTH_BITS:
            fields |= self.rows
        md5 = self.md5 or bytes(16)
        return Block(STREAMINFO, _STREAMINFO.pack(self.block_length, self.block_length, fields, md5))


class Lead(NamedTuple):
    """What precedes the frames."""

    blocks: list[Block]  # without padding and seek tables, which describe the file and not its audio
    stop: int
    has_end: bool
    is_complete: bool  # whether all blocks were there, and had room


def read_blocks(view: View, origin: int) -> Lead:
    """The largest blocks are left unread, if all of them would take more than MAX_METADATA_BYTES."""
    places = list(block_places(view, origin))
    has_end = bool(places) and places[-1].is_last
    stop = places[-1].start + places[-1].size if places else origin + len(MAGIC)
    spans = [place for place in places if place.type not in (PADDING, SEEKTABLE)]
    held = [spans[place] for place in _places_with_room([span.size for span in spans])]
    blocks = [Block(span.type, view.read(span.start, span.size)) for span in held]
    return Lead(blocks, stop, has_end, is_complete=has_end and len(held) == len(spans))


def block_places(view: View, origin: int) -> Iterator[BlockPlace]:
    """Of the whole blocks that follow the magic at `origin`."""
    offset = origin + len(MAGIC)
    for _ in range(_MAX_BLOCKS):
        head = view.read(offset, HEAD_BYTES)
        size = int.from_bytes(head[1:])
        offset += HEAD_BYTES + size
        if offset > view.horizon:
            return
        yield BlockPlace(offset - size, size, head[0] & ~_LAST, bool(head[0] & _LAST))
        if head[0] & _LAST:
            return


def fitting(blocks: list[Block]) -> list[Block]:
    """`blocks` without the largest, if they are too large for a FLAC or for a reader of tags."""
    return [blocks[place] for place in _places_with_room([len(block.body) for block in blocks])]


def _places_with_room(sizes: list[int]) -> list[int]:
    room = MAX_METADATA_BYTES - len(MAGIC)
    places = []
    for place in sorted(range(len(sizes)), key=sizes.__getitem__):
        room -= HEAD_BYTES + sizes[place]
        if room >= 0 and sizes[place] <= MAX_BODY:
            places.append(place)
    return sorted(places)


def pack_blocks(blocks: list[Block]) -> bytes:
    parts = [MAGIC]
    for number, block in enumerate(blocks, 1):
        parts += [block_head(block.type, len(block.body), is_last=number == len(blocks)), block.body]
    return b"".join(parts)


def block_head(type: int, size: int, *, is_last: bool) -> bytes:
    check_limit("the size of one picture, or of all tags, in a FLAC", size, MAX_BODY)
    return bytes([_LAST * is_last | type]) + size.to_bytes(3, "big")


def to_metadata(blocks: list[Block]) -> Metadata:
    metadata = Metadata()
    for block in metadata.limited(blocks):
        if block.type == VORBIS_COMMENT:
            for comment in metadata.limited(_comments(block.body), len):
                key, value = _tag_of(comment)
                if key == _MASK_KEY:
                    metadata.channel_mask = _parse_mask(value)
                else:
                    metadata.tags.append((key, value))
        elif block.type == PICTURE:
            mime_type, offset = _take(block.body, 4, "big")
            description, offset = _take(block.body, offset, "big")
            image, _ = _take(block.body, offset + 16, "big")
            if metadata.admits(len(mime_type) + len(description)):
                role = int.from_bytes(block.body[:4])
                metadata.pictures.append(Picture(role, decode_any(mime_type), decode_any(description), image))
        elif block.type != STREAMINFO:
            metadata.natives.append(_native(block))
    return metadata


def with_metadata(blocks: list[Block], metadata: Metadata) -> list[Block]:
    """Add what `blocks` do not say yet. What they do say stays as it is spelled."""
    known = to_metadata(blocks)
    said = set(known.tags)
    pictures = set(known.pictures)
    tags = [tag for tag in metadata.tags if tag not in said]
    if known.channel_mask is None and metadata.channel_mask is not None:
        tags.append((_MASK_KEY, f"0x{metadata.channel_mask:04X}"))
    if tags:
        comments = _all_comments(blocks) + [_comment_of(*tag) for tag in tags]
        blocks = [*(block for block in blocks if block.type != VORBIS_COMMENT), _comment_block(comments)]
    return blocks + [picture_block(picture) for picture in metadata.pictures if picture not in pictures]


def carrying(blocks: list[Block], metadata: Metadata) -> tuple[list[Block], Metadata]:
    """The blocks that say `metadata`, and what of it they cannot say.

    `blocks` are the source's own. Whatever of them is still true stays as it is spelled.
    """
    items = {*metadata.pictures, *metadata.natives}

    def is_true(block: Block) -> bool:
        told = to_metadata([block])
        return items.issuperset([*told.pictures, *told.natives])

    kept = [block for block in blocks if is_true(block)]
    if to_metadata(kept).tags != metadata.tags:
        others = [block for block in kept if block.type != VORBIS_COMMENT]
        kept = [comments_saying(kept, metadata.tags), *others]
    pictures = [picture for picture in metadata.pictures if len(picture_block(picture).body) <= MAX_BODY]
    told = replace(to_metadata(kept), tags=metadata.tags, pictures=pictures)
    return with_metadata(kept, replace(metadata, tags=[], pictures=pictures)), metadata.without(told)


def comments_saying(blocks: list[Block], tags: list[tuple[str, str]]) -> Block:
    """One block with `tags`. A key keeps its place in `blocks`, and an unchanged one its spelling."""
    old = [(_tag_of(comment), comment) for comment in _all_comments(blocks)]
    said = Metadata([tag for tag, _ in old]).grouped()
    wanted = Metadata(tags).grouped()
    changed = {key: values for key, values in wanted.items() if values != said.get(key)}
    unchanged = (wanted.keys() - changed.keys()) | {_MASK_KEY}
    comments = []
    for (key, _), comment in old:
        comments += (
            [comment] if key in unchanged else [_comment_of(key, each) for each in changed.pop(key, ())]
        )
    comments += [_comment_of(key, value) for key, value in tags if key in changed]
    vendors = (_take(block.body, 0, "little")[0] for block in blocks if block.type == VORBIS_COMMENT)
    return _comment_block(comments, next(vendors, _VENDOR))


def _tag_of(comment: bytes) -> tuple[str, str]:
    key, _, value = decode_any(comment).partition("=")
    return key.lower(), value


def _comment_of(key: str, value: str) -> bytes:
    return f"{_legal_key(key)}={value}".encode(errors="replace")


def _native(block: Block) -> Native:
    return Native("flac", _BLOCK_NAMES.get(block.type, f"FLAC block of type {block.type}"), block.body)


def _all_comments(blocks: list[Block]) -> list[bytes]:
    texts = (text for block in blocks if block.type == VORBIS_COMMENT for text in _comments(block.body))
    return list(islice(texts, MAX_ITEMS))


def _comments(body: bytes) -> Iterator[bytes]:
    _, offset = _take(body, 0, "little")
    count = int.from_bytes(body[offset : offset + 4], "little")
    offset += 4
    for _ in range(count):
        comment, offset = _take(body, offset, "little")
        if offset > len(body):
            return
        yield comment


def _comment_block(comments: list[bytes], vendor: bytes = _VENDOR) -> Block:
    texts = b"".join(_sized(comment, "little") for comment in comments)
    return Block(VORBIS_COMMENT, _sized(vendor, "little") + len(comments).to_bytes(4, "little") + texts)


def picture_block(picture: Picture) -> Block:
    texts = _sized(picture.mime_type.encode("ascii", "replace"), "big")
    texts += _sized(picture.description.encode(errors="replace"), "big")
    return Block(PICTURE, picture.role.to_bytes(4, "big") + texts + bytes(16) + _sized(picture.data, "big"))


def _legal_key(key: str) -> str:
    return "".join(letter if " " <= letter <= "}" and letter != "=" else "_" for letter in key.upper()) or "_"


def _parse_mask(text: str) -> int | None:
    try:
        return int(text, 16) & 0xFFFFFFFF
    except ValueError:
        return None


def _take(body: bytes, offset: int, order: Literal["little", "big"]) -> tuple[bytes, int]:
    stop = offset + 4 + int.from_bytes(body[offset : offset + 4], order)
    return body[offset + 4 : stop], stop


def _sized(data: bytes, order: Literal["little", "big"]) -> bytes:
    return len(data).to_bytes(4, order) + data
