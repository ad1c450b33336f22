"""Between a file of records and the source that a stream holds of it. `placement.py` shows both layouts.

`source_pieces` goes from the file to the source, `placed_blocks` goes back, and `PlacedReader` reads any
range of the file from the source. Small records are moved many at a time, and large ones in slices, so
memory stays flat.
"""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from bitstream.array_types import Array
from bitstream.stream.placement import Placement
from bitstream.stream.places import damaged
from sparsecodec.containers.block_reader import BlockReader, recut
from sparsecodec.containers.byte_view import BLOCK, View
from sparsecodec.containers.source import Piece

BATCH_BYTES = 4 << 20  # moved at a time

Placed = tuple[int, bytes]  # an offset in the file, and the bytes there


def has_small_records(placement: Placement) -> bool:
    """If so, `placed_blocks` gives the file in order."""
    return placement.record_bytes <= BATCH_BYTES


def source_pieces(view: View, placement: Placement, frame_length: int) -> Iterator[Piece]:
    """The source of the file in `view`, which must be able to seek."""
    for data in view.blocks(0, placement.start):
        yield Piece(False, data)
    if placement.gaps:
        for data in recut(_gaps_of(view, placement), BLOCK):
            yield Piece(False, data)
    for data in recut(_rows_of(view, placement), frame_length * placement.row_bytes):
        yield Piece(True, data)
    for data in view.blocks(placement.stop):
        yield Piece(False, data)


def _gaps_of(view: View, placement: Placement) -> Iterator[bytes]:
    if has_small_records(placement):
        for records in _batches_of(view, placement):
            columns = [records[:, gap.offset : gap.offset + gap.size] for gap in placement.gaps]
            yield np.hstack(columns).tobytes()
        return
    for record in range(placement.records):
        for gap in placement.gaps:
            start = placement.record_offset(record) + gap.offset
            yield from view.blocks(start, start + gap.size)


def _rows_of(view: View, placement: Placement) -> Iterator[bytes]:
    if has_small_records(placement):
        for records in _batches_of(view, placement):
            yield np.stack(_runs_in(records, placement), axis=-1).tobytes()
        return
    for record in range(placement.records):
        for count, offsets in _slices(placement, record):
            runs = [_samples(view.read(offset, count * placement.width), placement) for offset in offsets]
            yield np.stack(runs, axis=-1).tobytes()


def _batches_of(view: View, placement: Placement) -> Iterator[Array]:
    for first, count in _batches(placement):
        data = view.read(placement.record_offset(first), count * placement.record_bytes)
        yield np.frombuffer(data, np.uint8).reshape(count, -1)


def placed_blocks(placement: Placement, pieces: Iterable[Piece]) -> Iterator[Placed]:
    """Every byte of the file once, from the pieces of its whole source."""
    source = BlockReader(piece.data for piece in pieces)
    take = partial(_take, source)
    yield from _copied(take, 0, placement.start)
    with tempfile.SpooledTemporaryFile(2 * BATCH_BYTES) as gaps:
        for _, data in _copied(take, placement.start, placement.audio_offset):
            gaps.write(data)
        gaps.seek(0)
        place = _place_small_records if has_small_records(placement) else _place_large_records
        yield from place(placement, gaps.read, take)
    offset = placement.stop
    while data := source.read(BLOCK):
        yield offset, data
        offset += len(data)


_Take = Callable[[int], bytes]


def _place_small_records(placement: Placement, take_gaps: _Take, take_rows: _Take) -> Iterator[Placed]:
    for first, count in _batches(placement):
        rows = take_rows(count * placement.run * placement.row_bytes)
        gaps = take_gaps(count * placement.gap_bytes)
        yield placement.record_offset(first), _whole_records(placement, gaps, rows)


def _place_large_records(placement: Placement, take_gaps: _Take, take_rows: _Take) -> Iterator[Placed]:
    for record in range(placement.records):
        for gap in placement.gaps:
            start = placement.record_offset(record) + gap.offset
            yield from _copied(take_gaps, start, start + gap.size)
        for count, offsets in _slices(placement, record):
            rows = _samples(take_rows(count * placement.row_bytes), placement).reshape(count, -1)
            for channel, offset in enumerate(offsets):
                yield offset, rows[:, channel].tobytes()


def _copied(take: _Take, start: int, stop: int) -> Iterator[Placed]:
    for offset in range(start, stop, BLOCK):
        yield offset, take(min(BLOCK, stop - offset))


def _take(source: BlockReader, size: int) -> bytes:
    data = source.read(size)
    if len(data) < size:
        raise damaged("at the end", "it holds fewer bytes than the records that its header states")
    return data


