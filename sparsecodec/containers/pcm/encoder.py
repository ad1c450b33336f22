"""Writing a container of plain samples: a header with the tags, then the samples."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from bitstream.audio_format import AudioFormat
from sparsecodec.containers.container import Draft, Start
from sparsecodec.containers.sample_layouts import convert
from sparsecodec.containers.tags.metadata import Metadata

Packed = TypeVar("Packed")  # tags, in the form that a header takes them
Texts = list[tuple[str, str]]


@dataclass(frozen=True)
class PcmEncoder:
    given: AudioFormat
    stored: AudioFormat
    header_for: Callable[[int | None], bytes]

    def header(self, rows: int | None, *, finished: bool) -> bytes:
        return self.header_for(rows)

    def encode(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        return (convert(block, self.given, self.stored) for block in blocks)


def pcm_start(
    stored_format: Callable[[AudioFormat], AudioFormat],
    pack_tags: Callable[[Draft], tuple[Packed, Metadata]],
    header: Callable[[Draft, int | None, Packed], bytes],
) -> Start:
    """A writer's `start`. `header` gets the draft with its audio as stored, the rows, and the packed tags."""

    def start(draft: Draft) -> tuple[PcmEncoder, Metadata]:
        tags, rest = pack_tags(draft)
        stored = draft._replace(audio=stored_format(draft.audio))
        return PcmEncoder(draft.audio, stored.audio, lambda rows: header(stored, rows, tags)), rest

    return start


def signed_big_endian(audio: AudioFormat) -> AudioFormat:
    return replace(audio, kind="signed" if audio.kind == "unsigned" else audio.kind, big_endian=True)


def header_texts(can_carry: Callable[[str, str], bool], draft: Draft) -> tuple[Texts, Metadata]:
    """The tags that a header of text can carry, and the rest of the metadata."""
    texts = [tag for tag in draft.metadata.tags if can_carry(*tag)]
    rest = draft.metadata.without(Metadata(texts))
    if draft.audio.channels > 2:
        rest.channel_mask = draft.metadata.channel_mask
    return texts, rest
