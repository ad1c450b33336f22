"""The files of instruments in an archive."""

import os
from pathlib import Path

import numpy as np
import pytest

import sparsecodec
from sparsecodec.archive.syncing import examining
from tests.tools.instruments import (
    npy,
    probe_meta,
    sleep_study,
    walk,
    write_brainvision,
    write_open_ephys,
    write_spikeglx,
)
from tests.tools.libraries import put, restored, run, set_aside_versions, snapshot

LAB = Path("lab")
SAMPLES = walk(900, 4)
PROBE = "run_g0_t0.imec0.ap"
STREAMS = {f"{PROBE}.spc", "night.spc", "study.spc", "array.spc"}
STREAMS |= {f"recording1/continuous/A/{name}.spc" for name in ("continuous", "sample_numbers")}
DESCRIBING = {f"{PROBE}.meta", "night.vhdr", "night.vmrk", "recording1/structure.oebin"}


@pytest.fixture(autouse=True)
def lab(here):
    write_spikeglx(LAB, SAMPLES)
    write_brainvision(LAB, SAMPLES, DataOrientation="VECTORIZED")
    write_open_ephys(LAB / "recording1", {"A": (SAMPLES, 30000)})
    put("lab/study.edf", sleep_study()[0])
    put("lab/array.npy", npy(SAMPLES.T.copy()))
    put("lab/firmware.bin", bytes(range(256)))


def sync(**options):
    changes = sparsecodec.sync("lab", "archive", "light", **options).changes
    return {Path(change.path).name: change.action for change in changes}


def stored():
    files = (path for path in Path("archive").rglob("*") if path.is_file())
    return {path.relative_to("archive").as_posix() for path in files if ".spcodec-" not in str(path)}


def edit(path, old, new):
    data = Path(path).read_bytes()
    assert old in data
    Path(path).write_bytes(data.replace(old, new))
    os.utime(path, (2e9, 2e9))


def test_recordings_are_coded_their_descriptions_copied_and_all_restored():
    assert set(sync().values()) == {"added"}
    assert stored() == STREAMS | DESCRIBING | {"firmware.bin"}
    assert sync() == sync(checksum=True) == {}
    run("test", "archive")
    assert restored("archive") == snapshot("lab")


def test_encode_takes_from_a_folder_what_it_took_before():
    assert "spcodec sync" in run("encode", "lab", "-o", "out", status=1)
    run("encode", "--all-files", "lab", "-o", "archive")
    assert stored() == {path.relative_to(LAB).as_posix() for path in LAB.rglob("*") if path.is_file()}


def test_named_recordings_are_coded_and_named_descriptions_go_with_them():
    names = sorted(map(str, [*LAB.glob("run*"), *LAB.glob("night*")]))
    for output in ["-o", "archive"], ["-o", "archive"], []:
        run("encode", "-p", "light", *names, *output)
    assert stored() == {f"{PROBE}.spc", f"{PROBE}.meta", "night.spc", "night.vhdr", "night.vmrk"}
    assert {path.name for path in LAB.glob("*.spc")} == {f"{PROBE}.spc", "night.spc"}
    assert Path("archive/night.vhdr").read_bytes() == Path("lab/night.vhdr").read_bytes()


@pytest.mark.parametrize("all_files", [[], ["--all-files"]])
def test_raw_options_are_not_for_the_describing_files(all_files):
    write_spikeglx(Path("raw"), SAMPLES)
    if all_files:
        put("raw/settings.json", '{"unit": "µV"}'.encode())
    raw = "--raw-format", "s16le", "--sample-rate", "500", "--channels", "4"
    run("encode", "-p", "light", *all_files, *raw, "raw", "-o", "archive")
    assert stored() - {"settings.json"} == {f"{PROBE}.spc", f"{PROBE}.meta"}
    assert sparsecodec.info(f"archive/{PROBE}.spc").sample_rate == 500


def test_a_changed_description_reaches_the_stream_which_keeps_its_edits(monkeypatch):
    sync()
    sparsecodec.tag_file(f"archive/{PROBE}.spc", {"title": "Day 2"})
    edit(f"lab/{PROBE}.meta", b"30000.25", b"30000.5")
    edit("lab/recording1/structure.oebin", b"CH2", b"Tip")
    edit("lab/night.vhdr", b"VECTORIZED", b"MULTIPLEXED")
    updated = {name for name, action in sync().items() if action == "updated"}
    assert updated == {f"{PROBE}.bin", "continuous.dat", "night.eeg"}
    about = sparsecodec.info(f"archive/{PROBE}.spc")
    assert (about.sample_rate, about.tags["title"]) == (30000.5, "Day 2")
    assert "Tip" in sparsecodec.info("archive/recording1/continuous/A/continuous.spc").tags["channel_names"]
    np.testing.assert_array_equal(sparsecodec.read("archive/night.spc")[0], SAMPLES.T.reshape(-1, 4))
    assert not list(Path("archive/.spcodec-aside").rglob("*.spc"))
    assert restored("archive") == snapshot("lab")
    monkeypatch.setattr(examining, "open_source", None)
    assert sync() == {}


def test_a_change_that_says_nothing_new_of_the_samples_touches_no_stream():
    sync()
    edit(f"lab/{PROBE}.meta", b"20230202", b"20240129")
    Path("lab/night.vhdr").unlink()
    assert sync() == {f"{PROBE}.meta": "replaced"}
    assert sparsecodec.info("archive/night.spc").channels == 4


def test_a_recording_is_followed_from_before_its_description_to_its_end():
    Path(f"lab/{PROBE}.meta").unlink()
    changes = sparsecodec.sync("lab", "archive", "light").changes
    assert ["is missing" in each for change in changes for each in change.warnings] == [True]
    unfinished = probe_meta(fileSizeBytes=None)
    meta = write_spikeglx(Path("elsewhere"), SAMPLES, unfinished).with_suffix(".meta")
    meta.rename(LAB / meta.name)
    assert sync() == {f"{PROBE}.meta": "added", f"{PROBE}.bin": "updated"}
    assert sparsecodec.info(f"archive/{PROBE}.spc").frames == 900
    write_spikeglx(LAB, walk(1200, 4))
    assert sync() == {f"{PROBE}.meta": "replaced", f"{PROBE}.bin": "replaced"}
    assert restored("archive") == snapshot("lab")


@pytest.mark.parametrize("action", ["retagged", "replaced"])
def test_the_earlier_version_of_an_edf_with_the_same_samples_comes_back(action):
    sync()
    old = Path("lab/study.edf").read_bytes()
    if action == "retagged":
        edit("lab/study.edf", b"Patient", b"X      ")
    else:  # The same samples, in records of another length.
        put("lab/study.edf", sleep_study(records=10, run=200, duration="2")[0])
    assert sync() == {"study.edf": action}
    assert ("study.edf", old) in set_aside_versions("archive")
    assert restored("archive") == snapshot("lab")
