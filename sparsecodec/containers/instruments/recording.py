"""Where an instrument's samples lie, as its parser finds it, and the source that follows from that."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.stream.placement import Placement
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.container import Container
from sparsecodec.containers.instruments.descriptions import Tags, as_description
from sparsecodec.containers.pcm.layout import NoSamplesError
from sparsecodec.containers.source import PackedSource, Piece, Source

_LEAST_TELLING_BYTES = 1 << 14  # A smaller file may not shrink, however well it is described.
_HARDLY_SHRUNK = 0.9  # of its size


class Recording(NamedTuple):
    """`layout` has only the whole records that the file holds. Interleaved samples are records of one row."""

    audio: AudioFormat
    layout: Placement
    described_by: str = "its header"
    tags: Sequence[tuple[str, str]] = ()  # that the file itself does not hold
    cut: str | None = None  # what is missing, if it is cut off
    doubts: Sequence[str] = ()  # against the description
    extension: str = ""  # if it is not the container's first


def records_of(audio: AudioFormat, start: int, records: int, run: int = 1) -> Placement:
    """Records without gaps."""
    return Placement(start, records, run, audio.width, (0,) * (audio.channels + 1))


def interleaved(
    view: View, audio: AudioFormat, described_by: Path, tags: Tags, doubts: list[str]
) -> Recording:
    """A file that is nothing but rows."""
    rows, left = divmod(view.horizon, audio.row_bytes)
    if left:
        doubts = [*doubts, f"it ends inside a row of {audio.channels} channels"]
    return Recording(audio, records_of(audio, 0, rows), described_by.name, tags, doubts=doubts)


def open_recording(container: Container, view: View, path: Path | None) -> Source:
    """Whatever its description says, every byte is kept."""
    assert container.instrument
    view.spool()
    try:
        recording = container.instrument.locate(view, path)
    except NoSamplesError as reason:
        return PackedSource(view, container.name, container.extension, str(reason))
    return RecordingSource(view, container, recording)


class RecordingSource(Source):
    audio: AudioFormat

    def __init__(self, view: View, container: Container, recording: Recording) -> None:
        self._view = view
        self._recording = recording
        self._layout = layout = recording.layout
        self.container = container.name
        self.extension = recording.extension or container.extension
        self.audio = recording.audio
        self.size = view.horizon
        self.frames = layout.rows
        self.description = as_description(list(recording.tags))
        is_interleaved = not layout.gaps and 1 in (layout.run, layout.channels)
        self.exact = is_interleaved or not layout.rows
        self.placement = None if self.exact else layout
        self.notice = self._doubts()
        self._note_cut(recording.cut)

    def hashed_placement(self) -> Placement | None:
        if self.exact:
            return None
        hasher = hashlib.sha256()
        for data in self._view.blocks(0):
            hasher.update(data)
        return replace(self._layout, sha256=hasher.digest())

    def pieces(self, frame_length: int) -> Iterator[Piece]:
        view, layout = self._view, self._layout
        if self.exact:
            rows = view.blocks(layout.start, layout.stop, frame_length * layout.row_bytes)
            yield from (Piece(False, data) for data in view.blocks(0, layout.start))
            yield from (Piece(True, data) for data in rows)
            yield from (Piece(False, data) for data in view.blocks(layout.stop))
        else:
            from sparsecodec.containers.rearranging import source_pieces

            yield from source_pieces(view, layout, frame_length)
        view.check_unchanged()

    def notice_after(self, stored_size: int) -> str | None:
        """A description can be wrong and still fit the file. Only the outcome shows that."""
        from sparsecodec.containers.instruments.channel_guess import smoother_channel_count

        size = self._view.horizon
        if self.notice or size < _LEAST_TELLING_BYTES:
            return self.notice
        doubt = f"so {self._recording.described_by} may describe it wrongly"
        if self.description and self.exact and self.audio.kind != "float":
            bits = 8 * self.audio.width * stored_size / size
            if channels := smoother_channel_count(self._view, self._layout.start, self.audio, bits):
                return (
                    f"it hardly shrank: it looks like {channels} channels, not {self.audio.channels}, {doubt}"
                )
        may_be_noise = self.audio.kind == "float" and not self.description  # as computed values often are
        if stored_size > _HARDLY_SHRUNK * size and not may_be_noise:
            return f"it hardly shrank: its samples look like noise, {doubt}"
        return None

    def _doubts(self) -> str | None:
        size = self._view.horizon
        doubts = list(self._recording.doubts)
        unaccounted = size - self._layout.stop
        if 2 * unaccounted > size >= _LEAST_TELLING_BYTES:
            doubts.append(f"{unaccounted} of its {size} bytes follow its last whole row or record")
        if not doubts:
            return None
        return (
            f"{', and '.join(doubts)}; every byte is kept, but if {self._recording.described_by} "
            "describes it wrongly, it will hardly shrink"
        )