class PlacedReader:
    """Random access to a file of records. `read_source(offset, size)` gives bytes of its source.

    One read asks for no frame that it does not need, and goes through the frames once, in order.
    """

    def __init__(
        self, placement: Placement, frame_length: int, read_source: Callable[[int, int], bytes]
    ) -> None:
        self._placement = placement
        self._frame_length = frame_length
        self._read_source = read_source

    def read(self, offset: int, size: int) -> bytes:
        """The range must lie within the file."""
        parts = []
        stop = offset + size
        while offset < stop:
            parts.append(self._read_some(offset, stop))
            offset += len(parts[-1])
        return b"".join(parts)

    def _read_some(self, start: int, stop: int) -> bytes:
        placement = self._placement
        if start < placement.start:
            return self._read_source(start, min(stop, placement.start) - start)
        if start >= placement.stop:
            return self._read_source(start, stop - start)
        record, inside = divmod(start - placement.start, placement.record_bytes)
        whole = (min(stop, placement.stop, start + BATCH_BYTES) - start) // placement.record_bytes
        if inside or not whole:
            return self._part_of_record(record, inside, min(inside + stop - start, placement.record_bytes))
        gaps = self._gaps(record, 0, whole * placement.gap_bytes)
        return _whole_records(placement, gaps, self._rows(record, 0, whole * placement.run))

    def _part_of_record(self, record: int, start: int, stop: int) -> bytes:
        placement = self._placement
        result = bytearray(stop - start)

        def put(offset: int, data: bytes) -> None:
            """Only what lies inside the range, which may start or end within a sample."""
            data = data[max(start - offset, 0) : stop - offset]
            at = max(offset - start, 0)
            result[at : at + len(data)] = data

        for gap in placement.gaps:
            low = max(start, gap.offset)
            high = min(stop, gap.offset + gap.size)
            if low < high:
                put(low, self._gaps(record, gap.rank + low - gap.offset, high - low))
        for _, wanted in sorted(self._wanted_by_frame(record, start, stop).items()):
            first = min(rows.start for rows in wanted.values())
            count = max(rows.stop for rows in wanted.values()) - first
            samples = _samples(self._rows(record, first, count), placement).reshape(count, -1)
            for channel, rows in wanted.items():
                run = samples[rows.start - first : rows.stop - first, channel]
                put(placement.run_offsets[channel] + rows.start * placement.width, run.tobytes())
        return bytes(result)

    def _wanted_by_frame(self, record: int, start: int, stop: int) -> dict[int, dict[int, range]]:
        """For each frame and channel, the rows of the record that a range of its bytes touches."""
        placement = self._placement
        wanted: dict[int, dict[int, range]] = defaultdict(dict)
        for channel, offset in enumerate(placement.run_offsets):
            row = max((start - offset) // placement.width, 0)
            last = min((stop - 1 - offset) // placement.width, placement.run - 1)
            while row <= last:
                frame, inside = divmod(record * placement.run + row, self._frame_length)
                end = min(row + self._frame_length - inside, last + 1)
                wanted[frame][channel] = range(row, end)
                row = end
        return wanted

    def _gaps(self, record: int, rank: int, size: int) -> bytes:
        offset = self._placement.start + record * self._placement.gap_bytes + rank
        return self._read_source(offset, size) if size else b""

    def _rows(self, record: int, first: int, count: int) -> bytes:
        placement = self._placement
        offset = placement.audio_offset + (record * placement.run + first) * placement.row_bytes
        return self._read_source(offset, count * placement.row_bytes)


def _whole_records(placement: Placement, gaps: bytes, rows: bytes) -> bytes:
    samples = _samples(rows, placement).reshape(-1, placement.run, placement.channels)
    records = np.empty((len(samples), placement.record_bytes), np.uint8)
    for channel, run in enumerate(_runs_in(records, placement)):
        run[:] = samples[:, :, channel]
    joined = np.frombuffer(gaps, np.uint8).reshape(len(records), placement.gap_bytes)
    for gap in placement.gaps:
        records[:, gap.offset : gap.offset + gap.size] = joined[:, gap.rank : gap.rank + gap.size]
    return records.tobytes()


def _runs_in(records: Array, placement: Placement) -> list[Array]:
    """For each channel, a view of records × its samples."""
    sample = _sample_type(placement)
    return [records[:, start : start + placement.run_bytes].view(sample) for start in placement.run_offsets]


def _samples(data: bytes, placement: Placement) -> Array:
    return np.frombuffer(data, _sample_type(placement))


def _sample_type(placement: Placement) -> str:
    """Samples are only moved, so they are bytes to numpy. It moves integers faster, where there are such."""
    return "V3" if placement.width == 3 else f"u{placement.width}"


def _batches(placement: Placement) -> Iterator[tuple[int, int]]:
    """The first record of each batch of small records, and their count."""
    step = BATCH_BYTES // placement.record_bytes
    for first in range(0, placement.records, step):
        yield first, min(step, placement.records - first)


def _slices(placement: Placement, record: int) -> Iterator[tuple[int, list[int]]]:
    """The rows of each slice of a large record, and where each channel's share of them lies in the file."""
    step = max(BATCH_BYTES // placement.row_bytes, 1)
    for first in range(0, placement.run, step):
        base = placement.record_offset(record) + first * placement.width
        yield min(step, placement.run - first), [base + offset for offset in placement.run_offsets]
