"""The WAV, Wave64 or AIFF around the samples, as `flac --keep-foreign-metadata` stores it in a FLAC.

Each APPLICATION block holds an ID, which is "riff", "w64 " or "aiff", and then one part of that file: first
its head, then each chunk in order. Of the chunk with the samples there is only the header.
"""

from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.container import Container, Draft
from sparsecodec.containers.formats import WRITERS, find_magic
from sparsecodec.containers.pcm.chunks import IFF, RIFF, WAVE64, Dialect
from sparsecodec.containers.pcm.layout import NoSamplesError, PcmLayout
from sparsecodec.containers.tags.flac_blocks import APPLICATION, Block
from sparsecodec.containers.tags.metadata import Metadata


class _Kind(NamedTuple):
    application_id: bytes
    head_bytes: int
    dialect: Dialect


_KINDS = {
    "wav": _Kind(b"riff", 12, RIFF),
    "wave64": _Kind(b"w64 ", 40, WAVE64),
    "aiff": _Kind(b"aiff", 12, IFF),
}
APPLICATION_IDS = {kind.application_id for kind in _KINDS.values()}


class ForeignFile(NamedTuple):
    container: Container
    layout: PcmLayout
    before: bytes  # the samples
    after: bytes

    @property
    def rows(self) -> int:
        return self.layout.stated_size // self.layout.audio.row_bytes

    def metadata(self) -> Metadata:
        assert self.container.read_tags
        return self.container.read_tags(self.before, self.after)


def file_in(blocks: list[Block]) -> ForeignFile | None:
    """None unless the blocks make a file. They are then APPLICATION blocks like any other."""
    parts = [block.body[4:] for block in blocks if _is_foreign(block)]
    joined = b"".join(parts)
    container, _ = find_magic(joined)
    if container is None or container.parse is None or container.format not in _KINDS:
        return None
    try:
        layout = container.parse(View.of(joined), 0)
    except NoSamplesError:
        return None
    if layout.start not in accumulate(map(len, parts)):
        return None
    after = layout.dialect.padding(layout.stated_size) + joined[layout.start :]
    return ForeignFile(container, layout, joined[: layout.start], after)


def others(blocks: list[Block]) -> list[Block]:
    return [block for block in blocks if not _is_foreign(block)]


def blocks_for(draft: Draft) -> list[Block]:
    """The source's foreign blocks for a new FLAC. If they are no longer true, they are written anew."""
    blocks = draft.source.flac_blocks()
    old = file_in(blocks)
    if old is None:
        return []
    said = old.metadata()
    wanted = _share_of(said, draft.metadata)
    rows = old.rows if draft.rows is None else draft.rows
    if rows == old.rows and wanted.says_the_same(said):
        return list(filter(_is_foreign, blocks))
    format = old.container.format
    encoder, _ = WRITERS[format].start(Draft(old.layout.audio, rows, wanted, draft.source))
    return _as_blocks(encoder.header(rows, finished=True), _KINDS[format])


def _as_blocks(header: bytes, kind: _Kind) -> list[Block]:
    chunks = kind.dialect.walk(View.of(header), kind.head_bytes)
    cuts = [0, *(chunk.start - kind.dialect.header_bytes for chunk in chunks), len(header)]
    return [Block(APPLICATION, kind.application_id + header[start:stop]) for start, stop in pairwise(cuts)]


def _is_foreign(block: Block) -> bool:
    return block.type == APPLICATION and block.body[:4] in APPLICATION_IDS


def _share_of(said: Metadata, metadata: Metadata) -> Metadata:
    """What the chunks `said`, as `metadata` has it now. The rest has its place in the FLAC's own blocks."""
    families = {native.family for native in said.natives}
    natives = [native for native in metadata.natives if native.family in families]
    keys = {key for key, _ in said.tags}
    return replace(
        said,
        tags=[tag for tag in metadata.tags if tag[0] in keys],
        pictures=[picture for picture in said.pictures if picture in metadata.pictures],
        natives=natives,
    )
