"""The file that a stream stands for, with or without its tag edits, as a stretch of bytes."""

import threading
from dataclasses import replace

from bitstream.errors import LimitExceededError, UnsupportedInputError
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.placement import Placement
from bitstream.stream.tag_edits import NO_EDITS, TagEdits
from sparsecodec.containers.container import Draft
from sparsecodec.containers.flac.recipe_table import RecipeTable
from sparsecodec.containers.flac.seeking import flac_parts
from sparsecodec.containers.formats import container_named
from sparsecodec.containers.stretches import NOTHING, FileParts, Joined, Slice, Stretch, view_of
from sparsecodec.pipeline.export import NO_PLACE_FOR_EDITS, takes_tags
from sparsecodec.pipeline.frame_decoder import require_audio
from sparsecodec.pipeline.original.block_cache import BlockCache
from sparsecodec.pipeline.original.stand_ins import fits_wav, npy_file
from sparsecodec.pipeline.original.stored_source import CachedStream, Extras, Samples

CACHE_BYTES = 32 << 20  # for a file that shares no cache


class OriginalFile:
    """Opening decodes no frame. `notice` names what the file cannot hold of the tags, if anything."""

    def __init__(self, source: CachedStream, *, apply_tags: bool = False) -> None:
        self._source = source
        self._samples = Samples(source)
        self._groups: list[Samples] = []  # of channels, if they are decoded apart
        self._lock = threading.Lock()
        header = source.stream.header
        edits = source.stream.edits() if apply_tags else NO_EDITS
        self.notice: str | None = None
        self.has_edits = False  # Whether any are applied.
        if header.restores_file:
            self.unedited = self.parts = self._own_parts()
            if edits:
                self._apply(edits)
        else:
            self.unedited = self.parts = self._stand_in(edits)
        self._whole = Joined(self.parts)
        self.size = self._whole.size

    def read(self, offset: int, size: int, *, goes_on: bool = False) -> bytes:
        """If the reader `goes_on` from here, frames are decoded ahead. Otherwise none is."""
        with self._lock:
            for samples in self._groups or [self._samples]:
                samples.expect_only(samples.size if goes_on else 0)
            return self._whole.read(offset, size)

    @property
    def bytes_a_frame(self) -> int:
        """How much of the file one frame makes, on average."""
        return self.parts.audio.size // max(self._source.stream.trailer.index.frames, 1)

    def _own_parts(self) -> FileParts:
        header = self._source.stream.header
        source = FileParts(_leading(self._source), self._samples, _trailing(self._source))
        if header.is_rebuildable and header.audio:
            return flac_parts(source.before, self._samples, header.audio, recipe_table(self._source))
        if header.placement:
            return self._placed(header.placement, source)
        return source

    def _placed(self, placement: Placement, source: FileParts) -> FileParts:
        """Where each channel lies whole, reading one after another would decode every frame for each of them.

        So if the cache cannot hold them all, they are decoded in groups that it can hold.
        """
        from sparsecodec.containers.rearranging import PlacedReader

        frame_length = self._source.stream.header.frame_length

        def placed(placement: Placement, stored: Stretch) -> Stretch:
            return Slice(PlacedReader(placement, frame_length, stored.read).read, 0, stored.size)

        most = max(self._source.cache.capacity // 2 // placement.run_bytes, 1)
        if placement.records > 1 or placement.gaps or most >= placement.channels:
            return FileParts(NOTHING, placed(placement, Joined(source)), NOTHING)
        groups = []
        for first in range(0, placement.channels, most):
            channels = range(placement.channels)[first : first + most]
            self._groups.append(Samples(self._source, channels))
            group = replace(placement, start=0, gap_sizes=(0,) * (len(channels) + 1))
            groups.append(placed(group, self._groups[-1]))
        return source._replace(audio=Joined(groups))

    def _apply(self, edits: TagEdits) -> None:
        if not takes_tags(self._source.stream.header):
            self.notice = NO_PLACE_FOR_EDITS
            return
        try:
            self.parts, self.notice = self._edited(edits)
            self.has_edits = True
        except (UnsupportedInputError, LimitExceededError) as reason:
            self.notice = f"the edited tags are left out: {reason}"

    def _edited(self, edits: TagEdits) -> tuple[FileParts, str | None]:
        from sparsecodec.containers.conversion import left_out_warning
        from sparsecodec.containers.tags.edits import with_edits
        from sparsecodec.pipeline.stored_tags import kept_bytes_of

        stream = self._source.stream
        container = container_named(stream.header.container)
        if container.edit is None:
            return self._converted(container.format, edits)
        kept = kept_bytes_of(stream)
        metadata = with_edits(kept.metadata(), edits)
        draft = Draft(require_audio(stream.header), stream.trailer.totals.rows, metadata, kept)
        parts, rest = container.edit(self.unedited, draft, edits)
        return parts, left_out_warning(rest)

    def _stand_in(self, edits: TagEdits) -> FileParts:
        audio = require_audio(self._source.stream.header)
        if not fits_wav(audio):
            self.notice = NO_PLACE_FOR_EDITS if edits else None
            return npy_file(self._samples, audio)
        parts, self.notice = self._converted("wav", edits)
        self.has_edits = bool(edits)
        return parts

    def _converted(self, format: str, edits: TagEdits) -> tuple[FileParts, str | None]:
        from sparsecodec.containers.conversion import converted_file
        from sparsecodec.containers.tags.edits import EditedBytes
        from sparsecodec.pipeline.stored_tags import kept_bytes_of

        stream = self._source.stream
        audio = replace(require_audio(stream.header), bits=stream.trailer.digests.bits)
        return converted_file(format, audio, self._samples, EditedBytes.of(kept_bytes_of(stream), edits))


def uncached(stream: IndexedStream) -> CachedStream:
    """For one pass over what is not audio."""
    return CachedStream(stream, BlockCache(0, 1))


def recipe_table(source: CachedStream) -> RecipeTable:
    """Of a rebuildable FLAC. Each real section takes at least a byte of the stream, which bounds the work."""

    def read() -> RecipeTable:
        return RecipeTable.read(
            view_of(_leading(source)), source.stream.trailer.totals.rows, source.stream.size
        )

    return source.cache.get((source.key, RecipeTable), read, lambda table: table.memory)


def _leading(source: CachedStream) -> Extras:
    trailer = source.stream.trailer
    return Extras(source, range(trailer.index.leading), range(trailer.totals.audio_offset))


def _trailing(source: CachedStream) -> Extras:
    audio = source.stream.header.audio
    totals = source.stream.trailer.totals
    index = source.stream.trailer.index
    start = totals.audio_offset + totals.rows * (audio.row_bytes if audio else 0)
    return Extras(source, range(index.leading + index.frames, len(index.sizes)), range(start, totals.size))
