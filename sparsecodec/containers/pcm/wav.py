"""WAV, RF64 and Wave64.

RIFF size WAVE   then chunks; RIFX is the same in big-endian
ds64             RF64 and BW64 only: 64-bit sizes of the file and the data, and the frame count
fmt              code, channels, rate, bytes a second, bytes a frame, bits
                 and if the code is EXTENSIBLE: 22, valid bits, channel mask, a GUID that starts with the code
data             the samples: unsigned if one byte wide, else signed or float
"""

import re
import struct
from collections.abc import Callable
from dataclasses import replace

from bitstream.audio_format import AudioFormat, SampleKind
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.container import Container, Draft, FormatWriter, lazily
from sparsecodec.containers.pcm.chunks import IFF, RIFF, WAVE64, Dialect
from sparsecodec.containers.pcm.encoder import pcm_start
from sparsecodec.containers.pcm.layout import (
    NoSamplesError,
    PcmLayout,
    checked_format,
    find_chunks,
    whole_rate,
)
from sparsecodec.containers.pcm.roughness import PROBE_BYTES, roughness
from sparsecodec.containers.tags.metadata import Metadata

WAVE64_MAGIC = b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")
_AMBISONIC_GUID_TAIL = bytes.fromhex("2107d3118644c8c1ca000000")
_LAWS: dict[int, SampleKind] = {6: "alaw", 7: "ulaw"}
_CODES = {"float": _FLOAT} | {law: code for code, law in _LAWS.items()}
_FORMAT_FIELDS = "HHIIHH"
_UNKNOWN_SIZE = 0xFFFFFFFF
_CODE_NAMES = {2: "ADPCM", 0x11: "IMA ADPCM", 0x31: "GSM", 0x50: "MP2", 0x55: "MP3"}
# FLAC's channel orders (RFC 9639, section 9.1.3), which players also assume of a WAV without a mask.
DEFAULT_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x607, 6: 0x60F, 7: 0x70F, 8: 0x63F}


def parse(view: View, origin: int) -> PcmLayout:
    head = view.read(origin, 36).ljust(36, b"\0")
    dialect = IFF if head.startswith(b"RIFX") else RIFF
    description, data = find_chunks(view, dialect, origin + 12, b"fmt ", b"data")
    total = int.from_bytes(head[4:8], dialect.byte_order)
    size = data.size
    if head[12:16] == b"ds64" and size in (0, _UNKNOWN_SIZE):
        total, size = struct.unpack_from("<QQ", head, 20)
    audio = _read_format(description, dialect, view.read(data.start, PROBE_BYTES))
    return PcmLayout(audio, data.start, size, dialect, origin + 8 + total)


def parse_wave64(view: View, origin: int) -> PcmLayout:
    description, data = find_chunks(view, WAVE64, origin + 40, b"fmt ", b"data")
    audio = _read_format(description, WAVE64, view.read(data.start, PROBE_BYTES))
    total = int.from_bytes(view.read(origin + 16, 8), "little")
    return PcmLayout(audio, data.start, data.size, WAVE64, origin + total)


def channel_mask(description: bytes, dialect: Dialect) -> int | None:
    if len(description) < 24 or int.from_bytes(description[:2], dialect.byte_order) != _EXTENSIBLE:
        return None
    return int.from_bytes(description[20:24], dialect.byte_order)


def is_ambisonic(description: bytes) -> bool:
    return description[28:40] == _AMBISONIC_GUID_TAIL


def _read_format(description: bytes, dialect: Dialect, samples: bytes) -> AudioFormat:
    big_endian = dialect.byte_order == "big"
    order = ">" if big_endian else "<"
    if len(description) < 16:
        raise NoSamplesError("its fmt chunk is cut short")
    code, channels, rate, byte_rate, row_bytes, bits = struct.unpack_from(order + _FORMAT_FIELDS, description)
    valid_bits = bits
    if code == _EXTENSIBLE and len(description) >= 28:
        # The rest of the GUID is ignored: the ambisonic ones differ only there.
        valid_bits, _, code = struct.unpack_from(order + "HII", description, 18)
        if big_endian and not code & 0xFFFF:  # sox writes the code as 16 bits
            code >>= 16
    if code in _LAWS:
        return checked_format(rate, channels, _LAWS[code], 1, 8, False)
    if code not in (_PCM, _FLOAT):
        raise NoSamplesError(f"its audio is {_CODE_NAMES.get(code, f'of format 0x{code:04x}')}, not PCM")

    def with_width(width: int) -> AudioFormat:
        kind = "float" if code == _FLOAT else _integer_kind(width)
        return checked_format(rate, channels, kind, width, valid_bits or bits, big_endian)

    # The width is stated twice. If they differ, the byte rate votes, and the samples may overrule it.
    by_bits = (bits + 7) // 8
    by_frame = row_bytes // channels if channels and row_bytes % channels == 0 else 0
    widths = [by_bits, by_frame]
    if by_frame > by_bits and byte_rate != rate * channels * by_bits:
        widths.reverse()
    usable = [width for width in widths if width in ((4, 8) if code == _FLOAT else (1, 2, 3, 4))]
    if len(set(usable)) < 2:
        is_confirmed = byte_rate == rate * channels * widths[0]
        return with_width(usable[0] if usable and not is_confirmed else widths[0])
    likely, other = map(with_width, usable)
    return other if 2 * roughness(samples, other) + 8 < roughness(samples, likely) else likely


