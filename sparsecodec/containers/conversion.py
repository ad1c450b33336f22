"""Writing samples into a container other than the one they came in, or a part of them into any."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO, Protocol

from bitstream import g711
from bitstream.audio_format import AudioFormat
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.excerpts import cut_to_excerpt
from sparsecodec.containers.output_formats import format_of_container
from sparsecodec.containers.pcm import aiff, au, caf, sphere, wav
from sparsecodec.containers.pcm.chunks import IFF, RIFF, WAVE64, Dialect
from sparsecodec.containers.pcm.formats import container_of
from sparsecodec.containers.pcm.layout import NoSamplesError
from sparsecodec.containers.sample_layouts import convert
from sparsecodec.containers.speakers import reordered
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.chunked import chunk_tags
from sparsecodec.containers.tags.kept_bytes import KeptBytes
from sparsecodec.containers.tags.metadata import Metadata

_PADDED: dict[str, Dialect] = {"wav": RIFF, "wave64": WAVE64, "aiff": IFF}
_ORDERED_BY_MASK = ("wav", "wave64", "flac")
_NAMES_SHOWN = 40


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


def write_audio(
    file: BinaryIO,
    format: str,
    audio: AudioFormat,
    frames: int | None,
    blocks: Iterable[bytes],
    kept: KeptBytes | None = None,
    *,
    excerpt: bool = False,
    start: int | None = None,
) -> str | None:
    """Write samples as a new file, with all of a source's tags and chunks that its format can hold.

    Parameters
    ----------
    file
        Where to write. If it can seek, the header is completed at the end. In a pipe the header has no MD5,
        and without `frames` no length.
    format
        "wav", "wave64", "aiff", "caf", "au", "sphere", "flac", "raw" (little-endian samples alone) or
        "headerless" (the samples as they are).
    audio, frames, blocks
        The layout of the samples, the number of rows if it is known, and the samples in whole rows.
    kept
        The source's bytes other than its samples.
    excerpt, start
        Whether the rows are only a part of the source, and the number of the first. Times, chapters, cue
        points and loops are moved by `start`. Without it they are left out.

    Returns
    -------
    str or None
        A warning that names what was left out, if anything was.

    Raises
    ------
    UnsupportedInputError
        If the format cannot hold the samples exactly.

    Examples
    --------
    >>> from sparsecodec.containers import write_audio
    >>> file = io.BytesIO()
    >>> write_audio(file, "wav", sparsecodec.AudioFormat(8000, 1, "signed", 2, 16), 3, [bytes(6)])
    >>> len(file.getvalue())
    50
    """
    kept = kept or KeptBytes("raw", b"", b"")
    if not excerpt and _write_stored_file(file, format, audio, frames, blocks, kept):
        inner = kept.stored_file()
        return _warning(_names(kept.metadata().without(inner.metadata() if inner else Metadata())))
    metadata, left_out = kept.metadata(), list[str]()
    if excerpt:
        metadata, left_out = cut_to_excerpt(metadata, start, frames or 1 << 62, audio.sample_rate)
    order = metadata.channel_order
    if format in _ORDERED_BY_MASK and len(order) == audio.channels and order != sorted(order):
        blocks = _mapped(lambda block, layout=audio: reordered(block, layout, order), blocks)
    if audio.is_companded and format in ("flac", "raw"):
        blocks = _mapped(lambda block, kind=audio.kind: g711.expand(block, kind), blocks)
        audio = audio.linear
    encoder, rest = _encoder(format, audio, frames, kept, metadata)
    _write(file, format, encoder, audio, frames, blocks)
    return _warning(left_out + _names(rest)) if format not in ("raw", "headerless") else None


def _mapped(change: Callable[..., bytes], blocks: Iterable[bytes]) -> Iterator[bytes]:
    return map(change, blocks)


def _write(
    file: BinaryIO,
    format: str,
    encoder: _Encoder,
    audio: AudioFormat,
    rows: int | None,
    blocks: Iterable[bytes],
) -> None:
    size = 0

    def counted() -> Iterator[bytes]:
        nonlocal size
        for block in blocks:
            size += len(block)
            yield block

    origin = file.tell() if _can_rewrite(file) else None
    header = encoder.header(rows, finished=False)
    _write_all(file, header)
    for data in encoder.encode(counted()):
        _write_all(file, data)
    if format in _PADDED and (rows is not None or origin is not None):  # else it would pass for a sample
        _write_all(file, _PADDED[format].padding(size))
    if origin is not None:
        final = encoder.header(size // audio.row_bytes, finished=True)
        if final != header:
            end = file.tell()
            file.seek(origin)
            _write_all(file, final)
            file.seek(end)


def _write_stored_file(
    file: BinaryIO,
    format: str,
    audio: AudioFormat,
    rows: int | None,
    blocks: Iterable[bytes],
    kept: KeptBytes,
) -> bool:
    """Give back the file that WavPack or Monkey's Audio was made from, if that is the format asked for."""
    stored = kept.stored_file()
    container = container_of(stored.before) if stored else None
    if not (stored and container and container.parse and format_of_container(container.name) == format):
        return False
    with suppress(NoSamplesError):
        layout, order = container.parse(View.of(stored.before), 0), stored.metadata().channel_order
        is_same = (layout.audio.channels, layout.audio.width) == (audio.channels, audio.width)
        is_same &= (layout.audio.kind == "float") == (audio.kind == "float") and not layout.audio.is_companded
        if is_same and layout.start == len(stored.before):
            _write_all(file, stored.before)
            back = sorted(range(len(order)), key=order.__getitem__)
            for block in blocks:
                block = reordered(block, audio, back) if len(back) == audio.channels > 2 else block
                _write_all(file, convert(block, audio, layout.audio))
            _write_all(file, stored.after)
            return True
    return False


