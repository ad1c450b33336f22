import io
import os
import random
import tracemalloc
from pathlib import Path

import pytest

import sparsecodec
from bitstream.recovery.mending import mend
from bitstream.recovery.parity_writer import write_section
from bitstream.stream.parity import ParityLayout
from sparsecodec import DamagedStreamError, Repair, repair_file
from tests.tools.streams import (
    TITLE,
    Pipe,
    chunk,
    decoded,
    encoded,
    flipped,
    packet_starts,
    take,
    wav,
    with_frame,
)

SECTOR = 4096
SOURCE = wav(take(), after=TITLE)


@pytest.fixture(scope="module")
def large():
    """Just over 2 MB with its parity. Most of it is a chunk of noise, which costs no time to code."""
    stream = encoded(wav(take(), before=chunk(b"JUNK", random.Random(0).randbytes(1_930_000))), recovery=3)
    assert 2_000_000 < len(stream) < 2_030_000
    return stream


def damaged(data, runs, how):
    for start, size in sorted(runs, reverse=True):
        lost = len(data[start : start + size])
        new = {"zeros": bytes(lost), "noise": random.Random(start).randbytes(lost), "removed": b""}[how]
        data = data[:start] + new + data[start + size :]
    return data


def mended(data):
    copy = io.BytesIO()
    mend(io.BytesIO(data), copy)
    return copy.getvalue()


@pytest.mark.parametrize("options", [{}, {"recovery": 3}])
def test_a_flipped_bit_anywhere_is_mended(options):
    stream = encoded(wav(take(60), after=TITLE), frame_seconds=0.004, **options)
    for position in range(len(stream)):
        assert mended(flipped(stream, position, 1 << position % 8)) == stream, position


def test_a_flipped_bit_anywhere_in_a_short_stream_is_mended(stored):
    stream = sparsecodec.compress(take(4), 8000, "fast")
    for position in range(len(stream)):
        path = stored(flipped(stream, position, 1 << position % 8))
        assert repair_file(path).flipped_bits == 1, position
        assert path.read_bytes() == stream


def test_a_bit_in_every_packet_of_a_released_stream_is_mended(stored):
    stream = (Path(__file__).parents[1] / "golden/valid/source-wav.spc").read_bytes()
    data, starts = stream, packet_starts(stream)[:-1]
    for start in starts:
        data = flipped(data, start + 12)
    path = stored(data)
    path.chmod(0o440)
    os.utime(path, (1e9, 1e9))
    assert repair_file(path).flipped_bits == len(starts)
    assert (path.read_bytes(), path.stat().st_mtime) == (stream, 1e9 + 2)
    assert os.name != "posix" or path.stat().st_mode & 0o777 == 0o440
    assert repair_file(path) == Repair()


@pytest.mark.parametrize("how", ["zeros", "noise", "removed"])
def test_a_run_of_one_percent_is_rebuilt(large, how):
    run = len(large) // 100 + 1
    end = packet_starts(large)[-1]
    for start in (0, 5, 4095, 1_000_001, end - run, end - run // 2, end - 1, end + 9000, len(large) - run):
        assert mended(damaged(large, [(start, run)], how)) == large, start


@pytest.mark.parametrize("how", ["zeros", "removed"])
def test_five_sectors_are_rebuilt(large, how, stored):
    last, end = (len(large) - 1) // SECTOR, packet_starts(large)[-1] // SECTOR
    choices = [
        (0, 2, 4, 6, 8),
        (0, 100, end, end + 3, last),
        range(end - 2, end + 3),
        range(last - 4, last + 1),
    ]
    for sectors in choices:
        path = stored(damaged(large, [(number * SECTOR, SECTOR) for number in sectors], how))
        assert repair_file(path).damage
        assert path.read_bytes() == large, sectors


def test_unaligned_sectors_inserted_bytes_and_lost_parity_are_mended(large):
    assert mended(damaged(large, [(9 + 81920 * number, SECTOR) for number in range(5)], "noise")) == large
    assert mended(large[:70_000] + b"inserted" + large[70_000:]) == large
    assert mended(large[: packet_starts(large)[-1] + 4]) == large


def test_what_cannot_be_mended_is_left_as_it_is(large, stored):
    plain = encoded(SOURCE)
    other_samples = with_frame(plain, 1, checksum=0)
    for data, error, words in [
        (flipped(plain, 3000, 0x11), DamagedStreamError, "cannot be mended.*no recovery data"),
        (damaged(large, [(0, 200_000)], "zeros"), DamagedStreamError, "cannot be mended.*more is lost"),
        (flipped(other_samples, 3000), sparsecodec.ArithmeticMismatchError, "a.spc: .*other samples"),
        (SOURCE, sparsecodec.UnsupportedInputError, "not a .spc"),
    ]:
        with pytest.raises(error, match=words):
            repair_file(path := stored(data))
        assert path.read_bytes() == data


def test_a_stream_that_is_joined_on_is_never_dropped(large, stored):
    small = encoded(wav(take(100)))
    for data in (large + small, small + large, large[:-5000] + small):
        with pytest.raises(sparsecodec.SparseCodecError):
            repair_file(path := stored(flipped(data, 300, 0x11)))
        assert path.read_bytes() == flipped(data, 300, 0x11)


def test_a_file_that_loses_foreign_bytes_is_kept_beside_the_mended_one(stored):
    stream = encoded(SOURCE, recovery=20)
    for data, ending in (stream + b"my notes", ".damaged"), (b"ID3" + stream, ".2.damaged"):
        path = stored(data)
        assert repair_file(path, dry_run=True).old_file is None
        kept = repair_file(path).old_file
        assert (kept.name, kept.read_bytes(), path.read_bytes()) == (path.name + ending, data, stream)
        assert repair_file(path) == Repair()
    assert repair_file(stored(stream[:900] + stream[990:] + bytes(200_000))).old_file is None
    assert len(list(path.parent.iterdir())) == 3


def test_a_file_of_another_kind_is_not_replaced_by_the_stream_in_it(tmp_path):
    data = bytes(512) + encoded(SOURCE, recovery=20) + bytes(1024)
    (path := tmp_path / "takes.tar").write_bytes(data)
    with pytest.raises(sparsecodec.UnsupportedInputError, match="holds one from byte 512"):
        repair_file(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (data, [path])


def test_a_dry_run_changes_nothing(stored):
    data = flipped(encoded(SOURCE), 3000)
    assert repair_file(path := stored(data), dry_run=True).flipped_bits == 1
    assert path.read_bytes() == data


def test_a_stream_with_parity_reads_like_any_other():
    stream, pipe = encoded(SOURCE, recovery=10), Pipe()
    sparsecodec.encode_file(io.BytesIO(SOURCE), pipe, "fast", frame_seconds=0.25, recovery=10, verify=True)
    assert pipe.written == stream and stream[4] == 2
    assert decoded(stream) == decoded(Pipe(stream)) == decoded(stream[:-9], keep_going=True) == SOURCE
    assert decoded(stream, start=3000, stop=3100) == decoded(encoded(SOURCE), start=3000, stop=3100)
    about = sparsecodec.info(io.BytesIO(stream))
    assert (about.recovery, about.size) == (10, len(stream))
    with pytest.raises(DamagedStreamError, match="recovery data"):
        sparsecodec.check_file(io.BytesIO(flipped(stream, len(stream) - 50)))


def test_parity_is_made_in_little_memory(tmp_path):
    with (tmp_path / "big").open("w+b") as file:
        file.truncate(size := 16_000_000)
        tracemalloc.start()
        write_section(file, ParityLayout.of(size, 30), file)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < size / 16
