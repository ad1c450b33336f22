"""The files to play, decoded ahead of the sound so that no gap comes between frames or files."""

import threading
from collections.abc import Iterator, Sequence
from queue import Empty, Queue
from typing import NamedTuple

import sparsecodec
from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from bitstream.stream.indexed import IndexedStream
from sparsecodec.containers.pcm.wav import DEFAULT_MASKS
from sparsecodec.pipeline.export import require_audio
from sparsecodec.pipeline.stored_tags import metadata_of

from ..console.messages import Failure, blaming

_BLOCK_SAMPLES = 1 << 14
_BLOCKS_AHEAD = 512  # 32 MB: a minute and a half of CD audio, or three of the longest frames


class Sound(NamedTuple):
    """What a sink is opened for: float32 samples, and their speakers as a WAV states them."""

    audio: AudioFormat
    channel_mask: int
    is_ambisonic: bool

    @property
    def has_usual_speakers(self) -> bool:
        return self.channel_mask == DEFAULT_MASKS.get(self.audio.channels, 0) and not self.is_ambisonic


class Passage(NamedTuple):
    """Rows `start` to `stop` of a file, and how they are played."""

    name: str
    sound: Sound
    start: int
    stop: int
    channel_order: list[int]  # the file's channel for each speaker; empty: in order
    tags: dict[str, str]  # that give its place in an album

    @classmethod
    def of(cls, name: str, stream: IndexedStream) -> "Passage":
        stored = require_audio(stream.header)
        if stored.sample_rate < 1:
            raise UnsupportedInputError("it cannot be played: it states no sample rate, or one below 1 Hz")
        audio = AudioFormat(round(stored.sample_rate), stored.channels, "float", 4, 32)
        metadata = metadata_of(stream)
        mask = metadata.channel_mask
        if mask is None or (not mask and audio.channels <= 2):  # so that no gap parts it from plain stereo
            mask = DEFAULT_MASKS.get(audio.channels, 0)
        order = metadata.channel_order if len(metadata.channel_order) == audio.channels else []
        tags = {key: value for key, value in metadata.tags if key in ("album", "discnumber", "tracknumber")}
        sound = Sound(audio, mask, metadata.is_ambisonic)
        return cls(name, sound, 0, stream.trailer.totals.rows, order, tags)


def decoded_ahead(items: Sequence[Passage], threads: int | None) -> Iterator[tuple[Passage, bytes | Failure]]:
    """The blocks of every item. An item that turns out to be damaged ends with its failure."""
    ready: Queue[tuple[Passage, bytes | Failure] | Exception | None] = Queue(_BLOCKS_AHEAD)
    is_abandoned = threading.Event()

    def decode() -> None:
        try:
            for item in items:
                for block in _blocks(item, threads):
                    ready.put((item, block))
                    if is_abandoned.is_set():
                        return
            ready.put(None)
        except Exception as error:
            ready.put(error)

    threading.Thread(target=decode, name="spcodec play", daemon=True).start()
    try:
        while True:
            try:  # An endless wait would miss a signal that another thread received.
                entry = ready.get(timeout=0.1)
            except Empty:
                continue
            if entry is None:
                return
            if isinstance(entry, Exception):
                raise entry
            yield entry
    finally:
        is_abandoned.set()
        while not ready.empty():
            ready.get()


def _blocks(item: Passage, threads: int | None) -> Iterator[bytes | Failure]:
    try:
        with blaming(item.name), sparsecodec.open(item.name, threads=threads) as reader:
            reader.seek(item.start)
            rows = _BLOCK_SAMPLES // reader.channels
            for block in reader.blocks(rows, frames=item.stop - item.start, dtype="float32"):
                placed = block[:, item.channel_order] if len(item.channel_order) > 1 else block
                yield placed.astype("<f4", copy=False).tobytes()
    except Failure as failure:
        yield failure