def _encoder(
    format: str, audio: AudioFormat, rows: int | None, kept: KeptBytes, metadata: Metadata
) -> tuple[_Encoder, Metadata]:
    """The encoder, and what of `metadata` it cannot write."""
    if format in ("raw", "headerless"):
        stored = replace(audio, big_endian=False) if format == "raw" else audio
        return _PcmEncoder(audio, stored, lambda _: b""), metadata
    if format == "flac":
        from sparsecodec.containers.flac.encoder import FlacEncoder

        if metadata.channel_mask == wav.DEFAULT_MASKS.get(audio.channels):
            metadata.channel_mask = None
        blocks, rest = flac_blocks.carrying(kept.flac_blocks(), metadata)
        return FlacEncoder(audio, blocks), rest
    stored = aiff.stored_format(audio)
    if format in ("au", "sphere"):
        module = au if format == "au" else sphere
        stored, texts = (
            replace(stored, big_endian=format == "au"),
            [tag for tag in metadata.tags if module.can_carry(*tag)],
        )
        rest = metadata.without(Metadata(texts))
        rest.channel_mask = metadata.channel_mask if audio.channels > 2 else None
        return _PcmEncoder(audio, stored, lambda count: module.header(stored, count, texts)), rest
    if format not in chunk_tags.CHUNKED or format != format_of_container(format):
        raise ValueError(
            f"{format!r} is not a format: expected wav, wave64, aiff, caf, au, sphere, flac or raw"
        )
    if metadata.channel_mask is None and audio.channels > 2 and kept.container in ("flac", "ogg-flac"):
        metadata.channel_mask = wav.DEFAULT_MASKS.get(audio.channels)  # FLAC implies what others must state.
    tags, rest = chunk_tags.pack(format, metadata, audio, rows or 0)
    rest.channel_mask = None
    rest.is_ambisonic = metadata.is_ambisonic and format in ("aiff", "caf") and audio.channels != 4
    if format in ("aiff", "caf"):
        header = aiff.header if format == "aiff" else caf.header
        return _PcmEncoder(audio, stored, lambda count: header(stored, count, tags)), rest
    stored, speakers = wav.stored_format(audio), wav.Speakers(metadata.channel_mask, metadata.is_ambisonic)
    if format == "wave64":
        return _PcmEncoder(
            audio, stored, lambda count: wav.wave64_header(stored, count, speakers, tags)
        ), rest
    # Either header may follow the other, unless the length is known and far from 4 GiB.
    roomy = rows is None or rows * audio.row_bytes >= 1 << 31
    return _PcmEncoder(audio, stored, lambda count: wav.header(stored, count, speakers, tags, roomy)), rest


def late_warning(notice: str | None, kept: KeptBytes, after: bytes) -> str | None:
    """`notice`, and what a conversion has missed because a pipe brought `after` only when it was done."""
    if names := _names(
        KeptBytes(kept.container, kept.before, after).metadata().without(KeptBytes(*kept).metadata())
    ):
        late = f"left out, because it follows the audio in a pipe: {', '.join(names[:_NAMES_SHOWN])}"
        return f"{notice}; {late}" if notice else late
    return notice


def _names(rest: Metadata) -> list[str]:
    return [
        *(native.description for native in rest.natives if not native.is_told),
        *(f"the tag {key}" for key in rest.grouped()),
        *(["the pictures" if len(rest.pictures) > 1 else "the picture"] if rest.pictures else []),
        *(["the speaker positions"] if rest.channel_mask else []),
        *(["the mark of ambisonic B-format"] if rest.is_ambisonic else []),
    ]


def _warning(names: list[str]) -> str | None:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return (
        f"left out, because the output cannot hold it: {', '.join(names[:_NAMES_SHOWN])}{more}"
        if names
        else None
    )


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
