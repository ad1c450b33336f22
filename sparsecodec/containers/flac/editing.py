"""A FLAC with edited tags: new comments and pictures among its other blocks, before the same frames.

A seek table counts from the first frame, so it stays true.
"""

from typing import NamedTuple

from bitstream.errors import UnsupportedInputError
from bitstream.stream.tag_edits import TagEdits
from sparsecodec.containers.byte_view import BLOCK
from sparsecodec.containers.container import Draft
from sparsecodec.containers.stretches import FileParts, Held, Joined, Slice, Stretch, view_of
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.chunked import foreign_chunks
from sparsecodec.containers.tags.edits import keeps_role, with_edits
from sparsecodec.containers.tags.flac_blocks import APPLICATION, PADDING, PICTURE, Block
from sparsecodec.containers.tags.kept_bytes import outer_metadata
from sparsecodec.containers.tags.metadata import PAST_THE_LIMITS, Metadata
from sparsecodec.containers.tags.outer_tags import (
    leading_tags,
    leading_tags_stop,
    trailing_tags,
    trailing_tags_start,
)

_MOST_NEW_PADDING = 1 << 16  # Whoever removes a large picture wants the room back.


class _Block(NamedTuple):
    """Its body is not in memory, unless it is new."""

    type: int
    body: Stretch

    @classmethod
    def of(cls, block: Block) -> "_Block":
        return cls(block.type, Held(block.body))

    @property
    def first_word(self) -> bytes:
        """A picture's role, or an application's ID."""
        return self.body.read(0, min(self.body.size, 4))


def edited(file: FileParts, draft: Draft, edits: TagEdits) -> tuple[FileParts, Metadata]:
    """ID3 and APE tags around the file would contradict the edits, so what they say moves into the blocks."""
    lead = view_of(file.before)
    tail = view_of(file.after)
    tags_stop = leading_tags_stop(lead)
    skipped = lead.read(tags_stop, BLOCK + len(flac_blocks.MAGIC)).find(flac_blocks.MAGIC)
    places = list(flac_blocks.block_places(lead, tags_stop + skipped)) if skipped >= 0 else []
    if not places or places[0].type != flac_blocks.STREAMINFO:
        raise UnsupportedInputError("it has frames and no header")
    blocks = [_Block(place.type, Slice(file.before.read, place.start, place.size)) for place in places]

    outer = outer_metadata(lead, list(leading_tags(lead)))
    outer.merge(outer_metadata(tail, list(trailing_tags(tail, 0))))
    readable = draft.source.flac_blocks()
    said = flac_blocks.to_metadata(readable)
    own_pictures = set(said.pictures)
    said.merge(outer)
    wanted = with_edits(said, edits)

    blocks = _replacing(blocks, flac_blocks.comments_saying(readable, wanted.tags))
    kept = {picture for picture in own_pictures if keeps_role(edits, picture.role)}
    added = [flac_blocks.picture_block(picture) for picture in wanted.pictures if picture not in kept]
    blocks = _with_pictures(blocks, added, edits)
    if foreign_chunks.file_in(readable):
        blocks = _with_foreign_chunks(blocks, foreign_chunks.blocks_for(draft))
    after = Slice(file.after.read, 0, trailing_tags_start(tail, 0))
    before = _packed(_padded(blocks, file.before.size + file.after.size - after.size))
    unread = [PAST_THE_LIMITS] if PAST_THE_LIMITS in said.natives else []
    return FileParts(before, file.audio, after), Metadata(natives=outer.natives + unread)


def _replacing(blocks: list[_Block], new: Block) -> list[_Block]:
    """`new` takes the place of all blocks of its type. Without any, it follows STREAMINFO."""
    place = next((place for place, block in enumerate(blocks) if block.type == new.type), 1)
    others = [block for block in blocks if block.type != new.type]
    return [*others[:place], _Block.of(new), *others[place:]]


def _with_pictures(blocks: list[_Block], added: list[Block], edits: TagEdits) -> list[_Block]:
    """New pictures come first, since many players show the first whatever its role."""

    def stays(block: _Block) -> bool:
        return block.type != PICTURE or keeps_role(edits, int.from_bytes(block.first_word))

    first = next((place for place, block in enumerate(blocks) if block.type == PICTURE), len(blocks))
    return [*blocks[:first], *map(_Block.of, added), *filter(stays, blocks[first:])]


def _with_foreign_chunks(blocks: list[_Block], chunks: list[Block]) -> list[_Block]:
    def is_foreign(block: _Block) -> bool:
        return block.type == APPLICATION and block.first_word in foreign_chunks.APPLICATION_IDS

    first = next(place for place, block in enumerate(blocks) if is_foreign(block))
    others = [block for block in blocks if not is_foreign(block)]
    return [*others[:first], *map(_Block.of, chunks), *others[first:]]


def _padded(blocks: list[_Block], old_size: int) -> list[_Block]:
    """As a tagger does, let the padding take up the change, so that the file keeps its size."""
    content = [block for block in blocks if block.type != PADDING]
    old_padding = sum(block.body.size for block in blocks if block.type == PADDING)
    room = old_size - _packed(content).size
    if room <= 0:
        return content
    size = max(room - flac_blocks.HEAD_BYTES, 0)
    if size > old_padding + _MOST_NEW_PADDING:
        size = old_padding
    return [
        *content,
        _Block(PADDING, Slice(lambda _, count: bytes(count), 0, min(size, flac_blocks.MAX_BODY))),
    ]


def _packed(blocks: list[_Block]) -> Stretch:
    parts: list[Stretch] = [Held(flac_blocks.MAGIC)]
    for number, block in enumerate(blocks, 1):
        head = flac_blocks.block_head(block.type, block.body.size, is_last=number == len(blocks))
        parts += [Held(head), block.body]
    return Joined(parts)
