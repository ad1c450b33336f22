import errno
import os
import struct

import pytest

import sparsecodec
from tests.tools.libraries import run
from tests.tools.streams import RATE, encoded, flipped, take, wav

ACCESS_LIST = "system.posix_acl_access"
# The owner and one other user may write. The group may do nothing, though the mode shows the mask's rights.
ENTRIES = ((0x01, 6, -1), (0x02, 6, 65534), (0x04, 0, -1), (0x10, 6, -1), (0x20, 0, -1))
RIGHTS = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in ENTRIES)
ATTRIBUTES = {ACCESS_LIST: RIGHTS, "user.xdg.comment": b"first take"}
SOURCE = wav(take(500))


def marked(path, data=None, attributes=ATTRIBUTES):
    if data:
        path.write_bytes(data)
    try:
        for name, value in attributes.items():
            os.setxattr(path, name, value)
    except (AttributeError, OSError):
        pytest.skip("this file system has no extended attributes")
    return path


def attributes_of(path):
    return {name: os.getxattr(path, name) for name in os.listxattr(path) if not name.startswith("security.")}


def refuse(*arguments):
    raise OSError(errno.ENOTSUP, "Operation not supported")


@pytest.mark.parametrize(
    "change",
    [
        lambda path: sparsecodec.tag_file(path, {"title": "a"}),
        lambda path: sparsecodec.recompress_file(path, recovery=3),
        lambda path: (path.write_bytes(flipped(path.read_bytes(), 300)), sparsecodec.repair_file(path)),
        lambda path: sparsecodec.write(path, take(9), RATE, "fast", overwrite=True),
    ],
)
def test_a_replaced_file_keeps_its_attributes(tmp_path, change):
    path = marked(tmp_path / "a.spc", encoded(SOURCE))
    before = path.stat()
    change(path)
    assert path.stat().st_ino != before.st_ino
    assert (attributes_of(path), path.stat().st_mode) == (ATTRIBUTES, before.st_mode)


def test_attributes_carry_over_both_ways(tmp_path):
    sparsecodec.encode_file(marked(tmp_path / "a.wav", SOURCE), tmp_path / "a.spc", "fast")
    sparsecodec.decode_file(tmp_path / "a.spc", tmp_path / "b.wav")
    assert attributes_of(tmp_path / "b.wav") == ATTRIBUTES


def test_the_default_list_of_the_folder_lets_nobody_new_in(tmp_path):
    (path := tmp_path / "a.spc").write_bytes(encoded(SOURCE))
    marked(tmp_path, attributes={"system.posix_acl_default": RIGHTS})
    sparsecodec.tag_file(path, {"title": "a"})
    assert attributes_of(path) == {}


def test_a_list_that_cannot_be_kept_is_named_and_access_narrows(tmp_path, monkeypatch, caplog):
    source = marked(tmp_path / "a.wav", SOURCE)
    monkeypatch.setattr(os, "setxattr", refuse)
    sparsecodec.encode_file(source, tmp_path / "a.spc", "fast")
    assert (source.stat().st_mode & 0o777, (tmp_path / "a.spc").stat().st_mode & 0o777) == (0o660, 0o600)
    assert all(name in caplog.text for name in ("a.spc", *ATTRIBUTES))


@pytest.mark.parametrize(("may_change_group", "mode"), [(True, 0o664), (False, 0o644)])
def test_the_rights_of_a_group_go_to_no_other_group(tmp_path, monkeypatch, may_change_group, mode):
    (source := tmp_path / "a.wav").write_bytes(SOURCE)
    source.chmod(0o664)
    try:
        os.chown(source, -1, 54321)
    except OSError:
        pytest.skip("only root can give a file to any group")
    if not may_change_group:
        monkeypatch.setattr(os, "chown", refuse)
    sparsecodec.encode_file(source, tmp_path / "a.spc", "fast")
    status = (tmp_path / "a.spc").stat()
    assert (status.st_gid == 54321, status.st_mode & 0o777) == (may_change_group, mode)


def test_a_list_that_set_the_mode_is_not_followed_by_chmod(tmp_path, monkeypatch):
    path, calls = marked(tmp_path / "a.spc", encoded(SOURCE)), []
    monkeypatch.setattr(type(path), "chmod", lambda *arguments: calls.append(arguments))
    sparsecodec.tag_file(path, {"title": "a"})
    assert (calls, path.stat().st_mode & 0o777) == ([], 0o660)


def test_new_content_never_runs_with_the_rights_of_the_old(tmp_path):
    (path := tmp_path / "a.spc").touch()
    path.chmod(0o6755)
    sparsecodec.write(path, take(9), RATE, "fast", overwrite=True)
    assert path.stat().st_mode & 0o7777 == 0o755


def test_folders_keep_their_access_lists_in_an_archive_and_back(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "music" / "shared").mkdir(parents=True)
    for folder in ("music", "music/shared"):
        marked(tmp_path / folder).chmod(0o770)
    sparsecodec.sync("music", "archive")
    run("decode", "--all-files", "archive", "-o", "back")
    for folder in ("archive", "archive/shared", "back", "back/shared"):
        assert attributes_of(folder) == attributes_of("music")
