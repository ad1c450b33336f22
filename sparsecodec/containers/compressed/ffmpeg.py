"""Decoding through PyAV, the `formats` extra, with every check that FFmpeg has switched on."""

import os
import threading
import weakref
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_FRAME_SAMPLES
from sparsecodec.codec.words import Samples
from sparsecodec.containers.byte_view import View, ViewFile
from sparsecodec.containers.compressed.decoded import damaged

_DTYPES: dict[str, Any] = {
    "u8": np.uint8,
    "s16": np.int16,
    "s32": np.int32,
    "flt": np.float32,
    "dbl": np.float64,
}
# An edit list could hide samples, and is often rounded to milliseconds.
_DEMUXER_OPTIONS = {"mp4": {"ignore_editlist": "1"}}
_LIMITS = {"max_samples": str(MAX_FRAME_SAMPLES)}  # A few bytes of silence can state any length.
# FFmpeg's names for the bits of a WAV's channel mask
_SPEAKERS = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR"),
    *("TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)


def require_pyav(what: str) -> None:
    try:
        import av  # noqa: F401
    except ImportError:
        raise UnsupportedInputError(
            f"reading {what} needs PyAV, which the `formats` extra brings: pip install 'av>=14.1'"
        ) from None


class PatchedFile(ViewFile):
    """A range of a view with other bytes at a few offsets, which turn its tags into padding.

    We read the tags ourselves, and FFmpeg's time grows with the square of their number.
    """

    def __init__(self, view: View, start: int, stop: int, patches: dict[int, bytes]) -> None:
        super().__init__(view, start, stop)
        self._patches = {offset - start: data for offset, data in patches.items()}

    def readinto(self, buffer: bytearray) -> int:  # type: ignore[override]
        position = self.tell()
        count = super().readinto(buffer)
        for offset, data in self._patches.items():
            first, last = max(offset, position), min(offset + len(data), position + count)
            if first < last:
                buffer[first - position : last - position] = data[first - offset : last - offset]
        return count


@dataclass
class Packets:
    """What FFmpeg found and made of it, with one entry for each packet."""

    starts: "array[int]" = field(default_factory=lambda: array("q"))  # in the file
    sizes: "array[int]" = field(default_factory=lambda: array("q"))
    seconds: "array[float]" = field(default_factory=lambda: array("d"))
    rows: "array[int]" = field(default_factory=lambda: array("q"))

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, packet: Any, rows: int) -> None:
        self.starts.append(packet.pos or 0)
        self.sizes.append(packet.size)
        self.seconds.append((packet.dts or 0) * float(packet.time_base))
        self.rows.append(rows)


class _ErrorLog:
    """FFmpeg reports some faults only in its log, and carries on.

    PyAV's log settings belong to the whole process, so they are changed only while some thread listens.
    """

    def __init__(self) -> None:
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._listeners = 0

    @contextmanager
    def listening(self) -> Iterator[list[tuple[int, str, str]]]:
        """The level, origin and text of each line that this thread logs."""
        from av import logging

        with self._lock:
            if not self._listeners:
                self._level = logging.get_level()
                self._skips_repeats = logging.get_skip_repeated()
                logging.set_level(max(self._level or 0, logging.ERROR))
                logging.set_skip_repeated(False)
            self._listeners += 1
        try:
            with logging.Capture() as lines:
                yield lines
        finally:
            with self._lock:
                self._listeners -= 1
                if not self._listeners:
                    logging.set_level(self._level)
                    logging.set_skip_repeated(self._skips_repeats)


_ERROR_LOG = _ErrorLog()


