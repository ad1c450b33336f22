"""Lossless audio in MP4 or Matroska, and Monkey's Audio. FFmpeg decodes it; their other bytes are kept."""

import struct
from collections.abc import Iterator

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_METADATA_BYTES, check_limit
from sparsecodec.codec.words import Samples
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import View, ViewFile
from sparsecodec.containers.compressed.decoded import DecodedSource, damaged, kept_sections
from sparsecodec.containers.compressed.ffmpeg import Decoder, require_pyav
from sparsecodec.containers.tags import flac_blocks, matroska_tags, mp4_tags
from sparsecodec.containers.tags.outer_tags import trailing_tags_start

_ALAC_DEPTH_OFFSET = 17  # in the `alac` atom
_APE_DEPTHS = {"u8p": 8, "s16p": 16, "s32p": 24}
# sizes of the descriptor, header, seek table, stored header, frames (64 bits) and stored trailer
_APE_DESCRIPTOR = struct.Struct("<8x4IQI")
_APE_OLD_HEADER = struct.Struct("<6xHH6xII8x")  # level, flags, sizes of the stored header and trailer
_APE_FIRST_WITH_DESCRIPTOR = 3980
_APE_HAS_PEAK, _APE_HAS_SEEK_COUNT, _APE_HAS_NO_HEADER = 4, 16, 32


class FfmpegSource(DecodedSource):
    def __init__(
        self,
        view: View,
        origin: int,
        container: str,
        decoder: Decoder,
        kept: list[sections.Section],
        rows: int | None = None,
    ) -> None:
        self._decoder, codec = decoder, decoder.codec
        bits = _depth(decoder)
        if not 1 <= bits <= 64:
            raise damaged(f"it states {bits} bits a sample")
        is_float = codec.format.packed.name in ("flt", "dbl")
        audio = AudioFormat(
            codec.sample_rate,
            codec.layout.nb_channels,
            "float" if is_float else "signed",
            (bits + 7) // 8,
            bits,
        )
        super().__init__(
            view, container, audio, rows, kept_sections(view, origin, kept, audio, decoder.channel_mask())
        )

    def _decode(self) -> Iterator[Samples]:
        yield from self._decoder.decode()
        # ALAC has no checksum and its stated length may be rounded, but MP4 counts its packets.
        is_counted = self.container in ("alac", "mp4") and not self._decoder.codec.name.startswith("pcm_")
        if is_counted and self._decoder.packets < self._decoder.stream.frames:
            raise damaged("it is cut short")


def _depth(decoder: Decoder) -> int:
    name, setup = decoder.codec.name, decoder.codec.extradata or b""
    if name == "flac":
        info = flac_blocks.StreamInfo.parse(setup[8:] if setup.startswith(flac_blocks.MAGIC) else setup)
        return (
            info.audio.bits
        )  # Its MD5 is of no use: a stream that was cut and copied keeps that of the whole.
    if name == "alac" and len(setup) > _ALAC_DEPTH_OFFSET:
        return setup[_ALAC_DEPTH_OFFSET]
    if name == "ape":
        return _APE_DEPTHS.get(decoder.codec.format.name, 0)
    if name.startswith("pcm_"):
        return int("".join(filter(str.isdigit, name)) or 16)
    raise damaged(f"the setup of its {name} audio cannot be read")


def _read_ranges(view: View, ranges: list[tuple[int, int]]) -> bytes:
    check_limit("the size of its tags and pictures", sum(size for _, size in ranges), MAX_METADATA_BYTES)
    return b"".join(view.read(start, size) for start, size in ranges)


def open_mp4(view: View, origin: int) -> FfmpegSource:
    require_pyav("MP4")
    decoder = Decoder(ViewFile(view, origin, view.horizon), "mp4")
    end, ranges = trailing_tags_start(view, origin), []
    for name, start, body, stop in mp4_tags.walk(view, origin):
        if start < end and int.from_bytes(view.read(start, 4)) > view.horizon - start and name == b"mdat":
            raise damaged("it is cut short")
        if name != b"mdat" and start < end and body <= stop:
            ranges.append((start, min(stop, end) - start))
    atoms = _read_ranges(view, ranges)
    movie, kept = mp4_tags.find(atoms, b"moov"), [(sections.MP4_ATOMS, atoms)]
    for track in mp4_tags.tracks(movie):
        if mp4_tags.handler_of(track) != b"soun":
            places = [(origin + start, size) for start, size in mp4_tags.sample_ranges(track)]
            kept.append((sections.MP4_SAMPLES, _read_ranges(view, places)))
    source = FfmpegSource(view, origin, "alac" if decoder.codec.name == "alac" else "mp4", decoder, kept)
    if mp4_tags.has_edits(movie):
        edits = "its edit list is not applied, so every sample is kept, even those that players skip"
        source.notice = f"{source.notice}; {edits}"
    return source


def open_matroska(view: View, origin: int) -> FfmpegSource:
    require_pyav("Matroska")
    decoder, ranges = Decoder(ViewFile(view, origin, view.horizon), "matroska"), []
    end = trailing_tags_start(view, origin)
    for name, start, _, stop in matroska_tags.walk(view, origin):
        if start < end and stop > view.horizon:  # FFmpeg would stop there without a word.
            raise damaged("it is cut short")
        if name in matroska_tags.DESCRIBING:
            ranges.append((start, stop - start))
    return FfmpegSource(
        view, origin, "matroska", decoder, [(sections.MATROSKA_ELEMENTS, _read_ranges(view, ranges))]
    )


def open_ape(view: View, origin: int) -> FfmpegSource:
    require_pyav("Monkey's Audio")
    decoder, head = (
        Decoder(ViewFile(view, origin, view.horizon), "ape"),
        view.read(origin, 64).ljust(64, b"\0"),
    )
    if int.from_bytes(head[4:6], "little") >= _APE_FIRST_WITH_DESCRIPTOR:
        *leading, header_size, _, trailer_size = _APE_DESCRIPTOR.unpack_from(head)
        start = sum(leading)
    else:
        _, flags, header_size, trailer_size = _APE_OLD_HEADER.unpack_from(head)
        start = _APE_OLD_HEADER.size + 4 * bool(flags & _APE_HAS_PEAK) + 4 * bool(flags & _APE_HAS_SEEK_COUNT)
        header_size *= not flags & _APE_HAS_NO_HEADER
    end = trailing_tags_start(view, origin)
    if trailer_size > end - origin:
        raise UnsupportedInputError("it is damaged: its stored trailer is larger than the file")
    kept = [
        (sections.STORED_HEADER, _read_ranges(view, [(origin + start, header_size)])),
        (sections.STORED_TRAILER, _read_ranges(view, [(end - trailer_size, trailer_size)])),
    ]
    return FfmpegSource(view, origin, "ape", decoder, kept, decoder.stream.duration)
