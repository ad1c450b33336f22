"""What a container's header claims about its samples, and the steps that its parsers share."""

import re
from typing import NamedTuple

from bitstream.audio_format import AudioFormat, SampleKind
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_CHANNELS
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.pcm.chunks import Chunk, Dialect

_NOT_TEXT = rb"(?![\n\r -~]{4})"  # as in a comment that mentions "data"
_UNCHUNKED = Dialect("big", 8, 1)  # No size wraps, and nothing is padded.


class NoSamplesError(Exception):
    """The container is known, and holds no PCM that can be coded. The message says why."""


class PcmLayout(NamedTuple):
    audio: AudioFormat
    start: int  # of the first sample
    stated_size: int  # of the samples, in bytes
    dialect: Dialect = _UNCHUNKED  # the width of its sizes, and the chunks that may follow the samples
    container_stop: int | None = None  # as stated
    repeated_header: bytes = b""  # a header like this one may follow the samples


def find_chunks(
    view: View, dialect: Dialect, offset: int, format_name: bytes, data_name: bytes
) -> tuple[bytes, Chunk]:
    """The body of the chunk that describes the samples, and the chunk that holds them, in either order."""
    found: dict[bytes, Chunk] = {}
    for chunk in dialect.walk(view, offset):
        if chunk.name in (format_name, data_name):
            found.setdefault(chunk.name, chunk)
            if len(found) == 2:
                break
    description = found.get(format_name) or _search(view, dialect, offset, format_name)
    data = found.get(data_name) or _search(view, dialect, offset, data_name)
    return view.read(description.start, 64), data


def _search(view: View, dialect: Dialect, offset: int, name: bytes) -> Chunk:
    """A wrong size has derailed the walk: look for the name near the start, then near the end."""
    marker = re.compile(re.escape(name + dialect.name_suffix) + _NOT_TEXT)
    match = marker.search(view.read(offset, BLOCK))
    if match is None:
        offset = max(offset, view.spool() - BLOCK)
        match = marker.search(view.read(offset, BLOCK))
    chunk = dialect.chunk_at(view, offset + match.start()) if match else None
    if chunk is None:
        raise NoSamplesError(f"it has no {name.decode().strip()} chunk")
    return chunk


def checked_format(
    sample_rate: float, channels: int, kind: SampleKind, width: int, bits: int, big_endian: bool
) -> AudioFormat:
    """The format that a header describes, with senseless rates and bit counts put right."""
    if not 1 <= channels <= MAX_CHANNELS:
        raise NoSamplesError(f"it has {channels} channels, and 1 to {MAX_CHANNELS} can be coded")
    if kind in ("ulaw", "alaw"):
        width, bits = 1, 8
    if width not in ((4, 8) if kind == "float" else (1, 2, 3, 4)):
        raise NoSamplesError(f"its samples are {8 * width}-bit {'floats' if kind == 'float' else 'integers'}")
    if kind == "float" or not 0 < bits <= 8 * width:
        bits = 8 * width
    if not 0 <= sample_rate < 1 << 32:
        sample_rate = 0
    if sample_rate == int(sample_rate):
        sample_rate = int(sample_rate)
    return AudioFormat(sample_rate, channels, kind, width, bits, big_endian and width > 1)


def not_pcm(code: bytes) -> NoSamplesError:
    """The error for a four-letter compression code of AIFF-C or CAF."""
    names = {b"ima4": "IMA ADPCM", b"alac": "ALAC", b"aac ": "AAC"}
    return NoSamplesError(f"its audio is {names.get(code.lower(), repr(code)[1:])}, not PCM")


def whole_rate(audio: AudioFormat, container: str) -> int:
    """The sample rate, for a container that states it in 32 bits."""
    rate = audio.sample_rate
    if rate != int(rate) or rate >= 1 << 32:
        raise UnsupportedInputError(f"{container} cannot hold a sample rate of {rate} Hz; AIFF and CAF can")
    return int(rate)
