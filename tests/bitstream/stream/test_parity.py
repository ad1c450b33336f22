import random
from collections import Counter

from bitstream.stream.parity import MOST_SHARDS, ParityLayout

SECTOR = 4096


def sizes():
    rng = random.Random(0)
    return [1_940_000, 2_000_000, *(int(2e6 * 10 ** rng.uniform(0, 5)) for _ in range(300))]


def losses(layout, start, size):
    """How many shards each stripe loses with these bytes."""
    stop, end = start + size, layout.size
    data = range(start // layout.shard_size, -(-min(stop, end) // layout.shard_size)) if start < end else []
    first, last = max(start - end, 0) // layout.packet_size, -(-(stop - end) // layout.packet_size)
    return Counter(number % layout.stripes for number in (*data, *range(first, min(last, layout.packets))))


def test_three_percent_cover_a_run_of_one_percent_and_five_sectors():
    for size in sizes():
        layout = ParityLayout.of(size, 30)
        assert 0.027 < layout.section_size / size < 0.033
        run = min((size + layout.section_size) // 100 + 1, 1 << 21)
        for start in (layout.shard_size - 1, size - run // 2, size - run + 1, size - 1):
            assert max(losses(layout, start, run).values()) <= layout.parity_shards
        # A sector costs a stripe one shard; only the one that spans data and parity may cost it two.
        assert layout.shard_size >= SECTOR and layout.stripes >= 2 and layout.parity_shards >= 6
        for start in range(size - SECTOR, size, 97):
            assert max(losses(layout, start, SECTOR).values()) <= 2


def test_every_layout_covers_its_stream_and_fits_the_field_and_memory():
    for size in (1, 70, 300, 5000, 10**5, 10**6, *sizes()[:40], 1 << 62):
        for share in (1, 10, 30, 333, 1000):
            layout = ParityLayout.of(size, share)
            assert layout.stripes * layout.data_shards * layout.shard_size >= size
            assert 1 <= layout.parity_shards <= MOST_SHARDS - layout.data_shards
            assert layout.shard_size <= 1 << 18
