"""A source that is already compressed: its samples are taken, and its other bytes kept before them.

Nothing later can tell that its decoder was wrong, because verifying compares with that same decoder. So each
format checks the decoder against all that the file states, and tells the user what it cannot check.
"""

import hashlib
from abc import abstractmethod
from collections.abc import Iterable, Iterator

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.limits import MAX_CHANNELS, MAX_METADATA_BYTES, check_limit
from sparsecodec.codec.words import Samples, to_bytes
from sparsecodec.containers import sections
from sparsecodec.containers.block_reader import recut
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.formats import CONTAINERS
from sparsecodec.containers.output_formats import default_extension
from sparsecodec.containers.pcm.wav import DEFAULT_MASKS
from sparsecodec.containers.source import Piece, Source
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.metadata import Metadata
from sparsecodec.containers.tags.outer_tags import leading_tags, trailing_tags


def damaged(cause: object) -> UnsupportedInputError:
    return UnsupportedInputError(f"it is damaged: {cause}")


def holds(view: View, start: int, stop: int, marker: bytes) -> bool:
    """Whether `marker` occurs in a range."""
    return any(
        marker in view.read(offset, min(BLOCK + len(marker), stop - offset))
        for offset in range(start, stop, BLOCK)
    )


def is_blank(view: View, start: int, stop: int) -> bool:
    return not any(data.strip(b"\0") for data in view.blocks(start, stop))


def leftover_notes(view: View, start: int, stop: int, marker: bytes | None) -> list[str]:
    """What to say of the bytes that follow the audio. They are refused if they could be more of it.

    `marker` is what more audio would hold. It is None if the file does not state where its audio ends.
    """
    if is_blank(view, start, stop):
        return []
    if marker is None:
        raise damaged(f"it cannot be read from byte {start} on")
    if holds(view, start, stop, marker):
        raise UnsupportedInputError(
            f"more audio follows its end at byte {start}, and would be lost: "
            "it is damaged, or several files were joined"
        )
    return [f"the {stop - start} bytes after its audio are left out"]


def check_kept_size(size: int) -> None:
    check_limit("the size of its tags and pictures", size, MAX_METADATA_BYTES)


def kept_sections(
    view: View, origin: int, own: list[sections.Section], audio: AudioFormat, mask: int | None
) -> bytes:
    """A source's `own` sections, the tags around it, and its speakers if their number does not imply them."""
    outer = [*trailing_tags(view, origin), *leading_tags(view)]
    check_kept_size(sum(tag.stop - tag.start for tag in outer))
    kept = own + [(sections.OUTER_TAG, view.read(tag.start, tag.stop - tag.start)) for tag in outer]
    if mask is not None and (audio.channels > 2 or mask != DEFAULT_MASKS[audio.channels]):
        blocks = flac_blocks.with_metadata([], Metadata(channel_mask=mask))
        kept.append((sections.FLAC_BLOCKS, flac_blocks.pack_blocks(blocks)))
    return sections.pack((name, body) for name, body in kept if body or name == sections.MP4_SAMPLES)


class DecodedSource(Source):
    audio: AudioFormat
    exact = False

    def __init__(
        self,
        view: View,
        container: str,
        audio: AudioFormat,
        rows: int | None,
        kept: bytes,
        md5: bytes | None = None,
    ) -> None:
        check_limit("the number of channels", audio.channels, MAX_CHANNELS)
        check_kept_size(len(kept))
        self._view = view
        self.stated_md5 = md5
        self._hasher = hashlib.md5(usedforsecurity=False)
        self._kept: list[Iterable[bytes]] = [[kept]]  # Each part starts a piece, so that damage stays in one.
        self.version = 2 if kept.startswith(sections.MAGIC) else 1
        self.container = container
        self.extension = default_extension(audio)
        self.audio = audio
        self.frames = rows
        self.size = None if rows is None else len(kept) + rows * audio.row_bytes
        self.notice = (
            f"it is {CONTAINERS[container].title}: decoding gives identical audio, with its tags and "
            f"pictures, as {self.extension}, but not the same bytes"
        )

    @abstractmethod
    def _decode(self) -> Iterator[Samples]:
        """Frames × channels: floats, or int32 with the samples in the top bits."""

    def tell(self, *notes: str) -> None:
        self.notice = "; ".join(filter(None, (self.notice, *notes))) or None

    def pieces(self, frame_length: int) -> Iterator[Piece]:
        for part in self._kept:
            yield from (Piece(False, data) for data in recut(part, BLOCK))
        for data in recut(self._checked_bytes(), frame_length * self.audio.row_bytes):
            yield Piece(True, data)
        self._view.check_unchanged()

    def _checked_bytes(self) -> Iterator[bytes]:
        audio = self.audio
        rows = 0
        for samples in self._decode():
            if samples.shape[1] != audio.channels or (samples.dtype.kind == "f") != (audio.kind == "float"):
                raise UnsupportedInputError("its channels or its kind of sample change on the way")
            rows += len(samples)
            is_float = audio.kind == "float"
            if not is_float and np.any(samples & ((1 << 32 - audio.bits) - 1)):
                raise damaged(f"its samples have more than the stated {audio.bits} bits")
            data = to_bytes(samples if is_float else samples >> 32 - 8 * audio.width, audio)
            if self.stated_md5 is not None:
                self._hasher.update(self._as_hashed(samples, data))
            yield data
        if self.frames not in (None, rows):
            raise damaged(f"it states {self.frames} rows and holds {rows}")
        self._check_md5()

    def _as_hashed(self, samples: Samples, data: bytes) -> bytes:
        """The bytes of which the file states its MD5: as FLAC takes them. `data` is how we store them."""
        return data if self.audio.bits % 8 == 0 else to_bytes(samples >> 32 - self.audio.bits, self.audio)

    def _check_md5(self) -> None:
        if self.stated_md5 not in (None, self._hasher.digest()):
            raise damaged("its audio does not match its own MD5")
