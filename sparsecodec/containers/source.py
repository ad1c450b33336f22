"""A file as a run of samples with other bytes before and after it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.stream.placement import Placement
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.pcm.cut_off import missing_bytes, missing_rows
from sparsecodec.containers.pcm.extent import TAIL_BYTES, find_stop
from sparsecodec.containers.pcm.layout import PcmLayout


class Piece(NamedTuple):
    """A stretch of a source.

    Parameters
    ----------
    is_audio
        Whether `data` is whole rows of samples, and not a header, tags or the like.
    data
        The bytes.

    Examples
    --------
    >>> from sparsecodec.containers import Piece
    >>> Piece(False, b"RIFF").is_audio
    False
    """

    is_audio: bool
    data: bytes


class Source(ABC):
    """An opened input, as `open_source` returns it. Its pieces can be taken once.

    Attributes
    ----------
    container
        The kind of file, such as "wav" or "flac".
    extension
        The one that a decoded file usually gets.
    audio
        The layout of the samples. None if there are none, only bytes to pack.
    frames, size
        The number of rows, and the bytes of all pieces, when they are known in advance.
    exact
        Whether the pieces join into the file. If not, they are its tags and its decoded samples.
    is_rebuildable
        Whether the file can be written again from the pieces, though they are not `exact`. FLAC can be.
    placement
        Where the bytes of the pieces lie in the file, if they are all of it in another order, as for EDF.
    description
        What another file says of the samples, as lines of `key=value`.
    stated_md5
        The MD5 that the file states of its samples, if any. Taking the pieces checks it.
    version
        The lowest format of a stream that can hold the pieces.
    is_cut_off
        Whether the header promises more than the file holds. Valid once the pieces are taken.
    notice
        What the user should be told. Valid once the pieces are taken.

    Examples
    --------
    >>> from sparsecodec.containers import open_source
    >>> source = open_source(io.BytesIO(Path("take.wav").read_bytes()))
    >>> [piece.is_audio for piece in source.pieces(5000)], source.is_cut_off
    ([False, True, True], False)
    """

    container: str
    extension: str
    audio: AudioFormat | None = None
    frames: int | None = None
    stated_md5: bytes | None = None
    size: int | None = None
    exact: bool = True
    is_cut_off: bool = False
    is_rebuildable: bool = False
    version: int = 1
    notice: str | None = None
    placement: Placement | None = None
    description: bytes = b""

    @abstractmethod
    def pieces(self, frame_length: int) -> Iterator[Piece]:
        """The input in order.

        Audio pieces form one run and hold `frame_length` rows each, the last one maybe fewer.
        Other pieces are at most 1 MiB.
        """

    def hashed_placement(self) -> Placement | None:
        """`placement` with the hash of the file, which is read once more for it."""
        return None

    def notice_after(self, stored_size: int) -> str | None:
        """`notice`, once the pieces have been coded into `stored_size` bytes."""
        return self.notice

    def _note_cut(self, notice: str | None) -> None:
        if notice:
            self.is_cut_off = True
            self.notice = "; ".join(filter(None, (notice, self.notice)))


class PackedSource(Source):
    """A known container without samples that can be coded."""

    def __init__(
        self, view: View, container: str, extension: str, reason: str, stated_size: int | None = None
    ) -> None:
        self._view, self._stated_size = view, stated_size
        self.container, self.extension = container, extension
        self.size = view.size
        self.notice = f"{reason}, so it is kept exactly, as packed bytes, and may hardly shrink"

    def pieces(self, frame_length: int) -> Iterator[Piece]:
        for data in self._view.blocks(0):
            yield Piece(False, data)
        self._view.check_unchanged()
        self._note_cut(missing_bytes(self._stated_size, self._view.horizon))


class PcmSource(Source):
    """A container of PCM, or with no `layout` raw samples."""

    audio: AudioFormat

    def __init__(
        self, view: View, container: str, extension: str, audio: AudioFormat, layout: PcmLayout | None = None
    ) -> None:
        self._view, self._layout = view, layout
        self.container, self.extension, self.audio = container, extension, audio
        self.size = view.size
        self._start = layout.start if layout else 0
        view.prefetch(self._start)
        self._start = min(self._start, view.horizon)  # the file may end inside the header
        self._stop = None
        if view.size is not None:
            self._stop = self._find_stop(self._start, view.size)
        if self._stop is not None:
            self.frames = (self._stop - self._start) // audio.row_bytes

    def pieces(self, frame_length: int) -> Iterator[Piece]:
        view = self._view
        position, stop = self._start, self._stop
        step = frame_length * self.audio.row_bytes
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
        if self._layout:
            rows = (stop - self._start) // self.audio.row_bytes
            self._note_cut(missing_rows(self._layout, rows, view.horizon))

    def _find_stop(self, floor: int, ceiling: int) -> int | None:
        """The end of the last whole row."""
        stop = find_stop(self._view, self._layout, floor, ceiling) if self._layout else self._view.size
        return None if stop is None else stop - (stop - self._start) % self.audio.row_bytes
