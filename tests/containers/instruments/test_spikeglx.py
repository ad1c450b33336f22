import numpy as np
import pytest

import sparsecodec
from tests.tools.instruments import assert_holds, probe_meta, round_trip, walk, write_spikeglx, written

SAMPLES = walk(3000, 4)
WHOLE_MAP = probe_meta(range(769))["~snsChanMap"]
NI = {
    "typeThis": "nidq",
    "nSavedChans": 4,
    "niSampRate": 25000,
    "niAiRangeMax": 5,
    "niMNGain": 200,
    "niMAGain": 2,
    "snsMnMaXaDw": "1,1,1,1",
    "~snsChanMap": "(1,1,1,1,1)(MN0C0;0:0)(MA0C0;1:1)(XA0;2:2)(XD0;3:3)",
}
ONE_BOX = {
    "typeThis": "obx",
    "nSavedChans": 4,
    "obSampRate": 30303,
    "obAiRangeMax": 5,
    "obMaxInt": 32768,
    "snsXaDwSy": "2,1,1",
    "~snsChanMap": "(2,1,1)(XA0;0:0)(XA1;1:1)(XD0;2:2)(SY0;3:3)",
}
STEP = 5 / 32768
AP_STEP = 0.6e6 / 512
FOUR_SHANKS = {"imDatPrb_type": 24, "imAiRangeMax": 0.5, "imMaxInt": 8192, "~imroTbl": "(24,384)(0 0 0 1 0)"}
PROTOTYPE = {"imDatPrb_type": None, "imMaxInt": None, "~imroTbl": "(513180531,3,384)" + "(0 0 0 50 250)" * 3}


@pytest.mark.parametrize(
    ("meta", "rate", "names", "gains"),
    [
        (probe_meta((0, 5, 8, 768)), 30000.25, "AP0 AP5 AP8 SY0", AP_STEP / np.array([500, 1000, 500])),
        (probe_meta((384, 390, 391, 768), imSampRate=2500), 2500, "LF0 LF6 LF7 SY0", [AP_STEP / 250] * 3),
        (
            probe_meta(snsSaveChanSubset="3:5,768", **{"~snsChanMap": WHOLE_MAP}),
            30000.25,
            "AP3 AP4 AP5 SY0",
            AP_STEP / np.array([1000, 500, 1000]),
        ),
        (probe_meta(**FOUR_SHANKS), 30000.25, "AP0 AP1 AP2 SY0", [0.5e6 / 8192 / 80] * 3),
        (probe_meta(**PROTOTYPE), 30000.25, "AP0 AP1 AP2 SY0", [AP_STEP / 50] * 3),
        (NI, 25000, "MN0C0 MA0C0 XA0 XD0", [STEP / 200, STEP / 2, STEP]),
        (ONE_BOX, 30303, "XA0 XA1 XD0 SY0", [STEP, STEP, 1]),
    ],
    ids=["ap", "lf", "map of all", "2.0", "3A", "nidq", "obx"],
)
def test_each_kind_of_stream(tmp_path, meta, rate, names, gains):
    spc, notice = round_trip(write_spikeglx(tmp_path, SAMPLES, meta, "renamed.bin"))
    about = sparsecodec.info(spc)
    assert (notice, about.sample_rate, about.is_edited) == (None, rate, False)
    assert about.tags["channel_names"].split("; ") == names.split()
    assert list(map(float, about.tags["gains"].split("; "))) == pytest.approx([*gains, 1])
    assert_holds(spc, SAMPLES)


def test_neo_agrees(tmp_path):
    neo = pytest.importorskip("neo.rawio")
    meta = probe_meta((0, 5, 8, 768), fileTimeSecs=0.1, imDatPrb_port=1, imDatPrb_slot=2, imDatPrb_sn=1)
    path = write_spikeglx(tmp_path, SAMPLES, meta)
    reader = neo.SpikeGLXRawIO(tmp_path)
    reader.parse_header()
    spc, _ = round_trip(path)
    tags, theirs = sparsecodec.info(spc).tags, reader.header["signal_channels"][:3]
    np.testing.assert_array_equal(
        sparsecodec.read(spc)[0][:, :3], reader.get_analogsignal_chunk(stream_index=0)
    )
    assert tags["channel_names"].split("; ")[:3] == list(theirs["name"])
    assert tags["units"].split("; ")[:3] == list(theirs["units"])
    assert list(map(float, tags["gains"].split("; ")[:3])) == pytest.approx(theirs["gain"])


def test_a_recording_that_has_not_ended_states_no_size(tmp_path):
    spc, notice = round_trip(write_spikeglx(tmp_path, SAMPLES, probe_meta(fileSizeBytes=None)))
    assert notice is None
    assert_holds(spc, SAMPLES)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"nSavedChans": 3}, "states both 3 and 4 channels"),
        ({"nSavedChans": 7}, "ends inside a row of 7 channels"),
        ({"nSavedChans": "four"}, "states no number of channels"),
        ({"nSavedChans": 1540}, "1540 channels"),
        ({"fileSizeBytes": 99999}, "cut off"),
        ({"fileSizeBytes": 800}, "states 800 bytes, and it has 24000"),
    ],
)
def test_a_wrong_description_loses_nothing_and_is_named(tmp_path, changes, words):
    assert words in round_trip(write_spikeglx(tmp_path, SAMPLES, probe_meta(**changes)))[1]


def test_a_wrong_description_that_fits_the_file_shows_in_the_outcome(tmp_path):
    _, notice = round_trip(write_spikeglx(tmp_path, walk(1000, 97)))
    assert "it looks like 97 channels, not 4, so run_g0_t0.imec0.ap.meta may" in notice
    noise = np.random.default_rng(0).integers(-32768, 32768, (3000, 4), "i2")
    assert "look like noise" in round_trip(write_spikeglx(tmp_path, noise))[1]


def test_without_its_meta_only_a_streams_name_is_taken(tmp_path):
    assert "run.ap.meta, which should" in round_trip(written(tmp_path / "run.ap.bin", SAMPLES.tobytes()))[1]
    written(tmp_path / "game.meta", b"guid: 7")
    with pytest.raises(sparsecodec.UnsupportedInputError, match="SpikeGLX"):
        round_trip(written(tmp_path / "game.bin", SAMPLES.tobytes()))


def test_the_tags_outlive_the_meta_an_edit_and_a_conversion(tmp_path):
    path = write_spikeglx(tmp_path, SAMPLES)
    spc, _ = round_trip(path)
    path.with_suffix(".meta").unlink()
    sparsecodec.tag_file(spc, {"title": "Day 2"})
    sparsecodec.recompress_file(spc, "fast")
    assert sparsecodec.is_encoded(path, spc, verify=True)
    assert sparsecodec.info(spc).tags["channel_names"] == "AP0; AP1; AP2; SY0"
    sparsecodec.decode_file(spc, tmp_path / "part.bin", start=10, stop=20)
    assert (tmp_path / "part.bin").read_bytes() == SAMPLES[10:20].tobytes()
    sparsecodec.decode_file(spc, tmp_path / "all.caf")
    assert b"AP0; AP1; AP2; SY0" in (tmp_path / "all.caf").read_bytes()