class Decoder:
    """The one audio stream of `file`. Naming the demuxer keeps FFmpeg from guessing one that opens URLs."""

    def __init__(self, file: ViewFile, demuxer: str) -> None:
        import av

        self._file = file
        # What is logged here is mostly about tags and covers. Each format checks its own structure.
        with self._explaining(), _ERROR_LOG.listening():
            self._container: Any = av.open(
                file, "r", demuxer, _LIMITS | _DEMUXER_OPTIONS.get(demuxer, {}), metadata_errors="ignore"
            )
        weakref.finalize(self, self._container.close)
        streams = self._container.streams
        covers = [s for s in streams.video if s.disposition & av.stream.Disposition.attached_pic]
        if not streams.audio or streams.audio[0].codec_context is None:
            raise UnsupportedInputError("it has no audio that FFmpeg can decode")
        if len(streams.audio) > 1 or len(streams.video) > len(covers):
            raise UnsupportedInputError("it has video or several audio tracks, which would be lost")
        self.stream = streams.audio[0]
        self.codec = self.stream.codec_context
        if self.codec.format is None or not self.codec.layout.nb_channels or self.codec.sample_rate <= 0:
            raise damaged("the format of its audio cannot be read")
        # With skip_manual, the rows that a container marks as padding are delivered too.
        self.codec.options = {"err_detect": "crccheck+explode", "flags2": "+skip_manual"} | _LIMITS
        self.codec.thread_count = 1  # The errors of other threads would not reach our log.
        self.packets = Packets()  # decoded so far

    def decode(self) -> Iterator[Samples]:
        """Frames × channels: floats, or int32 with the samples in the top bits."""
        rate = self.codec.sample_rate
        names = self._speaker_names()
        # QuickTime's PCM may have any order, and a speaker mask has but one.
        order = sorted(range(len(names)), key=lambda channel: _SPEAKERS.index(names[channel]))
        is_shuffled = order != sorted(order)
        packets = self._container.demux(self.stream)
        while (frames := self._decode_next(packets)) is not None:
            for frame in frames:
                if frame.sample_rate != rate:
                    raise UnsupportedInputError("its sample rate changes on the way")
                samples = _to_samples(frame)
                yield samples[:, order] if is_shuffled and len(order) == samples.shape[1] else samples

    def _decode_next(self, packets: Iterator[Any]) -> list[Any] | None:
        """The frames of the next packet, or None at the end."""
        from av.logging import ERROR

        with self._explaining(), _ERROR_LOG.listening() as lines:
            packet = next(packets, None)
            frames: list[Any] | None = None if packet is None else packet.decode()
        for level, _, text in lines:
            if level <= ERROR:
                raise damaged(f"FFmpeg reports {text.strip()!r}")
        if packet is not None and packet.is_corrupt:
            raise damaged("it is cut short, or a packet is corrupt")
        if packet is not None and packet.size:
            self.packets.add(packet, sum(frame.samples for frame in frames or []))
        return frames

    def channel_mask(self) -> int | None:
        return sum(1 << _SPEAKERS.index(name) for name in self._speaker_names()) or None

    def _speaker_names(self) -> list[str]:
        """Of surround sound in which each channel has a speaker of its own; otherwise none."""
        names = [channel.name for channel in self.codec.layout.channels]
        each_has_its_own = len(set(names) & set(_SPEAKERS)) == len(names)
        return names if len(names) > 2 and each_has_its_own else []

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        import av

        try:
            yield
        except av.FFmpegError as error:
            self._file.raise_failure()
            raise UnsupportedInputError(
                f"it is damaged, or of a kind that FFmpeg cannot decode ({error.strerror})"
            ) from None
        self._file.raise_failure()


def _to_samples(frame: Any) -> Samples:
    from av.audio.plane import AudioPlane

    dtype = _DTYPES.get(frame.format.packed.name)
    channels = frame.layout.nb_channels
    if dtype is None:
        raise UnsupportedInputError(f"FFmpeg decodes it to {frame.format.name} samples")
    # `frame.planes` miscounts from 8 channels on.
    planes: list[Any] = [
        AudioPlane(frame, index) for index in range(channels if frame.format.is_planar else 1)
    ]
    count = frame.samples * channels // len(planes)
    columns = [np.frombuffer(plane, dtype, count) for plane in planes]
    samples: Samples = np.stack(columns, 1).reshape(-1, channels)
    if samples.dtype.kind == "f":
        return samples
    centred: Samples = samples.astype(np.int32) - (128 if dtype is np.uint8 else 0)
    return centred << 32 - 8 * samples.itemsize
