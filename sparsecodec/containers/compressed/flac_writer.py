"""Writing FLAC of any depth, with its tags and pictures."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.codec.words import Samples, to_bytes, to_samples
from sparsecodec.containers.compressed import flac_frames, libsndfile
from sparsecodec.containers.output_formats import flac_obstacle
from sparsecodec.containers.sample_layouts import convert
from sparsecodec.containers.tags import flac_blocks
from sparsecodec.containers.tags.flac_blocks import Block, StreamInfo

_MIN_BITS = 4
_ROOM_FOR_TAGS = Block(flac_blocks.PADDING, bytes(4096))  # so that a tagger need not rewrite the file


class FlacEncoder:
    def __init__(self, audio: AudioFormat, tags: list[Block]) -> None:
        if obstacle := flac_obstacle(audio):
            raise UnsupportedInputError(f"FLAC cannot hold {obstacle}; decode to another format")
        bits = max(audio.bits, _MIN_BITS)
        self._source = audio
        self._stored = AudioFormat(audio.sample_rate, audio.channels, "signed", (bits + 7) // 8, bits)
        self._tags = tags
        self._md5 = hashlib.md5(usedforsecurity=False)

    def header(self, rows: int | None, *, finished: bool) -> bytes:
        md5 = self._md5.digest() if finished else flac_blocks.NO_MD5
        info = StreamInfo(flac_frames.BLOCK_LENGTH, self._stored, rows, md5)
        return flac_blocks.pack_blocks([info.to_block(), *self._tags, _ROOM_FOR_TAGS])

    def encode(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        encode = (
            libsndfile.write_flac if libsndfile.can_write_flac(self._stored) else flac_frames.encode_frames
        )
        return encode(self._stored, (self._take(block) for block in blocks if block))

    def _take(self, block: bytes) -> Samples:
        signed, bits = replace(self._source, kind="signed"), self._stored.bits
        words = to_samples(convert(block, self._source, signed), signed)
        samples: Samples = words.astype(np.int32) << 32 - 8 * signed.width
        if np.any(samples & ((1 << 32 - bits) - 1)):
            raise UnsupportedInputError(
                f"its samples use more than the {bits} bits that it states, so a FLAC of that depth "
                "cannot hold them"
            )
        self._md5.update(to_bytes(samples >> 32 - bits, self._stored))
        return samples
