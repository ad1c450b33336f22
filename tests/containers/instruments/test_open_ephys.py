from pathlib import Path

import numpy as np
import pytest

import sparsecodec
from tests.tools.instruments import assert_holds, round_trip, walk, write_open_ephys

STREAMS = {"Rhythm_FPGA-100.0": (walk(900, 3), 30000), "Neuropix-PXI-101.ProbeA-LFP": (walk(700, 5), 2500.5)}


def test_each_stream_is_found_by_its_folder(tmp_path, monkeypatch):
    for path, (samples, rate) in zip(write_open_ephys(tmp_path, STREAMS), STREAMS.values(), strict=True):
        monkeypatch.chdir(path.parent)
        spc, notice = round_trip(Path(path.name))
        assert (notice, sparsecodec.info(spc).sample_rate) == (None, rate)
        assert_holds(spc, samples)


def test_neo_agrees(tmp_path):
    neo = pytest.importorskip("neo.rawio")
    (path,) = write_open_ephys(tmp_path / "experiment1/recording1", {"Board-100.Data": (walk(900, 3), 30000)})
    reader = neo.OpenEphysBinaryRawIO(tmp_path)
    reader.parse_header()
    spc, _ = round_trip(path)
    tags, theirs = sparsecodec.info(spc).tags, reader.header["signal_channels"]
    parts = [reader.get_analogsignal_chunk(stream_index=n) for n in range(reader.signal_streams_count())]
    np.testing.assert_array_equal(sparsecodec.read(spc)[0], np.hstack(parts))
    assert tags["channel_names"].split("; ") == list(theirs["name"])
    assert tags["units"].split("; ") == list(theirs["units"])
    assert list(map(float, tags["gains"].split("; "))) == list(theirs["gain"])


def test_a_link_is_described_by_the_recording_that_it_lies_in(tmp_path):
    path = write_open_ephys(tmp_path / "recording1", STREAMS)[0]
    path.symlink_to(path.rename(tmp_path / "annexed"))
    assert_holds(round_trip(path)[0], walk(900, 3))


def test_a_renamed_folder_is_told_only_if_there_is_one_stream(tmp_path):
    for count, words in (1, None), (2, "structure.oebin lists no stream in the folder probe"):
        path = write_open_ephys(tmp_path / str(count), dict(list(STREAMS.items())[:count]))[0]
        notice = round_trip(path.parent.rename(path.parent.with_name("probe")) / path.name)[1]
        assert words in notice if words else notice is None


@pytest.mark.parametrize(
    ("text", "words"),
    [(None, "is missing"), ('{"continuous": [', "not valid JSON"), ("[" * 9999, "JSON"), ("[]", "no stream")],
    ids=["missing", "cut", "deep", "list"],
)
def test_without_a_structure_it_is_packed_with_the_reason(tmp_path, text, words):
    path = write_open_ephys(tmp_path, STREAMS)[0]
    (tmp_path / "structure.oebin").unlink()
    if text:
        (tmp_path / "structure.oebin").write_text(text)
    assert words in round_trip(path)[1]


def test_a_wrong_count_is_named(tmp_path):
    assert (
        "states both 2 and 3 channels"
        in round_trip(write_open_ephys(tmp_path, STREAMS, num_channels=2)[0])[1]
    )
