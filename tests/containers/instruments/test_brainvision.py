import numpy as np
import pytest

import sparsecodec
from tests.tools.instruments import assert_holds, round_trip, walk, write_brainvision

SAMPLES = walk(900, 3)


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize("dtype", ["<i2", ">i2", "<u2", "<i4", "<f4"])
def test_each_format_in_each_orientation(tmp_path, orientation, dtype):
    samples = (SAMPLES + 999).astype(dtype)
    spc, notice = round_trip(write_brainvision(tmp_path, samples, DataOrientation=orientation))
    assert (notice, sparsecodec.info(spc).sample_rate) == (None, 512)
    assert_holds(spc, samples)


def test_neo_agrees(tmp_path):
    neo = pytest.importorskip("neo.rawio")
    path = write_brainvision(tmp_path, SAMPLES)
    reader = neo.BrainVisionRawIO(path.with_suffix(".vhdr"))
    reader.parse_header()
    spc, _ = round_trip(path)
    tags, theirs = sparsecodec.info(spc).tags, reader.header["signal_channels"]
    np.testing.assert_array_equal(sparsecodec.read(spc)[0], reader.get_analogsignal_chunk(stream_index=0))
    assert tags["channel_names"].split("; ") == list(theirs["name"])
    assert list(map(float, tags["gains"].split("; "))) == list(theirs["gain"])
    assert float(tags["sample_rate"]) == theirs["sampling_rate"][0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_names_and_units_in_each_code_page(tmp_path, encoding):
    path = write_brainvision(
        tmp_path, SAMPLES, "Müller.eeg", encoding=encoding, names=["Fü", r"a\1b", "x; y"]
    )
    tags = sparsecodec.info(round_trip(path)[0]).tags
    assert (tags["channel_names"], tags["units"]) == ("Fü; a,b; x;y", "µV; µV; µV")


@pytest.mark.parametrize("stated", ["old name.eeg", "$b.eeg", r"C:\Vision\NIGHT.EEG"])
def test_the_header_of_the_same_name_counts_whatever_file_it_names(tmp_path, stated):
    assert_holds(round_trip(write_brainvision(tmp_path, SAMPLES, DataFile=stated))[0], SAMPLES)


def test_a_renamed_header_is_found_by_the_file_that_it_names(tmp_path):
    write_brainvision(tmp_path, walk(90, 2), "another.eeg")
    path = write_brainvision(tmp_path, SAMPLES)
    path.with_suffix(".vhdr").rename(tmp_path / "sub-01.vhdr")
    assert_holds(round_trip(path)[0], SAMPLES)


def test_a_dat_is_taken_only_if_a_header_describes_it(tmp_path):
    path = write_brainvision(tmp_path, SAMPLES, "export.dat")
    assert_holds(round_trip(path)[0], SAMPLES)
    write_brainvision(tmp_path, SAMPLES, "export.eeg")
    with pytest.raises(sparsecodec.UnsupportedInputError):
        round_trip(path)


def test_bytes_before_and_after_the_samples(tmp_path):
    path = write_brainvision(tmp_path, SAMPLES, DataOrientation="VECTORIZED", DataOffset=5, TrailerSize=7)
    path.write_bytes(b"start" + path.read_bytes() + b"the end")
    spc, notice = round_trip(path)
    assert (notice, sparsecodec.info(spc).tags["units"]) == (None, "µV; µV; µV")
    assert_holds(spc, SAMPLES)


def test_a_vectorized_file_that_is_cut_off_gives_its_whole_channels(tmp_path):
    path = write_brainvision(tmp_path, SAMPLES, DataOrientation="VECTORIZED", DataPoints=900)
    path.write_bytes(path.read_bytes()[:-99])
    spc, notice = round_trip(path)
    assert "cut off" in notice
    np.testing.assert_array_equal(sparsecodec.read(spc)[0], SAMPLES[:, :2])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"NumberOfChannels": 2}, "states both 2 and 3 channels"),
        ({"NumberOfChannels": None}, "states no number of channels"),
        ({"DataPoints": 450}, "states 450 rows, and it has 900"),
        ({"DataFormat": "ASCII"}, "it is text"),
        ({"BinaryFormat": "INT_12"}, "unknown format 'INT_12'"),
    ],
)
def test_a_wrong_description_loses_nothing_and_is_named(tmp_path, changes, words):
    assert words in round_trip(write_brainvision(tmp_path, SAMPLES, **changes))[1]


def test_a_missing_header_is_named(tmp_path):
    path = write_brainvision(tmp_path, SAMPLES)
    path.with_suffix(".vhdr").unlink()
    assert "night.vhdr, which should describe it, is missing" in round_trip(path)[1]
