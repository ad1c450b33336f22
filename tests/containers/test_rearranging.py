"""Files of records, against a model that moves one byte at a time."""

import io
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import sparsecodec
from bitstream.stream.placement import Placement
from bitstream.stream.records import Header
from bitstream.stream.trailer import Trailer
from sparsecodec.containers import rearranging
from sparsecodec.containers.byte_view import View
from sparsecodec.containers.rearranging import PlacedReader, placed_blocks, source_pieces
from tests.golden import check as golden
from tests.tools.instruments import npy, round_trip, sleep_study, walk, written
from tests.tools.streams import (
    CountingFile,
    Pipe,
    decoded,
    flipped,
    join_packets,
    packet_starts,
    split_packets,
)


def source_of(file, placement):
    reader, gaps, rows = io.BytesIO(file), b"", b""
    lead = reader.read(placement.start)
    for _ in range(placement.records):
        runs = []
        for size in placement.gap_sizes[:-1]:
            gaps += reader.read(size)
            runs.append([reader.read(placement.width) for _ in range(placement.run)])
        gaps += reader.read(placement.gap_sizes[-1])
        rows += b"".join(sample for row in zip(*runs, strict=True) for sample in row)
    return lead + gaps + rows + reader.read()


@pytest.mark.parametrize("batch", [20, 300, 1 << 20])
def test_random_layouts_in_all_three_ways(batch, monkeypatch):
    monkeypatch.setattr(rearranging, "BATCH_BYTES", batch)
    rng = np.random.default_rng(batch)
    for _ in range(60):
        gap_sizes = tuple(rng.choice([0, 0, 1, 7], rng.integers(2, 6)).tolist())
        start, records, run, frame_length = rng.integers((0, 1, 1, 1), (9, 6, 12, 15)).tolist()
        placement = Placement(start, records, run, int(rng.choice([1, 2, 3, 4, 8])), gap_sizes)
        file = rng.bytes(placement.stop + rng.integers(5))
        source = source_of(file, placement)
        pieces = list(source_pieces(View.of(file), placement, frame_length))
        assert b"".join(piece.data for piece in pieces) == source
        assert b"".join(data for _, data in sorted(placed_blocks(placement, pieces))) == file
        reader = PlacedReader(placement, frame_length, lambda at, size, source=source: source[at : at + size])
        for low, high in [(0, len(file)), *np.sort(rng.integers(len(file) + 1, size=(12, 2))).tolist()]:
            assert reader.read(low, high - low) == file[low:high]


def test_a_read_asks_only_for_its_rows_and_for_each_of_them_once():
    placement, asked = Placement(128, 1, 10_000_000, 2, (0,) * 5), []
    reader = PlacedReader(placement, 1000, lambda offset, size: asked.append((offset, size)) or bytes(size))
    reader.read(128 + 2 * 20_000_000 + 2 * 1990, 40)
    assert asked == [(128 + 8 * 1990, 80), (128 + 8 * 2000, 80)]
    asked.clear()
    PlacedReader(Placement(0, 1, 5000, 2, (0,) * 5), 1000, reader._read_source).read(1, 39_999)
    assert sum(size for _, size in asked) == 40_000


def test_large_records_reach_a_file_a_pipe_and_the_comparison(tmp_path, monkeypatch):
    monkeypatch.setattr(rearranging, "BATCH_BYTES", 500)
    path = written(tmp_path / "a.edf", sleep_study()[0])
    spc, _ = round_trip(path, frame_seconds=3)
    pipe = Pipe()
    sparsecodec.decode_file(spc, pipe)
    sparsecodec.decode_file(spc, tmp_path / "b.edf")
    assert pipe.written == (tmp_path / "b.edf").read_bytes() == path.read_bytes()
    assert sparsecodec.is_encoded(path, spc)
    assert sparsecodec.is_decoded(spc, path)
    for other in flipped(path.read_bytes(), 1750), flipped(path.read_bytes(), 9000), path.read_bytes() + b"x":
        path.write_bytes(other)
        assert not sparsecodec.is_encoded(path, spc)
        assert not sparsecodec.is_encoded(path, spc, verify=True)


def test_memory_stays_flat(tmp_path, monkeypatch):
    monkeypatch.setattr(rearranging, "BATCH_BYTES", 1 << 17)
    peaks = []
    for rows in 3000, 3000, 1_000_000:  # The first run loads the modules.
        path = written(tmp_path / "a.npy", npy(np.zeros((8, rows), "i2")))
        tracemalloc.start()
        sparsecodec.encode_file(path, tmp_path / "a.spc", "light", threads=1, verify=True, overwrite=True)
        sparsecodec.decode_file(tmp_path / "a.spc", tmp_path / "b.npy", threads=1, overwrite=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (tmp_path / "b.npy").read_bytes() == path.read_bytes()
    assert peaks[2] - peaks[1] < path.stat().st_size / 3


def test_it_outlives_other_frames_parity_and_a_flipped_bit(tmp_path):
    path = written(tmp_path / "a.npy", npy(walk(9000, 2).T.copy()))
    spc, _ = round_trip(path)
    sparsecodec.recompress_file(spc, "fast", recovery=5)
    spc.write_bytes(flipped(spc.read_bytes(), 30))
    sparsecodec.repair_file(spc)
    assert decoded(spc.read_bytes()) == path.read_bytes()


def test_a_lost_frame_becomes_zeros_in_a_file_that_still_opens(tmp_path):
    samples = walk(3000, 2)
    spc, _ = round_trip(written(tmp_path / "a.npy", npy(samples.T.copy())), frame_seconds=1000 / 8000)
    stream = spc.read_bytes()
    second_frame = packet_starts(stream)[3]
    back = decoded(stream[: second_frame + 50] + bytes(20) + stream[second_frame + 70 :], keep_going=True)
    samples[1000:2000] = 0
    np.testing.assert_array_equal(np.load(io.BytesIO(back)), samples.T)


def test_a_placement_that_gives_another_file_fails_the_check():
    packets = split_packets((golden.FOLDER / "valid/instrument-edf.spc").read_bytes())
    header = Header.parse(packets[0].body)
    moved = replace(header.placement, gap_sizes=header.placement.gap_sizes[::-1])
    header = replace(header, placement=moved)
    trailer = replace(Trailer.parse(packets[-1].body), header=header)
    with pytest.raises(sparsecodec.DamagedStreamError, match="do not match the hash"):
        sparsecodec.check_file(
            io.BytesIO(join_packets([header.to_packet(), *packets[1:-1], trailer.to_packet()]))
        )


def test_info_does_not_read_the_gaps(tmp_path):
    data = bytearray(sleep_study(records=4000, run=6)[0])
    data[1536:] = np.random.default_rng(0).bytes(len(data) - 1536)
    spc, _ = round_trip(written(tmp_path / "a.edf", data), frame_seconds=10)
    file = CountingFile(spc.read_bytes())
    assert sparsecodec.info(file).tags["channel_names"] == "Fp1; Cz; O2"
    assert file.count < 4000 * 42 / 2
