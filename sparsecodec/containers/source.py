"""A file as a run of samples with other bytes before and after it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from bitstream.audio_format import AudioFormat
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.pcm.extent import TAIL_BYTES, find_stop
from sparsecodec.containers.pcm.layout import Layout


class Piece(NamedTuple):
    is_audio: bool
    data: bytes


class Source(ABC):
    """An opened input. Its pieces can be taken once."""

    container: str
    extension: str  # the container's usual one
    audio: AudioFormat | None = None  # None: there are no samples, only bytes to pack
    frames: int | None = None  # when known in advance
    size: int | None = None  # of all pieces, when known in advance
    exact: bool = True  # False: the pieces are tags and decoded samples, not the file's bytes
    notice: str | None = None  # what the user should be told

    @abstractmethod
    def pieces(self, frame_length: int) -> Iterator[Piece]:
        """The input in order.

        Audio pieces form one run and hold `frame_length` rows each, the last one maybe fewer.
        Other pieces are at most 1 MiB.
        """


class PackedSource(Source):
    """A known container without samples that can be coded."""

    def __init__(self, view: View, container: str, extension: str, reason: str) -> None:
        self._view = view
        self.container, self.extension, self.size = container, extension, view.size
        self.notice = f"{reason}, so it is kept exactly, as packed bytes, and may hardly shrink"

    def pieces(self, frame_length: int) -> Iterator[Piece]:
        for data in self._view.blocks(0):
            yield Piece(False, data)
        self._view.check_unchanged()


class PcmSource(Source):
    """A container of PCM, or with no `layout` raw samples."""

    audio: AudioFormat

    def __init__(
        self, view: View, container: str, extension: str, audio: AudioFormat, layout: Layout | None = None
    ) -> None:
        self._view, self._layout = view, layout
        self.container, self.extension, self.audio, self.size = container, extension, audio, view.size
        self._start = layout.start if layout else 0
        view.prefetch(self._start)
        self._start = min(self._start, view.horizon)  # the file may end inside the header
        self._stop = None
        if view.size is not None:
            self._stop = self._find_stop(self._start, view.size)
        if self._stop is not None:
            self.frames = (self._stop - self._start) // audio.frame_bytes

    def pieces(self, frame_length: int) -> Iterator[Piece]:
        view, position, stop = self._view, self._start, self._stop
        step = frame_length * self.audio.frame_bytes
        for data in view.blocks(0, position):
            yield Piece(False, data)
        while stop is None:
            view.prefetch(position + step + TAIL_BYTES)
            stop = self._find_stop(position, position + step)
            if stop is None:
                for data in view.blocks(position, position + step, step):
                    yield Piece(True, data)
                position += step
        for data in view.blocks(position, stop, step):
            yield Piece(True, data)
        for data in view.blocks(stop):
            yield Piece(False, data)
        view.check_unchanged()

    def _find_stop(self, floor: int, ceiling: int) -> int | None:
        """The end of the last whole row."""
        stop = (
            self._view.size if self._layout is None else find_stop(self._view, self._layout, floor, ceiling)
        )
        return None if stop is None else stop - (stop - self._start) % self.audio.frame_bytes
