"""FLAC as a source: its samples, with its tags alone or with all that is needed to write the file again."""

import hashlib
import tempfile
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import IO

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_METADATA_BYTES
from sparsecodec.codec.words import Samples
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.compressed.decoded import DecodedSource, damaged, is_blank
from sparsecodec.containers.flac import ogg
from sparsecodec.containers.flac.choices import new_choices
from sparsecodec.containers.flac.frame_search import find_frame
from sparsecodec.containers.flac.length import Tally, ends_as_stated
from sparsecodec.containers.flac.recipes import recipes_of
from sparsecodec.containers.flac.runs import ChangingFormatError, FrameRun, read_runs
from sparsecodec.containers.source import PackedSource, Source
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.flac_blocks import (
    CUESHEET,
    STREAMINFO,
    VORBIS_COMMENT,
    Block,
    StreamInfo,
)
from sparsecodec.containers.tags.kept_bytes import outer_metadata
from sparsecodec.containers.tags.metadata import PAST_THE_LIMITS, Metadata
from sparsecodec.containers.tags.outer_tags import leading_tags, trailing_tags, trailing_tags_start


class _FlacSource(DecodedSource):
    """The frames begin at `start`."""

    def __init__(self, view: View, start: int, info: StreamInfo, container: str, kept: bytes) -> None:
        super().__init__(view, container, info.audio, info.rows, kept, info.md5)
        self._info = info
        self._start = start
        self._stop = trailing_tags_start(view, start)

    def _runs(self, tally: Tally) -> Iterator[FrameRun]:
        """Bytes that are no frame are damage, unless they follow the end of the audio."""
        for run in read_runs(self._view, self._start, self._view.horizon, self.audio):
            tally.add(run)
            yield run
        if tally.rows != self.frames and not tally.is_finished and self._has_junk(tally):
            raise damaged(
                f"its frame at byte {tally.stop}, after {tally.rows} samples, is broken or cut short"
            )

    def _has_junk(self, tally: Tally) -> bool:
        return not is_blank(self._view, tally.stop, max(self._stop, tally.stop))

    def _settle_length(self, tally: Tally) -> None:
        """Believe the frames and not the header, unless frames may be lost. An MD5 decides that later."""
        stated = self._info.rows
        self.frames = tally.rows
        if stated in (None, tally.rows):
            return
        lengths = f"its header states {stated} samples, and its frames hold {tally.rows}"
        if not tally.frames or (tally.has_gap and not self.stated_md5):
            raise damaged(f"frames are missing or out of order: {lengths}")
        if self.stated_md5:
            self.tell(f"its stated length is wrong: {lengths}, which match its MD5")
        elif tally.is_finished or tally.rows > (stated or 0):
            self.tell(f"its stated length is wrong: {lengths}; it has no MD5 to show that they are all")
        elif self.is_rebuildable:
            self._note_cut(f"it may be cut off: {lengths}")
        else:
            raise damaged(f"it may be cut off: {lengths}")

    def _decode(self) -> Iterator[Samples]:
        step = BLOCK // 32
        tally = Tally(self._start)
        for run in self._runs(tally):
            rows = run.samples.reshape(-1, self.audio.channels)
            for first in range(0, run.rows, step):
                yield rows[first : first + step] << 32 - self.audio.bits
        is_unchecked = self._info.rows is None and self.stated_md5 is None
        if is_unchecked and tally.has_gap and not self.is_rebuildable:
            raise damaged("its frames' numbers show that some are missing or out of order")
        if not self.is_rebuildable and self._has_junk(tally):
            if _first_frames(self._view, tally.stop) or self._view.read(tally.stop, 4) == flac_blocks.MAGIC:
                raise UnsupportedInputError(
                    f"more audio follows its end at byte {tally.stop}, and would be lost"
                )
            self.tell(f"left out: {self._stop - tally.stop} bytes after its last frame")


class AudioOnlyFlac(_FlacSource):
    """The samples, and the tags as metadata blocks."""

    def __init__(self, view: View, lead: flac_blocks.Lead, info: StreamInfo, container: str) -> None:
        outer = _outer_metadata(view, lead.stop)
        wanted = _with_outer(lead.blocks, outer)
        blocks = flac_blocks.fitting(wanted)
        super().__init__(view, lead.stop, info, container, flac_blocks.pack_blocks(blocks) if blocks else b"")
        natives = outer.natives
        if len(blocks) < len(wanted) or not lead.is_complete:
            natives.append(PAST_THE_LIMITS)
        if natives:
            self.tell(f"left out: {', '.join(native.description for native in dict.fromkeys(natives))}")
        if info.rows and not ends_as_stated(view, self._start, self._stop, info):
            tally = Tally(self._start)
            deque(self._runs(tally), maxlen=0)
            self._settle_length(tally)
            self.size = (self.size or 0) + (tally.rows - info.rows) * self.audio.row_bytes


