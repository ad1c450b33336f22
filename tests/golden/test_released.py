"""What a release wrote stays as it is, and keeps opening."""

import hashlib
import io
import json
import shutil

import pytest

import sparsecodec
from tests.golden.check import FOLDER, content_of
from tests.golden.make import add_missing
from tests.golden.released import RELEASED, RELEASED_FILES, seal_of, seal_of_files


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "golden", symlinks=True)


@pytest.mark.parametrize("format", RELEASED)
def test_the_seal_holds(format):
    assert seal_of(format) == RELEASED[format]


@pytest.mark.parametrize("pattern", RELEASED_FILES)
def test_the_seal_on_archives_music_and_arrays_holds(pattern):
    assert seal_of_files(pattern) == RELEASED_FILES[pattern]


def test_a_changed_catalogue_breaks_the_seal(copy):
    assert seal_of_files("archives/release-3*", copy) == RELEASED_FILES["archives/release-3*"]
    (copy / "archives/release-3/album/.spcodec-catalogue").write_text("")
    assert seal_of_files("archives/release-3*", copy) != RELEASED_FILES["archives/release-3*"]


def test_a_stream_that_is_rewritten_with_its_manifest_breaks_the_seal(copy):
    manifest = json.loads((copy / "manifest.json").read_text())
    shutil.copy(copy / "valid/normal.spc", copy / "valid/fast.spc")
    manifest["valid/fast.spc"] = manifest["valid/normal.spc"]
    (copy / "manifest.json").write_text(json.dumps(manifest))
    assert seal_of(1, copy) != RELEASED[1]


@pytest.mark.parametrize("format", RELEASED)
def test_nothing_is_added_to_a_released_format(format, copy):
    with pytest.raises(SystemExit, match="released"):
        add_missing({}, format, copy)


def test_a_stream_is_not_overwritten_even_if_the_manifest_has_lost_it(copy):
    (copy / "manifest.json").write_text("{}")
    with pytest.raises(FileExistsError):
        add_missing({"fast": lambda: (b"x", (copy / "valid/normal.spc").read_bytes())}, 99, copy)
    assert (copy / "valid/fast.spc").read_bytes() == (FOLDER / "valid/fast.spc").read_bytes()


def check_listed(listing):
    for name, facts in json.loads(listing.read_text()).items():
        stream, source = (listing.parent / name).read_bytes(), io.BytesIO()
        found = content_of(stream)
        assert found["samples"] == facts["samples"], name
        assert facts["tags"].items() <= found["tags"].items(), name
        if facts["sha256"]:
            sparsecodec.decode_file(io.BytesIO(stream), source)
            assert hashlib.sha256(source.getvalue()).hexdigest() == facts["sha256"], name


@pytest.mark.parametrize("release", ["release-1", "release-2", "release-3"])
def test_real_music_of_each_release_decodes(release):
    check_listed(FOLDER / "music" / release / "files.json")


def test_the_larger_set_of_released_streams_decodes(shared):
    lists = sorted(shared.glob("released/*/files.json"))
    assert lists
    for listing in lists:
        check_listed(listing)
