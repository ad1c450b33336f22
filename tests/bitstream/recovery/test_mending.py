"""Bytes that have moved, and bytes that are no part of the stream."""

import io
import random
import zlib

import pytest

from bitstream.errors import DamagedStreamError
from bitstream.recovery.mending import mend
from bitstream.stream.parity import ParityLayout
from tests.golden.check import FOLDER
from tests.tools.streams import chunk, encoded, flipped, packet_starts, take, wav


def noise(size, seed=1):
    return random.Random(seed).randbytes(size)


def stream_of(size, recovery, seed=0):
    """Most of it is a chunk of noise, which costs no time to code."""
    return encoded(wav(take(300), before=chunk(b"JUNK", noise(size, seed))), recovery=recovery)


@pytest.fixture(scope="module")
def stream():
    return stream_of(500_000, 10)


@pytest.fixture(scope="module")
def layout(stream):
    return ParityLayout.of(packet_starts(stream)[-1] + 4, 100)


def mended(data):
    """The copy, and whether it lacks bytes of `data`."""
    copy = io.BytesIO()
    mending = mend(io.BytesIO(data), copy)
    return copy.getvalue(), mending.drops_bytes


def spliced(data, changes):
    """Each change is a position, how many bytes go there, and what comes in their place."""
    for position, size, new in sorted(changes, reverse=True):
        data = data[:position] + new + data[position + size :]
    return data


@pytest.mark.parametrize("size", [1, 4096, 700_000])
def test_padding_hides_no_parity_and_stays(stream, size):
    assert mended(spliced(stream, [(70_000, 600, b"")]) + bytes(size)) == (stream + bytes(size), False)


@pytest.mark.parametrize("junk", [b"x", b"\xff" * 600_000, noise(600_000)], ids=["byte", "erased", "noise"])
def test_junk_of_any_size_is_removed_anywhere(stream, layout, junk):
    hurt = flipped(stream, 300_000, 0x11)
    for position in (0, 3, 100, layout.shard_size, 200_001, layout.size, layout.size + 50, len(stream)):
        assert mended(spliced(hurt, [(position, 0, junk)])) == (stream, True), position


@pytest.mark.parametrize("step", [1, 3, 5])
def test_every_parity_shard_mends_one_gap_or_insertion(stream, layout, step):
    """An odd step takes the stripes in turn."""
    rng = random.Random(step)
    changes = [
        (number * step * layout.shard_size + 9, rng.randrange(1, 900), noise(rng.choice([0, 5000]), number))
        for number in range(layout.packets + 1)
    ]
    assert mended(spliced(stream, changes[:-1]))[0] == stream
    with pytest.raises(DamagedStreamError, match="more is lost"):
        mended(spliced(stream, changes))


def test_shards_that_all_moved_apart_need_no_parity(stream, layout):
    changes = [(start, 0, b"ab") for start in range(0, layout.size, layout.shard_size)]
    assert mended(spliced(stream, changes)) == (stream, True)


def test_a_stripe_without_parity_follows_the_gaps_in_the_other():
    stream = stream_of(60_000, 3)
    layout = ParityLayout.of(packet_starts(stream)[-1] + 4, 30)
    assert (layout.stripes, layout.parity_shards) == (2, 1)
    for number in 1, 9, layout.numbers_of(1)[-1]:
        gap = (number * layout.shard_size + 1, 2, b"")
        assert mended(spliced(stream, [gap, (layout.size + 30, 2, b"??")]))[0] == stream, number


def test_parts_in_the_wrong_order_are_sorted(stream):
    assert mended(stream[:99_999] + stream[300_000:] + stream[99_999:300_000])[0] == stream


def test_junk_that_has_the_checksum_of_a_lost_shard_is_not_taken_for_it(stream, layout):
    start = 10 * layout.shard_size
    shard = stream[start : start + layout.shard_size]
    polynomial = (0x1DB710641).to_bytes(len(shard), "little")
    twin = bytes(ours ^ other for ours, other in zip(shard, polynomial, strict=True))
    assert zlib.crc32(twin) == zlib.crc32(shard)
    assert mended(spliced(stream, [(start, 1, b""), (0, 0, twin)]))[0] == stream


def test_the_end_of_an_overwritten_longer_file_is_junk(stream):
    older = stream_of(600_000, 30, seed=2)
    assert mended(flipped(stream, 5000, 0x11) + older[len(stream) :]) == (stream, True)


@pytest.mark.parametrize("name", ["source-wav", "short-form-extras"])
def test_junk_around_a_stream_without_parity_is_removed(name):
    stream = (FOLDER / f"valid/{name}.spc").read_bytes()
    for before, after in (b"", b"notes"), (bytes(200_000), b""), (noise(99), noise(70_000)):
        assert mended(before + flipped(stream, 500) + after) == (stream, True)


def test_a_released_stream_is_mended():
    stream = (FOLDER / "music/release-2/edited.spc").read_bytes()
    assert mended(spliced(stream, [(0, 0, noise(50_000)), (5000, 3, b"")]) + b"notes") == (stream, True)


def test_another_stream_is_never_taken_for_junk(stream):
    other = stream_of(9000, 10, seed=3)
    for data in other + stream, other[:4000] + stream, stream + b"gap" + other, stream + stream:
        with pytest.raises(DamagedStreamError, match="another stream"):
            mended(data)


def test_a_stream_inside_the_source_does_not_replace_the_stream_around_it():
    inner = stream_of(90_000, 10)
    outer = encoded(wav(take(300), before=chunk(b"JUNK", noise(999) + inner)))
    with pytest.raises(DamagedStreamError):
        mended(bytes(200) + outer[200:])