class RebuildableFlac(_FlacSource):
    """The whole file is read for its recipes. They go first in a stream, so that a pipe can follow them."""

    is_rebuildable = True

    def __init__(self, view: View, lead: flac_blocks.Lead, info: StreamInfo) -> None:
        super().__init__(view, lead.stop, info, "flac", sections.MAGIC)
        self.notice = None
        self.extension = ".flac"
        recipes = tempfile.SpooledTemporaryFile(8 * BLOCK)  # noqa: SIM115
        weakref.finalize(self, recipes.close)
        tally = Tally(self._start)
        head = [(sections.FLAC_DIGEST, self._write_recipes(recipes, tally))]
        self._settle_length(tally)
        tail_size = view.horizon - tally.stop
        if self._start + tail_size > MAX_METADATA_BYTES - BLOCK:  # Readers look no further for tags.
            texts = [block for block in lead.blocks if block.type in (VORBIS_COMMENT, CUESHEET)]
            outer = replace(_outer_metadata(view, self._start), pictures=[])
            if copy := flac_blocks.fitting(_with_outer(texts, outer)):
                head.append((sections.FLAC_BLOCKS, flac_blocks.pack_blocks(copy)))
        before_lead = sections.pack(head) + sections.header(sections.FLAC_LEAD, self._start)
        before_tail = sections.header(sections.FLAC_TAIL, tail_size)
        kept_size = len(before_lead) + self._start + len(before_tail) + tail_size + recipes.tell()
        self.size = kept_size + tally.rows * self.audio.row_bytes
        recipes.seek(0)
        around = chain([before_lead], view.blocks(0, self._start), [before_tail], view.blocks(tally.stop))
        self._kept = [around, iter(partial(recipes.read, BLOCK), b"")]

    def _write_recipes(self, file: IO[bytes], tally: Tally) -> bytes:
        """Return the SHA-256 of the source, from the same reading."""
        choices = new_choices(self.audio.channels)
        hasher = hashlib.sha256()
        for data in self._view.blocks(0, self._start):
            hasher.update(data)
        for run in self._runs(tally):
            hasher.update(run.data)
            for recipe in recipes_of(run, self.audio, choices):
                file.write(sections.header(sections.FLAC_RECIPE, len(recipe)) + recipe)
        for data in self._view.blocks(tally.stop):
            hasher.update(data)
        return hasher.digest()


def open_flac(view: View, origin: int, rebuildable: bool, container: str = "flac") -> Source:
    lead = flac_blocks.read_blocks(view, origin)
    if not lead.has_end:
        raise damaged("its metadata blocks have no end")
    if not lead.blocks or lead.blocks[0].type != STREAMINFO:
        raise damaged("it does not start with STREAMINFO")
    info = StreamInfo.parse(lead.blocks[0].body)
    others = [block for block in lead.blocks if block.type != STREAMINFO]
    return _open(view, lead._replace(blocks=others), info, rebuildable, container)


def open_ogg_flac(view: View, origin: int) -> Source:
    plain, has_last_page = ogg.unwrap(view, origin)
    source = open_flac(plain, 0, False, "ogg-flac")
    if source.frames is None and not has_last_page:
        raise damaged("it is cut short: it states no length, and its last Ogg page is missing")
    return source


def open_bare_frames(view: View, origin: int, rebuildable: bool) -> Source | None:
    """A FLAC without a header, as one gets by joining a broadcast, if that is what `view` holds."""
    if not (found := _first_frames(view, origin)):
        return None
    start, audio = found
    view.spool()
    lead = flac_blocks.Lead([], start, has_end=True, is_complete=True)
    source = _open(view, lead, StreamInfo(0, audio, None, None), rebuildable, "flac")
    if isinstance(source, AudioOnlyFlac) and start > origin:
        source.tell(f"left out: {start - origin} bytes before its first frame")
    return source


def _open(view: View, lead: flac_blocks.Lead, info: StreamInfo, rebuildable: bool, container: str) -> Source:
    if not rebuildable:
        return AudioOnlyFlac(view, lead, info, container)
    try:
        return RebuildableFlac(view, lead, info)
    except ChangingFormatError as reason:
        return PackedSource(view, "flac", ".flac", str(reason))


def _first_frames(view: View, origin: int) -> tuple[int, AudioFormat] | None:
    """Where two intact frames follow each other near `origin`, and their format."""
    for start, audio in find_frame(view, origin):
        window = View.of(view.read(start, BLOCK))
        with suppress(ChangingFormatError):
            if len(list(islice(read_runs(window, 0, window.horizon, audio, most_frames=1), 2))) == 2:
                return start, audio
    return None


def _outer_metadata(view: View, start: int) -> Metadata:
    return outer_metadata(view, [*trailing_tags(view, start), *leading_tags(view)])


def _with_outer(blocks: list[Block], outer: Metadata) -> list[Block]:
    """`blocks`, and what the ID3 and APE tags around the file add to them."""
    metadata = flac_blocks.to_metadata(blocks)
    metadata.merge(outer)
    return flac_blocks.with_metadata(blocks, metadata)
