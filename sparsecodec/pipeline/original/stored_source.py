"""A stream's source at any offset: its extras and its samples, as stretches."""

from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from bitstream.errors import SparseCodecError
from bitstream.limits import MAX_EXTRA_BYTES
from bitstream.stream.indexed import IndexedStream
from bitstream.stream.places import damaged
from bitstream.stream.records import Frame
from sparsecodec.containers.stretches import Held, Stretch, read_parts
from sparsecodec.pipeline.frame_decoder import check_work, frame_samples, work_of
from sparsecodec.pipeline.original.block_cache import BlockCache
from sparsecodec.pipeline.record_decoder import decode_record
from sparsecodec.pipeline.thread_pool import run_here


class CachedStream(NamedTuple):
    """A stream, and where its blocks are kept. Only streams with the same bytes may have the same `key`."""

    stream: IndexedStream
    cache: BlockCache
    key: Hashable = None
    work_limit: bool = True


class _Unpacked(NamedTuple):
    entry: int  # in the index
    offset: int  # in the source
    data: bytes

    @property
    def stop(self) -> int:
        return self.offset + len(self.data)


class Extras:
    """The bytes at `offsets` of the source, which the index's `entries` hold."""

    def __init__(self, source: CachedStream, entries: range, offsets: range) -> None:
        self._source = source
        self._entries = entries
        self._before_all = _Unpacked(entries.start - 1, offsets.start, b"")
        self._latest = self._before_all
        self.size = len(offsets)

    def read(self, offset: int, size: int) -> bytes:
        parts = []
        offset += self._before_all.offset
        stop = offset + size
        while offset < stop:
            extra = self._holding(offset)
            parts.append(extra.data[offset - extra.offset : stop - extra.offset])
            offset = extra.stop
        return b"".join(parts)

    def _holding(self, offset: int) -> _Unpacked:
        """The index has no offsets. But no extra exceeds the limit, so these steps never go too far."""
        extra = self._latest if self._latest.offset <= offset else self._before_all
        while extra.stop <= offset:
            extra = self._unpacked(extra.entry + 1 + (offset - extra.stop) // MAX_EXTRA_BYTES)
        if extra.offset > offset:
            raise _missing_extra()
        self._latest = extra
        return extra

    def _unpacked(self, entry: int) -> _Unpacked:
        def unpack() -> _Unpacked:
            extra = self._source.stream.extra(entry)
            return _Unpacked(entry, extra.offset, decode_record(extra).data)

        if entry not in self._entries:
            raise _missing_extra()
        return self._source.cache.get((self._source.key, entry), unpack, lambda extra: len(extra.data))


def _missing_extra() -> SparseCodecError:
    return damaged("in the non-audio data", "its packets do not follow one another")


class Samples:
    """The bytes of all rows. While one frame is decoded, idle threads decode the next that are expected."""

    def __init__(self, source: CachedStream, channels: range | None = None) -> None:
        """With `channels`, the rows hold only those, and few others are decoded."""
        self._source = source
        self._channels = channels
        header = source.stream.header
        row_bytes = header.audio.width * len(channels or range(header.audio.channels)) if header.audio else 0
        self.size = source.stream.trailer.totals.rows * row_bytes
        self.frame_bytes = max(header.frame_length * row_bytes, 1)
        self._starts = range(0, self.size + self.frame_bytes, self.frame_bytes)
        self._expected = 0
        # Other readers may empty the cache between two small reads of one frame.
        self._latest: tuple[int, bytes] | None = None

    def expect(self, stop: int) -> None:
        """Frames before this offset may be decoded ahead, and those that were expected before."""
        self._expected = max(self._expected, stop)

    def expect_only(self, stop: int) -> None:
        self._expected = stop

    def read(self, offset: int, size: int) -> bytes:
        self.expect(offset + size)
        return read_parts(self._starts, self._frame, offset, size)

    def _frame(self, number: int) -> Stretch:
        self._decode_after(number)
        if self._latest is None or self._latest[0] != number:
            stream = self._source.stream
            data = self._source.cache.get(self._key(number), lambda: self._decode(stream.frame(number)))
            self._latest = number, data
        return Held(self._latest[1])

    def _decode_after(self, number: int) -> None:
        cache = self._source.cache
        depth = min(cache.budget.count, cache.capacity // (3 * self.frame_bytes))
        stop = min(number + 1 + depth, -(-self._expected // self.frame_bytes))
        own_threads = self._key(number) not in cache
        for later in range(number + 1, stop):
            if self._key(later) not in cache and cache.idle_threads > own_threads:
                # The packet is read here, so no thread touches the file after it is closed.
                with suppress(SparseCodecError, OSError):  # The read that needs it will report that.
                    cache.start(self._key(later), partial(self._decode, self._source.stream.frame(later)))

    def _decode(self, frame: Frame) -> bytes:
        budget = self._source.cache.budget
        if self._channels is None:
            decode = partial(decode_record, frame, budget, work_limit=self._source.work_limit)
            return run_here(budget, decode).data
        from sparsecodec.codec.words import to_bytes

        work = work_of(frame)
        if self._source.work_limit:
            check_work(frame, work)
        samples = run_here(budget, partial(frame_samples, frame, self._channels, budget))
        return to_bytes(samples, frame.audio)

    def _key(self, number: int) -> Hashable:
        return self._source.key, self._source.stream.trailer.index.leading + number, self._channels
