"""Writing samples into a container other than the one they came in, or a part of them into any."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import BinaryIO, Protocol

from bitstream.audio_format import AudioFormat
from sparsecodec.containers.pcm import aiff, caf, wav
from sparsecodec.containers.pcm.chunks import CAF, IFF, RIFF, WAVE64, Dialect
from sparsecodec.containers.sample_layouts import convert
from sparsecodec.containers.tags import chunk_tags, flac_blocks
from sparsecodec.containers.tags.kept_bytes import KeptBytes
from sparsecodec.containers.tags.metadata import Metadata

_POSITION_TAGS = ("cuesheet", "time_reference")  # untrue of an excerpt


class _Encoder(Protocol):
    def header(self, frames: int | None, *, finished: bool) -> bytes: ...

    def encode(self, blocks: Iterable[bytes]) -> Iterator[bytes]: ...


class _PcmEncoder:
    def __init__(
        self, audio: AudioFormat, stored: AudioFormat, header: Callable[[int | None], bytes]
    ) -> None:
        self._audio, self._stored, self._header = audio, stored, header

    def header(self, frames: int | None, *, finished: bool) -> bytes:
        return self._header(frames)

    def encode(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        return (convert(block, self._audio, self._stored) for block in blocks)


_DIALECTS: dict[str, Dialect] = {"wav": RIFF, "wave64": WAVE64, "aiff": IFF, "caf": CAF}


def write_audio(
    file: BinaryIO,
    format: str,
    audio: AudioFormat,
    frames: int | None,
    blocks: Iterable[bytes],
    kept: KeptBytes | None = None,
    *,
    excerpt: bool = False,
) -> None:
    """Write `blocks`, whole rows in `audio`'s layout, with the tags in `kept`.

    `format` is "wav", "wave64", "aiff", "caf", "flac", "raw" (little-endian) or "headerless" (as they are).
    Raises UnsupportedInputError if it cannot hold the samples exactly. If `file` can seek, the header is
    completed at the end; in a pipe it has no MD5, and without `frames` no length.
    """
    encoder = _encoder(format, audio, frames, kept or KeptBytes("raw", b"", b""), excerpt)
    size = 0

    def counted() -> Iterator[bytes]:
        nonlocal size
        for block in blocks:
            size += len(block)
            yield block

    origin = file.tell() if _can_rewrite(file) else None
    header = encoder.header(frames, finished=False)
    _write_all(file, header)
    for data in encoder.encode(counted()):
        _write_all(file, data)
    if format in _DIALECTS and (frames is not None or origin is not None):  # else it would pass for a sample
        _write_all(file, _DIALECTS[format].padding(size))
    if origin is not None:
        final = encoder.header(size // audio.frame_bytes, finished=True)
        if final != header:
            end = file.tell()
            file.seek(origin)
            _write_all(file, final)
            file.seek(end)


def _encoder(format: str, audio: AudioFormat, frames: int | None, kept: KeptBytes, excerpt: bool) -> _Encoder:
    if format in ("raw", "headerless"):
        return _PcmEncoder(
            audio, replace(audio, big_endian=False) if format == "raw" else audio, lambda _: b""
        )
    metadata = kept.metadata()
    if excerpt:
        metadata.tags = [(key, value) for key, value in metadata.tags if key not in _POSITION_TAGS]
    if format == "flac":
        from sparsecodec.containers.compressed.flac_writer import FlacEncoder

        return FlacEncoder(audio, _flac_tags(audio, kept, metadata, excerpt))
    if format in ("wav", "wave64"):
        stored, mask = wav.stored_format(audio), metadata.channel_mask
        if format == "wave64":
            return _PcmEncoder(audio, stored, lambda count: wav.wave64_header(stored, count, mask))
        tags = chunk_tags.wav_chunks(metadata)
        # Either header may follow the other, unless the length is known and far from 4 GiB.
        roomy = frames is None or frames * audio.frame_bytes >= 1 << 31
        return _PcmEncoder(audio, stored, lambda count: wav.header(stored, count, mask, tags, roomy))
    stored = aiff.stored_format(audio)
    if format == "aiff":
        tags = chunk_tags.aiff_chunks(metadata)
        return _PcmEncoder(audio, stored, lambda count: aiff.header(stored, count, tags))
    if format == "caf":
        tags = chunk_tags.caf_chunks(metadata)
        return _PcmEncoder(audio, stored, lambda count: caf.header(stored, count, tags))
    raise ValueError(f"{format!r} is not a format: expected wav, wave64, aiff, caf, flac or raw")


def _flac_tags(
    audio: AudioFormat, kept: KeptBytes, metadata: Metadata, excerpt: bool
) -> list[flac_blocks.Block]:
    blocks = kept.flac_blocks()
    if excerpt:  # the other kinds describe the whole
        blocks = [
            block for block in blocks if block.type in (flac_blocks.VORBIS_COMMENT, flac_blocks.PICTURE)
        ]
        blocks = flac_blocks.without_tags(blocks, _POSITION_TAGS)
    if metadata.channel_mask == wav.DEFAULT_MASKS.get(audio.channels):
        metadata.channel_mask = None
    return flac_blocks.with_metadata(blocks, metadata)


def _can_rewrite(file: BinaryIO) -> bool:
    """A file opened to append, as by a shell's `>>`, seeks and still writes at its end."""
    if not (hasattr(file, "seekable") and file.seekable()):
        return False
    if sys.platform != "win32":
        import fcntl

        try:
            return not fcntl.fcntl(file.fileno(), fcntl.F_GETFL) & os.O_APPEND
        except (OSError, AttributeError):  # it is in memory
            return True
    return "a" not in str(getattr(file, "mode", ""))


def _write_all(file: BinaryIO, data: bytes) -> None:
    """An unbuffered file may take only a part."""
    while data:
        written: int | None = file.write(data)
        data = b"" if written is None else data[written:]
