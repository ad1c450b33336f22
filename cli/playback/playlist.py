"""The files to play, decoded ahead of the sound so that no gap comes between frames or files."""

import threading
from collections.abc import Iterator, Sequence
from queue import Empty, Queue
from typing import NamedTuple

import sparsecodec
from bitstream.audio_format import AudioFormat
from bitstream.errors import UnsupportedInputError
from sparsecodec.pipeline.export import checked_stop

from ..console.messages import Failure, blaming

_BLOCK_SAMPLES = 1 << 14
_BLOCKS_AHEAD = 512  # 32 MB: a minute and a half of CD audio, or three of the longest frames


class Item(NamedTuple):
    """Rows `start` to `stop` of a file, and the format in which they are played."""

    name: str
    audio: AudioFormat
    start: int
    stop: int

    @classmethod
    def of(cls, name: str, start: int, stop: int | None) -> "Item":
        with sparsecodec.open(name) as reader:
            if reader.sample_rate < 1:
                raise UnsupportedInputError(
                    "it cannot be played: it states no sample rate, or one below 1 Hz"
                )
            audio = AudioFormat(round(reader.sample_rate), reader.channels, "float", 4, 32)
            return cls(name, audio, start, checked_stop(start, stop, reader.frames))


def decoded_ahead(items: Sequence[Item], threads: int | None) -> Iterator[tuple[Item, bytes | Failure]]:
    """The blocks of every item. An item that turns out to be damaged ends with its failure."""
    ready: Queue[tuple[Item, bytes | Failure] | Exception | None] = Queue(_BLOCKS_AHEAD)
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


def _blocks(item: Item, threads: int | None) -> Iterator[bytes | Failure]:
    try:
        with blaming(item.name), sparsecodec.open(item.name, threads=threads) as reader:
            reader.seek(item.start)
            rows = _BLOCK_SAMPLES // reader.channels
            for block in reader.blocks(rows, frames=item.stop - item.start, dtype="float32"):
                yield block.astype("<f4", copy=False).tobytes()
    except Failure as failure:
        yield failure
