"""FLAC as a source: its samples, with its tags alone or with all that is needed to write the file again."""

import hashlib
import tempfile
import weakref
from collections.abc import Iterator
from functools import partial
from itertools import chain

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.codec.words import Samples
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.compressed.decoded import DecodedSource, damaged
from sparsecodec.containers.flac import ogg
from sparsecodec.containers.flac.choices import new_choices
from sparsecodec.containers.flac.frame_search import find_frame
from sparsecodec.containers.flac.recipes import recipes_of
from sparsecodec.containers.flac.runs import ChangingFormatError, Run, read_runs
from sparsecodec.containers.source import PackedSource, Source
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.flac_blocks import STREAMINFO, Block, StreamInfo
from sparsecodec.containers.tags.kept_bytes import outer_metadata
from sparsecodec.containers.tags.outer_tags import leading_tags, trailing_tags, trailing_tags_start


class FlacSource(DecodedSource):
    """The frames begin at `start`. Only the audio and `blocks` are kept, until `make_rebuildable`."""

    def __init__(
        self, view: View, start: int, info: StreamInfo, blocks: list[Block], container: str = "flac"
    ) -> None:
        self._start, self._stop = start, trailing_tags_start(view, start)
        outer = outer_metadata(view, [*trailing_tags(view, start), *leading_tags(view)])
        own = flac_blocks.to_metadata(blocks)
        own.merge(outer)
        blocks = flac_blocks.with_metadata(blocks, own)
        super().__init__(
            view,
            container,
            info.audio,
            info.rows,
            flac_blocks.pack_blocks(blocks) if blocks else b"",
            info.md5,
        )
        if outer.natives:
            self.notice = (
                f"{self.notice}; left out: {', '.join(native.description for native in outer.natives)}"
            )

    def make_rebuildable(self) -> None:
        """Read the whole file for its recipes. They go first in a stream, so that a pipe can follow them."""
        view, choices, hasher = self._view, new_choices(self.audio.channels), hashlib.sha256()
        recipes = tempfile.SpooledTemporaryFile(8 * BLOCK)  # noqa: SIM115
        weakref.finalize(self, recipes.close)
        rows, stop = 0, self._start
        for data in view.blocks(0, self._start):
            hasher.update(data)
        for run in self._runs():
            hasher.update(run.data)
            rows, stop = rows + len(run.samples) // self.audio.channels, run.start + len(run.data)
            for recipe in recipes_of(run, self.audio, choices):
                recipes.write(sections.header(sections.FLAC_RECIPE, len(recipe)) + recipe)
        for data in view.blocks(stop):
            hasher.update(data)
        self._check_length(rows)
        head = sections.pack([(sections.FLAC_DIGEST, hasher.digest())]) + sections.header(
            sections.FLAC_LEAD, self._start
        )
        middle = sections.header(sections.FLAC_TAIL, view.horizon - stop)
        kept_size = len(head) + self._start + len(middle) + view.horizon - stop + recipes.tell()
        recipes.seek(0)
        around = chain([head], view.blocks(0, self._start), [middle], view.blocks(stop))
        self._kept = [around, iter(partial(recipes.read, BLOCK), b"")]
        self.frames, self.size = rows, kept_size + rows * self.audio.row_bytes
        self.is_rebuildable, self.version, self.notice, self.extension = True, 2, None, ".flac"

    def _runs(self) -> Iterator[Run]:
        """Bytes that are no frame are damage, unless they follow all of the stated rows."""
        rows, stop = 0, self._start
        for run in read_runs(self._view, self._start, self._view.horizon, self.audio):
            rows, stop = rows + len(run.samples) // self.audio.channels, run.start + len(run.data)
            yield run
        if stop < self._stop and rows != self.frames and self._view.read(stop, BLOCK).strip(b"\0"):
            raise damaged(f"its frame at byte {stop}, after {rows} samples, is broken or cut short")

    def _decode(self) -> Iterator[Samples]:
        step = BLOCK // 32 * self.audio.channels
        for run in self._runs():
            for start in range(0, len(run.samples), step):
                yield (
                    run.samples[start : start + step].reshape(-1, self.audio.channels) << 32 - self.audio.bits
                )


def open_flac(view: View, origin: int, rebuildable: bool, container: str = "flac") -> Source:
    blocks, start = flac_blocks.read_blocks(view, origin)
    if not blocks or blocks[0].type != STREAMINFO:
        raise damaged("it does not start with STREAMINFO")
    others = [block for block in blocks if block.type != STREAMINFO]
    return _completed(
        view, FlacSource(view, start, StreamInfo.parse(blocks[0].body), others, container), rebuildable
    )


def open_ogg_flac(view: View, origin: int) -> Source:
    return open_flac(ogg.unwrap(view, origin), 0, False, "ogg-flac")


def open_bare_frames(view: View, origin: int, rebuildable: bool) -> Source | None:
    """A FLAC without a header, as one gets by joining a broadcast, if that is what `view` holds."""
    for start, audio in find_frame(view, origin):
        if _starts_with_frames(View.of(view.read(start, BLOCK)), audio):
            view.spool()
            return _completed(
                view, FlacSource(view, start, StreamInfo(0, audio, None, flac_blocks.NO_MD5), []), rebuildable
            )
    return None


def _starts_with_frames(view: View, audio: AudioFormat) -> bool:
    try:
        return any(run.frames == 2 for run in [next(read_runs(view, 0, view.horizon, audio, 2), None)] if run)
    except UnsupportedInputError:
        return False


def _completed(view: View, source: FlacSource, rebuildable: bool) -> Source:
    if rebuildable:
        try:
            source.make_rebuildable()
        except ChangingFormatError as reason:
            return PackedSource(view, "flac", ".flac", str(reason))
    return source
