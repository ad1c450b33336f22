"""FLAC frames through soundfile, in one pass and with no seeking."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

from bitstream.audio_format import AudioFormat
from sparsecodec.codec.words import Samples
from sparsecodec.containers.byte_view import View, ViewFile
from sparsecodec.containers.compressed.decoded import damaged
from sparsecodec.containers.tags.flac_blocks import read_blocks

FLAC_SUBTYPES = {8: "PCM_S8", 16: "PCM_16", 24: "PCM_24"}
_READ_ROWS = 1 << 16


def read_flac(file: ViewFile, rows: int | None) -> Iterator[Samples]:
    """All that decodes. Bytes that do not are an error, unless they follow the stated `rows`."""
    import soundfile

    count = 0
    try:
        with _open_forward(file) as sound:
            while True:
                wanted = min(rows - count, _READ_ROWS) if rows and count < rows else _READ_ROWS
                if not len(samples := sound.read(wanted, "int32", always_2d=True)):
                    return
                count += len(samples)
                yield samples
    except soundfile.LibsndfileError as error:
        if count != rows:
            raise damaged(f"its frames do not decode ({error.error_string.rstrip('.')})") from None


def can_write_flac(audio: AudioFormat) -> bool:
    """libsndfile writes only the streamable subset, whose rates fit a frame's header."""
    rate = audio.sample_rate
    return audio.bits in FLAC_SUBTYPES and (rate < 1 << 16 or (rate % 10 == 0 and rate < 10 << 16))


def write_flac(audio: AudioFormat, blocks: Iterable[Samples]) -> Iterator[bytes]:
    """Only the frames, of 4096 samples each. `blocks` are int32 with the samples in the top bits."""
    sink = _FrameSink()
    settings = {"samplerate": int(audio.sample_rate), "channels": audio.channels, "format": "FLAC"}
    with _open_forward(sink, mode="w", subtype=FLAC_SUBTYPES[audio.bits], **settings) as sound:
        for samples in blocks:
            sound.write(samples)
            yield sink.take()
    yield sink.take()


def _open_forward(file: io.RawIOBase, **settings: object) -> Any:
    import soundfile

    class Forward(soundfile.SoundFile):  # type: ignore[misc]
        def seekable(self) -> bool:
            """Or soundfile seeks after every read, which fails where the length is unknown."""
            return False

    return Forward(file, **settings)


class _FrameSink(io.RawIOBase):
    """Collects what is appended, and ignores the encoder's return to its header.

    It does no I/O, because an error raised in a callback from C would be lost.
    """

    def __init__(self) -> None:
        self._pending = bytearray()
        self._position = self._size = 0
        self._has_header = True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def write(self, data: bytes) -> int:  # type: ignore[override]
        if self._position == self._size:
            self._pending += data
            self._size += len(data)
        self._position += len(data)
        return len(data)

    def take(self) -> bytes:
        data, self._pending = bytes(self._pending), bytearray()
        if data and self._has_header:  # it is written whole, with the first samples
            self._has_header = False
            return data[read_blocks(View.of(data), 0)[1] :]
        return data
