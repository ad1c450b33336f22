"""A source that is already compressed: its samples are taken, and its tags kept as FLAC's blocks."""

import hashlib
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_CHANNELS, MAX_METADATA_BYTES, check_limit
from sparsecodec.codec.words import Samples, to_bytes
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.output_formats import default_extension
from sparsecodec.containers.source import Piece, Source
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.kept_bytes import outer_metadata
from sparsecodec.containers.tags.metadata import Metadata
from sparsecodec.containers.tags.outer_tags import leading_tags, trailing_tags

_NAMES = {"alac": "ALAC", "wavpack": "WavPack", "ape": "Monkey's Audio"}


def damaged(cause: object) -> UnsupportedInputError:
    return UnsupportedInputError(f"it is damaged: {cause}")


def tags_around(view: View, origin: int) -> Metadata:
    return outer_metadata(view, [*trailing_tags(view, origin), *leading_tags(view)])


class DecodedSource(Source):
    audio: AudioFormat
    exact = False

    def __init__(
        self,
        view: View,
        container: str,
        audio: AudioFormat,
        rows: int | None,
        blocks: list[flac_blocks.Block],
        md5: bytes = flac_blocks.NO_MD5,
    ) -> None:
        check_limit("the number of channels", audio.channels, MAX_CHANNELS)
        self._view, self._md5 = view, md5
        self._kept = flac_blocks.pack_blocks(blocks) if blocks else b""
        check_limit("the size of its tags and pictures", len(self._kept), MAX_METADATA_BYTES)
        self.container, self.extension = container, default_extension(audio)
        self.audio, self.frames = audio, rows
        self.size = None if rows is None else len(self._kept) + rows * audio.frame_bytes
        self.notice = (
            f"it is {_NAMES.get(container, 'FLAC')}: decoding gives identical audio, with its tags and "
            f"pictures, as {self.extension}, but not the same bytes"
        )

    @abstractmethod
    def _decode(self) -> Iterator[Samples]:
        """Frames × channels: floats, or int32 with the samples in the top bits."""

    def pieces(self, frame_length: int) -> Iterator[Piece]:
        for start in range(0, len(self._kept), BLOCK):
            yield Piece(False, self._kept[start : start + BLOCK])
        step, pending = frame_length * self.audio.frame_bytes, bytearray()
        for data in self._checked_bytes():
            pending += data
            while len(pending) >= step:
                yield Piece(True, bytes(pending[:step]))
                del pending[:step]
        if pending:
            yield Piece(True, bytes(pending))
        self._view.check_unchanged()

    def _checked_bytes(self) -> Iterator[bytes]:
        audio, count, md5 = self.audio, 0, hashlib.md5(usedforsecurity=False)
        for samples in self._decode():
            if samples.shape[1] != audio.channels or (samples.dtype.kind == "f") != (audio.kind == "float"):
                raise UnsupportedInputError("its channels or its kind of sample change on the way")
            count += len(samples)
            if audio.kind == "float":
                yield to_bytes(samples, audio)
                continue
            if np.any(samples & ((1 << 32 - audio.bits) - 1)):
                raise damaged(f"its samples have more than the stated {audio.bits} bits")
            data = to_bytes(samples >> 32 - 8 * audio.width, audio)
            md5.update(data if audio.bits % 8 == 0 else to_bytes(samples >> 32 - audio.bits, audio))
            yield data
        if self.frames not in (None, count):
            raise damaged(f"it states {self.frames} rows and holds {count}")
        if self._md5 not in (flac_blocks.NO_MD5, md5.digest()):
            raise damaged("its audio does not match its own MD5")
