"""FLAC's metadata blocks (RFC 9639, section 8).

fLaC             then blocks: a bit that marks the last, 7 bits of type, 24 bits of size, the body
STREAMINFO       block sizes, frame sizes, rate, channels, bits, length, MD5
VORBIS_COMMENT   a vendor, a count, then KEY=value; each text follows its size, little-endian
PICTURE          role, MIME type, description, four numbers about the image, the image; big-endian
"""

import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_METADATA_BYTES, check_limit
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.tags.metadata import Metadata, Native, Picture
from sparsecodec.containers.tags.text import decode_any

MAGIC = b"fLaC"
STREAMINFO, PADDING, APPLICATION, SEEKTABLE, VORBIS_COMMENT, CUESHEET, PICTURE = range(7)
NO_MD5 = bytes(16)
_LAST = 0x80
_MAX_BLOCKS = 1 << 16
_STREAMINFO = struct.Struct(">HH6xQ16s")
_LENGTH_BITS = 36
_MASK_KEY = "waveformatextensible_channel_mask"
_MAX_BODY = (1 << 24) - 1
_BLOCK_NAMES = {APPLICATION: "APPLICATION block", CUESHEET: "cue sheet"}
_VENDOR = b"sparsecodec"


class Block(NamedTuple):
    type: int
    body: bytes


class StreamInfo(NamedTuple):
    block_length: int  # the longest
    audio: AudioFormat
    rows: int | None
    md5: bytes

    @classmethod
    def parse(cls, body: bytes) -> "StreamInfo":
        if len(body) < _STREAMINFO.size:
            raise UnsupportedInputError("it is damaged: its STREAMINFO is cut short")
        _, block_length, fields, md5 = _STREAMINFO.unpack_from(body)
        bits = (fields >> _LENGTH_BITS & 31) + 1
        audio = AudioFormat(fields >> 44, (fields >> 41 & 7) + 1, "signed", (bits + 7) // 8, bits)
        return cls(block_length, audio, fields % (1 << _LENGTH_BITS) or None, md5)

    def to_block(self) -> Block:
        audio = self.audio
        fields = int(audio.sample_rate) << 44 | (audio.channels - 1) << 41 | (audio.bits - 1) << _LENGTH_BITS
        if self.rows is not None and self.rows < 1 << _LENGTH_BITS:
            fields |= self.rows
        return Block(STREAMINFO, _STREAMINFO.pack(self.block_length, self.block_length, fields, self.md5))


def read_blocks(view: View, origin: int) -> tuple[list[Block], int]:
    """The blocks but padding and seek tables, which describe the file and not its audio; and their end."""
    blocks, offset, total = [], origin + len(MAGIC), 0
    for _ in range(_MAX_BLOCKS):
        head = view.read(offset, 4)
        size = int.from_bytes(head[1:], "big")
        offset += 4 + size
        if offset > view.horizon:
            break
        if (kind := head[0] & ~_LAST) not in (PADDING, SEEKTABLE):
            total = check_limit("the size of its tags and pictures", total + 4 + size, MAX_METADATA_BYTES - 4)
            blocks.append(Block(kind, view.read(offset - size, size)))
        if head[0] & _LAST:
            return blocks, offset
    raise UnsupportedInputError("it is damaged: its metadata blocks have no end")


def pack_blocks(blocks: list[Block]) -> bytes:
    parts = [MAGIC]
    for number, block in enumerate(blocks, 1):
        check_limit("the size of one picture, or of all tags, in a FLAC", len(block.body), _MAX_BODY)
        last = _LAST if number == len(blocks) else 0
        parts += [bytes([last | block.type]), len(block.body).to_bytes(3, "big"), block.body]
    return b"".join(parts)


def to_metadata(blocks: list[Block]) -> Metadata:
    metadata = Metadata()
    for block in blocks:
        if block.type == VORBIS_COMMENT:
            for comment in _comments(block.body):
                key, _, value = decode_any(comment).partition("=")
                if key.lower() == _MASK_KEY:
                    metadata.channel_mask = _parse_mask(value)
                else:
                    metadata.tags.append((key.lower(), value))
        elif block.type == PICTURE:
            mime_type, offset = _take(block.body, 4, "big")
            description, offset = _take(block.body, offset, "big")
            image, _ = _take(block.body, offset + 16, "big")
            texts = decode_any(mime_type), decode_any(description)
            metadata.pictures.append(Picture(int.from_bytes(block.body[:4], "big"), *texts, image))
        elif block.type != STREAMINFO:
            metadata.natives.append(_native(block))
    return metadata


def with_metadata(blocks: list[Block], metadata: Metadata) -> list[Block]:
    """Add what `blocks` do not say yet. What they do say stays as it is spelled."""
    known = to_metadata(blocks)
    said, images = set(known.tags), {picture.data for picture in known.pictures}
    tags = [tag for tag in metadata.tags if tag not in said]
    if known.channel_mask is None and metadata.channel_mask is not None:
        tags.append((_MASK_KEY, f"0x{metadata.channel_mask:04X}"))
    if tags:
        comments = [
            text for block in blocks if block.type == VORBIS_COMMENT for text in _comments(block.body)
        ]
        comments += [f"{_legal_key(key)}={value}".encode(errors="replace") for key, value in tags]
        blocks = [*(block for block in blocks if block.type != VORBIS_COMMENT), _comment_block(comments)]
    return blocks + [_picture_block(picture) for picture in metadata.pictures if picture.data not in images]


def carrying(blocks: list[Block], metadata: Metadata) -> tuple[list[Block], Metadata]:
    """The blocks that say `metadata`, and what of it they cannot say.

    `blocks` are the source's own. Whatever of them is still true stays as it is spelled.
    """
    tags, items = set(metadata.tags), {*metadata.pictures, *metadata.natives}

    def is_true(block: Block) -> bool:
        told = to_metadata([block])
        return tags.issuperset(told.tags) and items.issuperset([*told.pictures, *told.natives])

    comments = [text for block in blocks if block.type == VORBIS_COMMENT for text in _comments(block.body)]
    kept = [block for block in blocks if is_true(block)]
    if comments and not any(block.type == VORBIS_COMMENT for block in kept):
        kept.insert(0, _comment_block([text for text in comments if is_true(_comment_block([text]))]))
    pictures = [picture for picture in metadata.pictures if len(_picture_block(picture).body) <= _MAX_BODY]
    told = to_metadata(kept)
    told.tags, told.pictures = metadata.tags, pictures
    return with_metadata(kept, replace(metadata, pictures=pictures)), metadata.without(told)


def _native(block: Block) -> Native:
    return Native("flac", _BLOCK_NAMES.get(block.type, f"FLAC block of type {block.type}"), block.body)


def _comments(body: bytes) -> Iterator[bytes]:
    _, offset = _take(body, 0, "little")
    count, offset = int.from_bytes(body[offset : offset + 4], "little"), offset + 4
    for _ in range(min(count, _MAX_BLOCKS)):
        comment, offset = _take(body, offset, "little")
        if offset > len(body):
            return
        yield comment


def _comment_block(comments: list[bytes]) -> Block:
    texts = b"".join(_sized(comment, "little") for comment in comments)
    return Block(VORBIS_COMMENT, _sized(_VENDOR, "little") + len(comments).to_bytes(4, "little") + texts)


def _picture_block(picture: Picture) -> Block:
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
