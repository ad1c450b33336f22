"""WavPack. FFmpeg decodes most files, and WavPack's own `wvunpack` those that FFmpeg cannot.

block       a header of 32 bytes, then sub-blocks; a block holds one or two channels of some rows
sub-block   an ID, a size in 16-bit words (3 bytes if the ID says "large"), the data
"""

import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_METADATA_BYTES, check_limit
from sparsecodec.codec.words import Samples, to_samples
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import BLOCK, View, ViewFile
from sparsecodec.containers.compressed.decoded import DecodedSource, damaged, kept_sections
from sparsecodec.containers.compressed.ffmpeg import Decoder, require_pyav
from sparsecodec.containers.compressed.lossy import lossy_error
from sparsecodec.containers.tags.outer_tags import trailing_tags_start

# marker, size, version, top bytes of index and total, total, index, samples, flags, CRC
_BLOCK = struct.Struct("<4sIHBBIIII4x")
_MONO, _HYBRID, _FLOAT, _FIRST, _LAST, _DSD = 1 << 2, 1 << 3, 1 << 7, 1 << 11, 1 << 12, 1 << 31
_RATE_SHIFT = 23
_RATES = (
    6000,
    8000,
    9600,
    11025,
    12000,
    16000,
    22050,
    24000,
    32000,
    44100,
    48000,
    64000,
    88200,
    96000,
    192000,
    0,
)
_UNKNOWN_TOTAL = 0xFFFFFFFF
_ID_BITS, _IS_ODD, _IS_LARGE = 0x3F, 0x40, 0x80
_CHANNEL_INFO, _SAMPLE_RATE, _HEADERS, _TRAILERS = 0x0D, 0x27, (0x21, 0x23), (0x22, 0x24)
_PROGRAM = "wvunpack"


@dataclass
class _Survey:
    """What the blocks say besides their audio."""

    flags: int | None = None  # of the first block with audio
    rows: int | None = None
    rate: int = 0
    channels: int = 0
    mask: int | None = None
    header: bytearray = field(default_factory=bytearray)
    trailer: bytearray = field(default_factory=bytearray)


class WavPackSource(DecodedSource):
    def __init__(self, view: View, origin: int) -> None:
        self._range = origin, trailing_tags_start(view, origin)
        survey = _survey(view, *self._range)
        if (flags := survey.flags) is None:
            raise UnsupportedInputError("it has no WavPack block with audio")
        if flags & _HYBRID:
            raise lossy_error("hybrid WavPack", "with its .wvc file, wvunpack restores the lossless audio")
        if flags & _DSD:
            raise UnsupportedInputError("its audio is DSD, not PCM")
        self._program = shutil.which(_PROGRAM)
        if self._program is None:
            require_pyav("WavPack")
        width, rate = 4 if flags & _FLOAT else flags % 4 + 1, survey.rate or _RATES[flags >> _RATE_SHIFT & 15]
        audio = AudioFormat(rate, survey.channels, "float" if flags & _FLOAT else "signed", width, 8 * width)
        self._has_odd_layout = survey.mask is not None and survey.mask.bit_count() != survey.channels
        stored = [
            (sections.STORED_HEADER, bytes(survey.header)),
            (sections.STORED_TRAILER, bytes(survey.trailer)),
        ]
        super().__init__(
            view, "wavpack", audio, survey.rows, kept_sections(view, origin, stored, audio, survey.mask)
        )

    def _decode(self) -> Iterator[Samples]:
        done = 0
        try:
            require_pyav("WavPack")
            for samples in Decoder(ViewFile(self._view, *self._range), "wv").decode():
                if samples.shape[1] != self.audio.channels:
                    raise damaged("its channels are not those that it states")
                done += len(samples)
                yield samples
        except UnsupportedInputError as error:
            if self._program is None:
                cause = "FFmpeg cannot decode its channel layout" if self._has_odd_layout else str(error)
                raise UnsupportedInputError(
                    f"{cause}, and WavPack's own `{_PROGRAM}`, which reads every kind, is not installed"
                ) from None
            for samples in self._decode_by_program(self._program):
                yield samples[done:]
                done = max(done - len(samples), 0)

    def _decode_by_program(self, program: str) -> Iterator[Samples]:
        audio = self.audio
        with tempfile.TemporaryFile() as copy:
            copy.writelines(self._view.blocks(*self._range))
            copy.seek(0)
            command = [program, "-q", "--raw", "-", "-o", "-"]
            with subprocess.Popen(
                command, stdin=copy, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            ) as child:
                assert child.stdout
                while data := child.stdout.read(BLOCK // audio.row_bytes * audio.row_bytes):
                    samples = to_samples(data[: len(data) - len(data) % audio.row_bytes], audio)
                    if audio.width == 1:  # It writes those unsigned, as a WAV has them.
                        samples = samples ^ np.int8(-128)
                    yield samples if audio.kind == "float" else samples.astype(np.int32) << 32 - audio.bits
        if child.returncode:
            raise damaged(f"neither FFmpeg nor {_PROGRAM} can decode it")


def _survey(view: View, offset: int, stop: int) -> _Survey:
    survey, is_first, is_counting = _Survey(), True, True
    while offset + _BLOCK.size <= stop:
        marker, size, _, _, top, total, index, samples, flags = _BLOCK.unpack(view.read(offset, _BLOCK.size))
        if marker != b"wvpk":
            break
        if is_first and total != _UNKNOWN_TOTAL and index == 0:  # Only the first block states the length.
            survey.rows = total + top * _UNKNOWN_TOTAL or None
        start, offset, is_first = offset + _BLOCK.size, min(offset + 8 + size, stop), False
        if not samples or is_counting or survey.rows in (None, index + samples):
            _read_sub_blocks(survey, view.read(start, min(offset - start, 16 * BLOCK)))
        if samples and is_counting:
            survey.flags = flags if survey.flags is None else survey.flags
            survey.channels, is_counting = survey.channels + (1 if flags & _MONO else 2), not flags & _LAST
    return survey


def _read_sub_blocks(survey: _Survey, body: bytes) -> None:
    offset = 0
    while offset + 2 <= len(body):
        name, start = body[offset], offset + (4 if body[offset] & _IS_LARGE else 2)
        offset = start + 2 * int.from_bytes(body[offset + 1 : start], "little")
        data, name = body[start : offset - bool(name & _IS_ODD)], name & _ID_BITS
        if name in (*_HEADERS, *_TRAILERS):
            stored = survey.header if name in _HEADERS else survey.trailer
            stored += data
            check_limit("the size of its stored header", len(stored), MAX_METADATA_BYTES)
        elif name == _SAMPLE_RATE:
            survey.rate = int.from_bytes(data[:4], "little")
        elif (
            name == _CHANNEL_INFO
        ):  # A count and the mask; the form for many channels has a count of 3 bytes.
            survey.mask = int.from_bytes(data[3:7] if len(data) >= 6 else data[1:], "little")
