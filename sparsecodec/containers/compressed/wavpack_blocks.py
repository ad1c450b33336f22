"""A walk through the blocks of a WavPack file, which checks all that can be checked without decoding.

block       a header of 32 bytes, then sub-blocks; a block holds one or two channels of some rows
sub-block   an ID, a size in 16-bit words (3 bytes if the ID says "large"), the data

From version 5 on, the last sub-block is a checksum of the block's bytes. The CRC in the header covers only
the samples, and those before they are shifted or made floats.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_METADATA_BYTES, check_limit
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.compressed.decoded import damaged, leftover_notes
from sparsecodec.containers.compressed.lossy import lossy_error

MARKER = b"wvpk"
_HEADER = struct.Struct("<4sI2xBBIIII4x")
_UNCOUNTED_BYTES = 8  # The size leaves out the marker and itself.
_MAX_BLOCK_BYTES = 1 << 24
_MAX_SUB_BLOCKS = 1024  # An encoder writes about ten.
_UNKNOWN_TOTAL = 0xFFFFFFFF

_WIDTH, _MONO, _HYBRID, _FLOAT = 3, 1 << 2, 1 << 3, 1 << 7
_FIRST, _LAST, _HAS_CHECKSUM, _DSD = 1 << 11, 1 << 12, 1 << 28, 1 << 31
_RATE_SHIFT = 23
_FORMAT_FLAGS = _WIDTH | _HYBRID | _FLOAT | _DSD | 15 << _RATE_SHIFT
_RATES = (
    *(6000, 8000, 9600, 11025, 12000, 16000, 22050, 24000),
    *(32000, 44100, 48000, 64000, 88200, 96000, 192000, 0),
)

_ID_BITS, _IS_ODD, _IS_LARGE = 0x3F, 0x40, 0x80
_BITSTREAM, _CHANNEL_INFO, _SAMPLE_RATE, _SOURCE_FORM, _CHECKSUM = 0x0A, 0x0D, 0x27, 0x2A, 0x2F
_HEADERS, _TRAILERS, _MD5S = (0x21, 0x23), (0x22, 0x24), (0x26, 0x29)
# FFmpeg decodes these, or they hold no audio. It skips all others, among them 0x2C, the low bits of
# `--optimize-int32`.
_SAFE_FOR_FFMPEG = {*range(0x0E), *range(0x21, 0x2C), _CHECKSUM}


class _BlockHeader(NamedTuple):
    marker: bytes
    size: int
    first_row_top: int
    total_top: int
    total: int
    first_row: int
    rows: int
    flags: int


@dataclass
class BlockSurvey:
    """What the blocks say besides their audio."""

    flags: int | None = None  # of the first block with audio
    first_row: int = 0  # not 0 in a file that was cut out of another
    rows: int = 0
    stop: int = 0  # the end of the last block
    rate: int = 0
    channels: int = 0
    mask: int | None = None
    header: bytearray = field(default_factory=bytearray)
    trailer: bytearray = field(default_factory=bytearray)
    md5: bytes | None = None  # of the samples as the encoder was given them
    source_form: bytes = b""  # how those differed from a WAV's
    has_block_checksums: bool = True
    is_safe_for_ffmpeg: bool = True
    notes: list[str] = field(default_factory=list)

    @property
    def audio(self) -> AudioFormat:
        assert self.flags is not None
        rate = self.rate or _RATES[self.flags >> _RATE_SHIFT & 15]
        if self.flags & _FLOAT:
            return AudioFormat(rate, self.channels, "float", 4, 32)
        width = (self.flags & _WIDTH) + 1
        return AudioFormat(rate, self.channels, "signed", width, 8 * width)


def survey_blocks(view: View, origin: int, stop: int) -> BlockSurvey:
    survey, offset = BlockSurvey(), origin
    stated_rows = None
    row_blocks: list[_BlockHeader] = []  # those so far that share their rows
    while offset + _HEADER.size <= stop and view.read(offset, len(MARKER)) == MARKER:
        header = _BlockHeader._make(_HEADER.unpack(view.read(offset, _HEADER.size)))
        size = header.size + _UNCOUNTED_BYTES
        if not _HEADER.size <= size <= min(stop - offset, _MAX_BLOCK_BYTES):
            raise damaged(f"its block at byte {offset} is broken or cut short")
        if offset == origin and header.total != _UNKNOWN_TOTAL and header.first_row == 0:
            stated_rows = header.total + header.total_top * _UNKNOWN_TOTAL or None
        _read_block(survey, header, view.read(offset, size), offset)
        if header.rows:
            _count_block(survey, header, row_blocks, offset)
        offset += size
    if survey.flags is None:
        raise UnsupportedInputError("it has no WavPack block with audio")
    if survey.flags & _HYBRID:
        raise lossy_error("hybrid WavPack", "with its .wvc file, wvunpack restores the lossless audio")
    if survey.flags & _DSD:
        raise UnsupportedInputError("its audio is DSD, not PCM")
    if row_blocks:
        raise damaged("its last rows lack some channels")
    if stated_rows not in (None, survey.rows):
        raise damaged(f"it states {stated_rows} rows and holds {survey.rows}")
    survey.stop = offset
    survey.notes += leftover_notes(view, offset, stop, MARKER if stated_rows else None)
    return survey


def _count_block(
    survey: BlockSurvey, header: _BlockHeader, row_blocks: list[_BlockHeader], offset: int
) -> None:
    index = header.first_row_top << 32 | header.first_row
    if survey.flags is None:
        survey.flags, survey.first_row = header.flags, index
    if (header.flags ^ survey.flags) & _FORMAT_FLAGS:
        raise damaged(f"its format changes at byte {offset}")
    if index != survey.first_row + survey.rows:
        raise damaged(f"a block is missing or misplaced at byte {offset}, or several files were joined")
    is_first = bool(header.flags & _FIRST)
    if is_first == bool(row_blocks) or (row_blocks and header.rows != row_blocks[0].rows):
        raise damaged(f"its channels do not belong together at byte {offset}")
    row_blocks.append(header)
    if header.flags & _LAST:
        channels = sum(1 if block.flags & _MONO else 2 for block in row_blocks)
        if survey.channels not in (0, channels):
            raise damaged(f"its number of channels changes at byte {offset}")
        survey.channels = channels
        survey.rows += header.rows
        row_blocks.clear()


def _read_block(survey: BlockSurvey, header: _BlockHeader, block: bytes, offset: int) -> None:
    is_checked = False
    for name, start, data in _sub_blocks(block, offset):
        if name == _CHECKSUM:
            if data != _checksum(block[:start], len(data)):
                raise damaged(f"its block at byte {offset} does not match its checksum")
            is_checked = True
        elif name == _BITSTREAM and not header.rows:
            raise damaged(f"its block at byte {offset} has audio and states none")
        else:
            _take_sub_block(survey, name, data)
    if header.flags & _HAS_CHECKSUM and not is_checked:
        raise damaged(f"its block at byte {offset} has lost its checksum")
    if header.rows and not is_checked:
        survey.has_block_checksums = False


def _take_sub_block(survey: BlockSurvey, name: int, data: bytes) -> None:
    if name in (*_HEADERS, *_TRAILERS):
        stored = survey.header if name in _HEADERS else survey.trailer
        stored += data
        check_limit("the size of its stored header", len(stored), MAX_METADATA_BYTES)
    elif name in _MD5S:
        survey.md5 = data
    elif name == _SOURCE_FORM:
        survey.source_form = survey.source_form or data
    elif name == _SAMPLE_RATE:
        survey.rate = int.from_bytes(data[:4], "little")
    elif name == _CHANNEL_INFO:
        mask = data[3:7] if len(data) >= 6 else data[1:]  # after a count of 3 bytes or of 1
        survey.mask = int.from_bytes(mask, "little")
    elif name not in _SAFE_FOR_FFMPEG:
        survey.is_safe_for_ffmpeg = False


def _sub_blocks(block: bytes, offset: int) -> Iterator[tuple[int, int, bytes]]:
    """Each one's ID, start and data. Together they must fill the block."""
    start = _HEADER.size
    for _ in range(_MAX_SUB_BLOCKS):
        if start >= len(block):
            break
        name = block[start]
        body = start + (4 if name & _IS_LARGE else 2)
        stop = body + 2 * int.from_bytes(block[start + 1 : body], "little")
        if stop <= len(block):
            yield name & _ID_BITS, start, block[body : stop - bool(name & _IS_ODD)]
        start = stop
    if start != len(block):
        raise damaged(f"its block at byte {offset} is broken")


def _checksum(data: bytes, size: int) -> bytes:
    """Starting from all ones, each 16-bit word is added to three times the sum, modulo 2**32."""
    words = np.frombuffer(data, "<u2")
    powers = _powers_of_three(len(words).bit_length())
    weighted = int((words[::-1] * powers[: len(words)]).sum(dtype=np.uint32))
    total = (weighted - int(powers[len(words)])) % (1 << 32)
    if size == 2:
        return ((total ^ total >> 16) & 0xFFFF).to_bytes(2, "little")
    return total.to_bytes(4, "little")


@cache
def _powers_of_three(count_bits: int) -> npt.NDArray[np.uint32]:
    factors = np.full(1 << count_bits, 3, np.uint32)
    factors[0] = 1
    return np.cumprod(factors, dtype=np.uint32)
