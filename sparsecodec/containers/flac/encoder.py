"""Writing FLAC of any depth, with its tags and pictures."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.codec.words import Samples, to_bytes, to_samples
from sparsecodec.containers.block_reader import recut
from sparsecodec.containers.container import Draft
from sparsecodec.containers.flac.choices import FrameFormat, new_choices, rewind
from sparsecodec.containers.flac.chooser import BLOCK_LENGTH, choose_frames, new_fit
from sparsecodec.containers.flac.containers import flac_obstacle
from sparsecodec.containers.flac.frame_search import DEPTHS, rate_field
from sparsecodec.containers.flac.runs import write_run
from sparsecodec.containers.pcm.wav import DEFAULT_MASKS
from sparsecodec.containers.sample_layouts import convert
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.chunked import foreign_chunks
from sparsecodec.containers.tags.flac_blocks import Block, StreamInfo
from sparsecodec.containers.tags.metadata import Metadata

_MIN_BITS = 4
_RUN_ROWS = 16 * BLOCK_LENGTH
_ROOM_FOR_TAGS = Block(flac_blocks.PADDING, bytes(4096))  # so that a tagger need not rewrite the file


class FlacEncoder:
    def __init__(self, audio: AudioFormat, tags: list[Block]) -> None:
        if obstacle := flac_obstacle(audio):
            raise UnsupportedInputError(f"FLAC cannot hold {obstacle}; decode to another format")
        bits = max(audio.bits, _MIN_BITS)
        self._source = audio
        self._stored = AudioFormat(audio.sample_rate, audio.channels, "signed", (bits + 7) // 8, bits)
        self._tags = tags
        self._choices = new_choices(audio.channels)
        self._fit = new_fit()
        self._md5 = hashlib.md5(usedforsecurity=False)

    def header(self, rows: int | None, *, finished: bool) -> bytes:
        md5 = self._md5.digest() if finished else None
        info = StreamInfo(BLOCK_LENGTH, self._stored, rows, md5)
        return flac_blocks.pack_blocks([info.to_block(), *self._tags, _ROOM_FOR_TAGS])

    def encode(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        for index, run in enumerate(recut(blocks, _RUN_ROWS * self._source.row_bytes)):
            yield self._frames(self._take(run), index * _RUN_ROWS // BLOCK_LENGTH)

    def _frames(self, samples: Samples, number: int) -> bytes:
        audio = self._stored
        choices = self._choices
        depth_code = DEPTHS.index(audio.bits) if audio.bits in DEPTHS else 0
        rate = np.array(rate_field(int(audio.sample_rate)), np.int64)
        rewind(choices)
        choose_frames(samples, FrameFormat.of(audio), number, depth_code, rate, choices, self._fit)
        frames = -(-len(samples) // (audio.channels * BLOCK_LENGTH))
        # No subframe is chosen that would take a bit a sample more than plain samples do.
        data = write_run(samples, audio, frames, 5 * len(samples) + 1024 * frames, choices)
        assert data is not None
        return data

    def _take(self, block: bytes) -> Samples:
        signed = replace(self._source, kind="signed")
        bits = self._stored.bits
        words = to_samples(convert(block, self._source, signed), signed)
        samples: Samples = words.astype(np.int32) << 32 - 8 * signed.width
        if np.any(samples & ((1 << 32 - bits) - 1)):
            raise UnsupportedInputError(
                f"its samples use more than the {bits} bits that it states, so a FLAC of that depth "
                "cannot hold them"
            )
        samples >>= 32 - bits
        self._md5.update(to_bytes(samples, self._stored))
        return samples.ravel()


def start(draft: Draft) -> tuple[FlacEncoder, Metadata]:
    if draft.metadata.channel_mask == DEFAULT_MASKS.get(draft.audio.channels):
        draft.metadata.channel_mask = None
    blocks, rest = flac_blocks.carrying(draft.source.flac_blocks(), draft.metadata)
    chunks = foreign_chunks.blocks_for(draft)
    if foreign := foreign_chunks.file_in(chunks):
        return FlacEncoder(draft.audio, blocks + chunks), rest.without(foreign.metadata())
    return FlacEncoder(draft.audio, blocks), rest
