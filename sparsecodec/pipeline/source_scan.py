"""What a source holds, learnt in one reading and without coding it."""

from typing import NamedTuple

from bitstream.audio_format import AudioFormat
from bitstream.limits import MAX_FRAME_SAMPLES, MAX_METADATA_BYTES
from bitstream.stream.placement import Placement
from bitstream.stream.trailer import Digests
from sparsecodec.containers import KeptBytes, open_source
from sparsecodec.containers.tags.metadata import Metadata
from sparsecodec.pipeline.digests import Hasher
from sparsecodec.pipeline.input_files import FilePath, naming, open_input

_SAMPLES_AT_A_TIME = min(1 << 20, MAX_FRAME_SAMPLES)


class Scan(NamedTuple):
    container: str
    audio: AudioFormat | None  # None if it has no samples
    digests: Digests
    placement: Placement | None
    metadata: Metadata
    cut: str | None  # what is missing, if it is cut off


def scan_source(path: FilePath, raw: AudioFormat | None = None) -> Scan:
    with naming(path), open_input(path) as file:
        source = open_source(file, raw)
        hasher = Hasher(source.audio)
        before, after = bytearray(), bytearray()
        has_samples = False
        for piece in source.pieces(_SAMPLES_AT_A_TIME // source.audio.channels if source.audio else 0):
            kept = after if has_samples else before
            if piece.is_audio:
                hasher.update(piece)
                has_samples = True
            elif len(kept) < MAX_METADATA_BYTES:
                kept += piece.data
        metadata = KeptBytes(source.container, source.description or bytes(before), bytes(after)).metadata()
    audio = source.audio if has_samples else None
    cut = source.notice if source.is_cut_off else None
    return Scan(source.container, audio, hasher.digests(), source.placement, metadata, cut)
