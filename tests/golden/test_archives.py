"""An archive that a release wrote keeps opening, whole."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import pytest

import sparsecodec
from tests.golden.check import FOLDER
from tests.tools.libraries import run, snapshot

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="the archives have links and permissions"),
    pytest.mark.parametrize("release", ["release-2", "release-3"]),
]


@pytest.fixture
def archive(release, tmp_path):
    return shutil.copytree(FOLDER / "archives" / release, tmp_path / "archive", symlinks=True)


def facts_of(path):
    if path.is_symlink():
        return {"link": os.fspath(path.readlink())}
    status = path.stat()
    digest = None if path.is_dir() else hashlib.sha256(path.read_bytes()).hexdigest()
    return {"sha256": digest, "mode": oct(status.st_mode & 0o777), "mtime_ns": status.st_mtime_ns}


def test_every_version_comes_back(release, archive, tmp_path):
    listing = json.loads((FOLDER / "archives" / f"{release}.json").read_text())
    run("test", archive)
    for number, (folder, expected) in enumerate(listing.items()):
        back = tmp_path / f"back {number}"
        run("decode", "--all-files", archive / folder, "-o", back)
        assert snapshot(back).keys() == expected.keys()
        for name, facts in expected.items():
            assert facts.items() <= facts_of(back / name).items(), name
    assert sparsecodec.info(archive / "album/1.spc").tags["genre"] == "Folk"


def test_sync_goes_on_from_it_without_writing_a_stream(release, archive, tmp_path):
    run("decode", "--all-files", archive, "-o", tmp_path / "music")
    streams = {path: path.read_bytes() for path in Path(archive).rglob("*.spc")}
    report = sparsecodec.sync(tmp_path / "music", archive, checksum=True)
    expected = {"warning", "adopted"} if release == "release-2" else set()
    assert {change.action for change in report.changes} == expected
    assert {path: path.read_bytes() for path in Path(archive).rglob("*.spc")} == streams
