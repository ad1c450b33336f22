"""FLAC as a source: libsndfile decodes the depths that it knows, and FFmpeg the others."""

from collections.abc import Iterator

from bitstream.errors import UnsupportedInputError
from sparsecodec.codec.words import Samples
from sparsecodec.containers.byte_view import View, ViewFile
from sparsecodec.containers.compressed import ogg
from sparsecodec.containers.compressed.decoded import DecodedSource, damaged, tags_around
from sparsecodec.containers.compressed.ffmpeg import Decoder, require_pyav
from sparsecodec.containers.compressed.libsndfile import FLAC_SUBTYPES, read_flac
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.flac_blocks import STREAMINFO, Block, StreamInfo
from sparsecodec.containers.tags.outer_tags import trailing_tags_start


class FlacSource(DecodedSource):
    def __init__(self, view: View, origin: int, container: str = "flac") -> None:
        blocks, start = flac_blocks.read_blocks(view, origin)
        if not blocks or blocks[0].type != STREAMINFO:
            raise damaged("it does not start with STREAMINFO")
        info = StreamInfo.parse(blocks[0].body)
        if info.audio.bits not in FLAC_SUBTYPES:
            require_pyav(f"{info.audio.bits}-bit FLAC")
        self._range = start, trailing_tags_start(view, start)
        # A decoder stops at the stated length, so it is told none: audio past it must not go unnoticed.
        head = bytearray(blocks[0].body[:34])
        head[13:18] = head[13] & 0xF0, 0, 0, 0, 0
        self._head = flac_blocks.pack_blocks([Block(STREAMINFO, bytes(head))])
        kept = [block for block in blocks if block.type != STREAMINFO]
        kept = flac_blocks.with_metadata(kept, tags_around(view, start))
        super().__init__(view, container, info.audio, info.rows, kept, info.md5)

    def _decode(self) -> Iterator[Samples]:
        start, stop = self._range
        if start == stop:
            return
        file = ViewFile(self._view, start, stop, self._head)
        try:
            if self.audio.bits in FLAC_SUBTYPES:
                yield from read_flac(file, self.frames)
            else:
                yield from Decoder(file, "flac").decode()
        except UnsupportedInputError:
            file.raise_failure()
            raise
        file.raise_failure()


def open_ogg_flac(view: View, origin: int) -> FlacSource:
    return FlacSource(ogg.unwrap(view, origin), 0, "ogg-flac")
