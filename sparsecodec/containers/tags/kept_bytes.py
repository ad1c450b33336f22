"""The tags and pictures in the bytes around a source's samples."""

from itertools import islice
from typing import NamedTuple

from bitstream.limits import MAX_METADATA_BYTES
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.formats import container_named, find_magic
from sparsecodec.containers.tags import ape_tags, flac_blocks, id3, matroska_tags, mp4_tags
from sparsecodec.containers.tags.chunked import foreign_chunks
from sparsecodec.containers.tags.metadata import PAST_THE_LIMITS, Metadata, Native
from sparsecodec.containers.tags.outer_tags import (
    APE_MARKER,
    OuterTag,
    leading_tags,
    leading_tags_stop,
    trailing_tags,
)


class KeptBytes(NamedTuple):
    """The pieces of a source that are not samples. Its tags are read from them on the way out.

    Parameters
    ----------
    container
        The source's `container`, such as "wav".
    before, after
        The pieces before its samples, joined, and those after them.

    Examples
    --------
    >>> from sparsecodec.containers import KeptBytes
    >>> KeptBytes("aiff", b"NAME\\0\\0\\0\\4Rain", b"").metadata().tags
    [('title', 'Rain')]
    """

    container: str
    before: bytes
    after: bytes

    def flac_blocks(self) -> list[flac_blocks.Block]:
        """The metadata blocks of a source that was FLAC. Salvage may have lost them."""
        if container_named(self.container).parse:
            return []
        found = sections.unpack(self.before)
        if sections.FLAC_LEAD not in found:
            packed = b"".join(found.get(sections.FLAC_BLOCKS, [self.before]))
            return _blocks_at(packed, 0)
        lead = found[sections.FLAC_LEAD][0]
        blocks = _blocks_at(lead, lead.find(flac_blocks.MAGIC, leading_tags_stop(View.of(lead))))
        # A lead that is too long to be read whole has a copy of its texts before it.
        copies = _blocks_at(b"".join(found.get(sections.FLAC_BLOCKS, [])), 0)
        copied_types = {block.type for block in copies}
        return copies + [block for block in blocks if block.type not in copied_types]

    def metadata(self) -> Metadata:
        """The tags, pictures and speaker positions, and the items that only their own format can hold."""
        read_own_tags = container_named(self.container).read_tags
        if read_own_tags is None:
            metadata = self._compressed_metadata()
        else:
            metadata = read_own_tags(self.before, self.after)
            ending = View.of(self.after or self.before)
            metadata.merge(outer_metadata(ending, list(trailing_tags(ending, 0))))
        if self._is_cut_by_limit():
            metadata.natives.append(PAST_THE_LIMITS)
        return metadata

    def stored_file(self) -> "KeptBytes | None":
        """The header and trailer of the file that a WavPack or Monkey's Audio source was made from."""
        found = sections.unpack(self.before)
        header = b"".join(found.get(sections.STORED_HEADER, []))
        trailer = b"".join(found.get(sections.STORED_TRAILER, []))
        container, _ = find_magic(header)
        return KeptBytes(container.name, header, trailer) if container and container.parse else None

    def _is_cut_by_limit(self) -> bool:
        """A FLAC's recipes follow all of its tags, so it does not matter if they are cut."""
        if max(len(self.before), len(self.after)) < MAX_METADATA_BYTES:
            return False
        first_sections = islice(sections.walk(View.of(self.before)), 8)
        return all(name != sections.FLAC_RECIPE for name, _, _ in first_sections)

    def _compressed_metadata(self) -> Metadata:
        blocks = self.flac_blocks()
        foreign = foreign_chunks.file_in(blocks)
        metadata = flac_blocks.to_metadata(foreign_chunks.others(blocks) if foreign else blocks)
        found = sections.unpack(self.before)
        for lead in map(View.of, found.get(sections.FLAC_LEAD, [])[:1]):
            metadata.merge(outer_metadata(lead, list(leading_tags(lead))))
        for tail in map(View.of, found.get(sections.FLAC_TAIL, [])[:1]):
            metadata.merge(outer_metadata(tail, list(trailing_tags(tail, 0))))
        for atoms in found.get(sections.MP4_ATOMS, [])[:1]:
            metadata.merge(mp4_tags.read(atoms, found.get(sections.MP4_SAMPLES, [])))
        for elements in found.get(sections.MATROSKA_ELEMENTS, [])[:1]:
            metadata.merge(matroska_tags.read(elements))
        outer = sorted(found.get(sections.OUTER_TAG, [])[:32], key=lambda tag: tag.startswith(b"TAG"))
        metadata.merge_all(map(_read_tag, outer))
        if not found and self.container == "flac":  # It is kept as packed bytes.
            metadata.merge(outer_metadata(view := View.of(self.before), list(leading_tags(view))))
        if stored := self.stored_file():
            inner = stored.metadata()
            if inner.channel_order != sorted(inner.channel_order):  # WavPack has put the channels in order.
                inner.channel_order = []
                inner.natives = [native for native in inner.natives if native.family != "apple"]
            metadata.merge(inner)
        if foreign:
            metadata.merge(foreign.metadata())
        return metadata


def read_tags(container: str, before: bytes, after: bytes) -> dict[str, str]:
    """Read the tags of a source from the pieces around its samples.

    Parameters
    ----------
    container, before, after
        As for `KeptBytes`.

    Returns
    -------
    dict
        Tags by their Vorbis names in lower case. The values of a repeated key are joined by semicolons.

    Examples
    --------
    >>> from sparsecodec.containers import read_tags
    >>> read_tags("aiff", b"NAME\\0\\0\\0\\4Rain", b"")
    {'title': 'Rain'}
    """
    return KeptBytes(container, before, after).metadata().joined()


def outer_metadata(view: View, tags: list[OuterTag]) -> Metadata:
    metadata = Metadata()
    ordered = sorted(tags, key=lambda tag: tag.kind == "id3v1")
    bodies = (view.read(tag.start, min(tag.stop - tag.start, MAX_METADATA_BYTES)) for tag in ordered)
    metadata.merge_all(map(_read_tag, bodies))
    return metadata


def _blocks_at(data: bytes, origin: int) -> list[flac_blocks.Block]:
    """As many as are whole, without STREAMINFO."""
    if origin < 0 or not data.startswith(flac_blocks.MAGIC, origin):
        return []
    blocks = flac_blocks.read_blocks(View.of(data), origin).blocks
    return [block for block in blocks if block.type != flac_blocks.STREAMINFO]


def _read_tag(tag: bytes) -> Metadata:
    if tag[-32:].startswith(APE_MARKER) or tag.startswith(APE_MARKER):
        return ape_tags.read(tag)
    if tag.startswith(b"ID3") or (tag.startswith(b"TAG") and len(tag) == 128):
        return id3.read(tag)
    return Metadata(natives=[Native("id3v1", "Lyrics3 tag" if b"LYRICS" in tag[:6] else "extended tag")])
