"""The tags and pictures in the bytes around a source's samples."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bitstream.errors import SparseCodecError
from bitstream.limits import MAX_METADATA_BYTES
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.pcm.chunks import CAF, IFF, RIFF, WAVE64, Dialect
from sparsecodec.containers.tags import ape_tags, flac_blocks, id3
from sparsecodec.containers.tags.chunk_tags import AIFF_READERS, CAF_READERS, WAV_READERS, Readers
from sparsecodec.containers.tags.metadata import Metadata
from sparsecodec.containers.tags.outer_tags import ID3V2_HEADER, OuterTag, tag_at, trailing_tags

_MAX_FINDS = 1024
_CHUNKED: dict[str, tuple[Dialect, Readers]] = {
    "wav": (RIFF, WAV_READERS),
    "rf64": (RIFF, WAV_READERS),
    "wave64": (WAVE64, WAV_READERS),
    "aiff": (IFF, AIFF_READERS),
    "aifc": (IFF, AIFF_READERS),
    "caf": (CAF, CAF_READERS),
}
_RIFX = re.compile(rb"RIFX....WAVE", re.DOTALL)


class KeptBytes(NamedTuple):
    """The pieces of a source that come before and after its samples."""

    container: str
    before: bytes
    after: bytes

    def flac_blocks(self) -> list[flac_blocks.Block]:
        """What a decoded source left. Salvage may have lost it."""
        if self.container in _CHUNKED or not self.before.startswith(flac_blocks.MAGIC):
            return []
        try:
            return flac_blocks.read_blocks(View.of(self.before), 0)[0]
        except SparseCodecError:
            return []

    def metadata(self) -> Metadata:
        if self.container not in _CHUNKED:
            return flac_blocks.to_metadata(self.flac_blocks())
        dialect, readers = _CHUNKED[self.container]
        if dialect is RIFF and _RIFX.search(self.before):
            dialect = IFF
        # In order of trust: ID3v2 names its encoding and can repeat a key; ID3v1 cuts texts short.
        found = [*_scan(self.before, dialect, readers), *_scan(self.after, dialect, readers)]
        metadata = Metadata()
        for _, part in sorted(found, key=lambda find: not find[0]):
            metadata.merge(part)
        ending = View.of(self.after or self.before)
        metadata.merge(outer_metadata(ending, list(trailing_tags(ending, 0))))
        return metadata


def read_tags(container: str, before: bytes, after: bytes) -> dict[str, str]:
    """Tags by their lower-case Vorbis names, with the values of a repeated key joined by semicolons."""
    return KeptBytes(container, before, after).metadata().joined()


def outer_metadata(view: View, tags: list[OuterTag]) -> Metadata:
    metadata = Metadata()
    for tag in sorted(tags, key=lambda tag: tag.kind == "id3v1"):
        if tag.kind != "other":
            data = view.read(tag.start, min(tag.stop - tag.start, MAX_METADATA_BYTES))
            metadata.merge(ape_tags.read(data) if tag.kind == "ape" else id3.read(data))
    return metadata


def _scan(data: bytes, dialect: Dialect, readers: Readers) -> Iterator[tuple[bool, Metadata]]:
    """Each find, and whether it is ID3v2. A search, unlike a walk, is not derailed by a wrong size."""
    names = [re.escape(name + dialect.name_suffix) for name in (*readers, b"data", b"SSND")]
    pattern = re.compile(b"|".join([ID3V2_HEADER.pattern, *names]), re.DOTALL)
    view, offset = View.of(data), 0
    for _ in range(_MAX_FINDS):
        if not (match := pattern.search(data, offset)):
            return
        offset = match.end()
        if tag := tag_at(view, match.start()):
            yield True, id3.read(data[tag.start : tag.stop])
            offset = tag.stop if tag.stop <= len(data) else offset
        elif (chunk := dialect.chunk_at(view, match.start())) and chunk.stop <= len(data):
            if chunk.name in readers:
                yield False, readers[chunk.name](data[chunk.start : chunk.stop], dialect)
            offset = chunk.stop
