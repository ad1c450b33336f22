"""ALAC, WavPack and Monkey's Audio. FFmpeg decodes them; their headers give the true depth."""

import struct
from collections.abc import Iterator

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.codec.words import Samples
from sparsecodec.containers.byte_view import View, ViewFile
from sparsecodec.containers.compressed.decoded import DecodedSource, damaged, tags_around
from sparsecodec.containers.compressed.ffmpeg import Decoder, require_pyav
from sparsecodec.containers.compressed.lossy import lossy_error
from sparsecodec.containers.pcm.wav import DEFAULT_MASKS
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.metadata import Metadata
from sparsecodec.containers.tags.outer_tags import trailing_tags_start

# marker, size, version, top bytes of index and total, total, index, samples, flags
_WAVPACK_BLOCK = struct.Struct("<4sIHBBIIII")
_WAVPACK_HYBRID, _WAVPACK_FLOAT, _WAVPACK_DSD = 1 << 3, 1 << 7, 1 << 31
_WAVPACK_UNKNOWN_TOTAL = 0xFFFFFFFF
_ALAC_DEPTH_OFFSET = 17  # in the `alac` atom
_APE_DEPTHS = {"u8p": 8, "s16p": 16, "s32p": 24}


class FfmpegSource(DecodedSource):
    def __init__(
        self,
        view: View,
        container: str,
        decoder: Decoder,
        bits: int,
        rows: int | None,
        metadata: Metadata,
    ) -> None:
        if not 1 <= bits <= 32:
            raise damaged(f"it states {bits} bits a sample")
        self._decoder, codec = decoder, decoder.codec
        channels, width = codec.layout.nb_channels, (bits + 7) // 8
        is_float = codec.format.packed.name == "flt"
        audio = AudioFormat(codec.sample_rate, channels, "float" if is_float else "signed", width, bits)
        if decoder.channel_mask() != DEFAULT_MASKS.get(channels):
            metadata.channel_mask = decoder.channel_mask()
        super().__init__(view, container, audio, rows, flac_blocks.with_metadata([], metadata))

    def _decode(self) -> Iterator[Samples]:
        yield from self._decoder.decode()
        # ALAC has no checksum and its stated length may be rounded, but MP4 counts its packets.
        if self.container == "alac" and self._decoder.packets < self._decoder.stream.frames:
            raise damaged("it is cut short")


def open_alac(view: View, origin: int) -> FfmpegSource:
    require_pyav("ALAC")
    decoder = Decoder(ViewFile(view, origin, view.horizon), "mp4")
    setup = decoder.codec.extradata or b""
    if decoder.codec.name != "alac" or len(setup) <= _ALAC_DEPTH_OFFSET:
        raise damaged("its ALAC setup cannot be read")
    metadata = decoder.tags()
    metadata.merge(tags_around(view, origin))
    return FfmpegSource(view, "alac", decoder, setup[_ALAC_DEPTH_OFFSET], None, metadata)


def open_ape(view: View, origin: int) -> FfmpegSource:
    require_pyav("Monkey's Audio")
    decoder = Decoder(ViewFile(view, origin, view.horizon), "ape")
    bits = _APE_DEPTHS.get(decoder.codec.format.name, 0)
    return FfmpegSource(view, "ape", decoder, bits, decoder.stream.duration, tags_around(view, origin))


def open_wavpack(view: View, origin: int) -> FfmpegSource:
    flags, rows = _first_wavpack_block(view, origin)
    if flags & _WAVPACK_HYBRID:
        raise lossy_error("hybrid WavPack", "with its .wvc file, wvunpack restores the lossless audio")
    if flags & _WAVPACK_DSD:
        raise UnsupportedInputError("its audio is DSD, not PCM")
    require_pyav("WavPack")
    decoder = Decoder(ViewFile(view, origin, trailing_tags_start(view, origin)), "wv")
    bits = 32 if flags & _WAVPACK_FLOAT else 8 * (flags % 4 + 1)
    return FfmpegSource(view, "wavpack", decoder, bits, rows, tags_around(view, origin))


def _first_wavpack_block(view: View, offset: int) -> tuple[int, int | None]:
    """The flags of the first block with audio, and the file's length, which only its first block states."""
    totals = []
    while len(head := view.read(offset, _WAVPACK_BLOCK.size)) == _WAVPACK_BLOCK.size:
        marker, size, _, _, top, total, index, samples, flags = _WAVPACK_BLOCK.unpack(head)
        if marker != b"wvpk":
            break
        is_known = total != _WAVPACK_UNKNOWN_TOTAL and index == 0
        totals.append(total + top * _WAVPACK_UNKNOWN_TOTAL if is_known else None)
        if samples:
            return flags, totals[0] or None
        offset += 8 + size
    raise UnsupportedInputError("it has no WavPack block with audio")
