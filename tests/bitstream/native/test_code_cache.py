"""Code is read only from where root or the user alone can write."""

import os
import tempfile
from types import SimpleNamespace

import pytest

from bitstream.native import code_cache
from bitstream.native.cache_folders import cache_folder

grp = pytest.importorskip("grp")
pwd = pytest.importorskip("pwd")

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
STRANGER = 54321


@pytest.fixture
def entry(tmp_path, monkeypatch):
    """An entry in the user's cache, written under the widest umask."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(code_cache, "_used", {})
    cache_folder.cache_clear()
    umask = os.umask(0)
    code_cache.write_entry("pick", b"code")
    os.umask(umask)
    cache_folder.cache_clear()
    assert code_cache.read_entry("pick") == b"code"
    yield tmp_path / "home" / "sparsecodec" / "pick"
    cache_folder.cache_clear()


@pytest.mark.parametrize("part", ["file", "folder"])
@pytest.mark.parametrize(
    "expose",
    [
        lambda path: path.chmod(0o757),
        pytest.param(lambda path: os.chown(path, STRANGER, -1), marks=as_root),
        pytest.param(lambda path: (os.chown(path, -1, STRANGER), path.chmod(0o775)), marks=as_root),
        pytest.param(lambda path: path.chmod(0o775), marks=as_root),
    ],
    ids=["anyone", "owner", "group", "root's group"],
)
def test_what_others_can_write_is_not_read(entry, part, expose):
    expose(entry if part == "file" else entry.parent)
    assert code_cache.read_entry("pick") == b""


def test_a_folder_that_others_can_write_is_named_and_passed_over(entry, tmp_path):
    entry.parent.chmod(0o777)
    with pytest.warns(RuntimeWarning, match="home/sparsecodec is not used"):
        code_cache.write_entry("pick", b"new code")
    assert cache_folder() == tmp_path / f"sparsecodec-{os.geteuid()}"
    assert code_cache.read_entry("pick") == b"new code"


@as_root
def test_a_link_serves_only_if_it_is_the_users(entry, tmp_path):
    link = entry.parent
    link.symlink_to(link.rename(tmp_path / "elsewhere"))
    assert code_cache.read_entry("pick") == b"code"
    os.lchown(link, STRANGER, -1)
    assert code_cache.read_entry("pick") == b""


@as_root
@pytest.mark.parametrize(("members", "expected"), [([], b"code"), (["guest"], b"")])
def test_a_group_of_the_user_alone_may_write(entry, monkeypatch, members, expected):
    group = SimpleNamespace(gr_name=pwd.getpwuid(0).pw_name, gr_mem=members)
    monkeypatch.setattr(grp, "getgrgid", lambda _: group)
    os.chown(entry.parent, -1, STRANGER)
    entry.parent.chmod(0o775)
    assert code_cache.read_entry("pick") == expected


def test_an_image_gets_the_entries_that_were_found_in_the_users_cache(entry, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "image"))
    assert code_cache.collect_used_entries() == tmp_path / "image" / "sparsecodec"
    entry.unlink()
    assert code_cache.read_entry("pick") == b"code"