def _integer_kind(width: int) -> SampleKind:
    return "unsigned" if width == 1 else "signed"


def stored_format(audio: AudioFormat) -> AudioFormat:
    """How `audio`'s samples lie in a WAV."""
    whole_rate(audio, "WAV")
    if audio.is_companded:
        return audio
    kind = "float" if audio.kind == "float" else _integer_kind(audio.width)
    return replace(audio, kind=kind, big_endian=False)


def header(draft: Draft, rows: int | None, tags: bytes) -> bytes:
    """All that precedes the samples."""
    audio = draft.audio
    chunks = _format_chunks(RIFF, audio, rows, draft.metadata) + tags
    # Unless the length is known and far from 4 GiB, leave room to turn RIFF into RF64 afterwards.
    roomy = draft.rows is None or draft.rows * audio.row_bytes >= 1 << 31
    spare = RIFF.pack(b"JUNK", bytes(28)) if roomy else b""
    if rows is None:
        return RIFF.header(b"RIFF", None) + b"WAVE" + spare + chunks + RIFF.header(b"data", None)
    size = rows * audio.row_bytes
    total = 4 + len(chunks) + 8 + size + size % 2
    if total + len(spare) < _UNKNOWN_SIZE:
        return (
            RIFF.header(b"RIFF", total + len(spare)) + b"WAVE" + spare + chunks + RIFF.header(b"data", size)
        )
    sizes = RIFF.pack(b"ds64", struct.pack("<QQQI", total + 36, size, rows, 0))
    return RIFF.header(b"RF64", None) + b"WAVE" + sizes + chunks + RIFF.header(b"data", None)


def wave64_header(draft: Draft, rows: int | None, tags: bytes) -> bytes:
    audio = draft.audio
    chunks = b"wave" + WAVE64.name_suffix + _format_chunks(WAVE64, audio, rows, draft.metadata) + tags
    size = 1 << 62 if rows is None else rows * audio.row_bytes  # readers take sizes as signed
    total = 2 * WAVE64.header_bytes + len(chunks) + size + len(WAVE64.padding(size))
    return WAVE64_MAGIC + struct.pack("<Q", total) + chunks + WAVE64.header(b"data", size)


def _format_chunks(dialect: Dialect, audio: AudioFormat, rows: int | None, metadata: Metadata) -> bytes:
    code = _CODES.get(audio.kind, _PCM)
    default_mask = DEFAULT_MASKS.get(audio.channels, 0)
    mask = default_mask if metadata.channel_mask is None else metadata.channel_mask
    if metadata.is_ambisonic:
        mask = 0
    # More programs read the plain form, so it is used wherever it says enough.
    extensible = audio.channels > 2 or mask != default_mask or audio.bits != 8 * audio.width
    if dialect is WAVE64 and code == _FLOAT and mask == default_mask:
        extensible = False  # libsndfile takes every extensible Wave64 for integers
    extensible |= metadata.is_ambisonic
    rate = int(audio.sample_rate)
    byte_rate = min(rate * audio.row_bytes, _UNKNOWN_SIZE)
    fields = (audio.channels, rate, byte_rate, audio.row_bytes, 8 * audio.width)
    body = struct.pack("<" + _FORMAT_FIELDS, _EXTENSIBLE if extensible else code, *fields)
    if extensible:
        body += struct.pack("<HHII", 22, audio.bits, mask, code)
        body += _AMBISONIC_GUID_TAIL if metadata.is_ambisonic else _GUID_TAIL
    if code == _PCM:
        return dialect.pack(b"fmt ", body)
    count = min(rows or 0, _UNKNOWN_SIZE).to_bytes(dialect.size_bytes, "little")
    return dialect.pack(b"fmt ", body.ljust(18, b"\0")) + dialect.pack(b"fact", count)


def _writer(
    container: str, header: Callable[[Draft, int | None, bytes], bytes], dialect: Dialect
) -> FormatWriter:
    start = pcm_start(stored_format, lazily("tags.chunked.chunk_tags", "pack", container), header)
    return FormatWriter(
        start, dialect.alignment, holds_speakers=True, holds_any_channel_order=False, holds_wide_integers=True
    )


_read_tags = lazily("tags.chunked.chunk_tags", "read", "wav")
_edit = lazily("tags.chunked.chunk_edits", "edited", "wav")
CONTAINERS = (
    Container(
        "wav",
        "WAV",
        (".wav", ".wave", ".bwf"),
        rb"RIF[FX]....WAVE",
        parse,
        read_tags=_read_tags,
        edit=_edit,
        writer=_writer("wav", header, RIFF),
    ),
    Container(
        "rf64",
        "RF64, BW64",
        (".wav", ".rf64", ".bw64"),
        rb"(?:RF|BW)64....WAVE",
        parse,
        read_tags=_read_tags,
        edit=_edit,
        written_as="wav",
    ),
    Container(
        "wave64",
        "Wave64",
        (".w64",),
        re.escape(WAVE64_MAGIC),
        parse_wave64,
        read_tags=lazily("tags.chunked.chunk_tags", "read", "wave64"),
        edit=lazily("tags.chunked.chunk_edits", "edited", "wave64"),
        writer=_writer("wave64", wave64_header, WAVE64),
    ),
)
