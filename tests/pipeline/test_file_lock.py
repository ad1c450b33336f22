import errno
import fcntl
import os
import subprocess
import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from sparsecodec.pipeline import file_lock
from sparsecodec.pipeline.file_lock import locked
from sparsecodec.pipeline.safe_output import discard_leftovers, open_output

IMPORTS = """
import os, sys
from pathlib import Path
from sparsecodec.pipeline.file_lock import locked
from sparsecodec.pipeline.safe_output import open_output
path = Path(sys.argv[1])
"""
COUNTING = """
for _ in range(50):
    with locked(path):
        new = path.with_suffix(f".{os.getpid()}")
        new.write_text(str(int(path.read_text()) + 1))
        new.replace(path)
"""


def start(code, path):
    command = [sys.executable, "-c", IMPORTS + code, path]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


@contextmanager
def another_process_in(block, path, first="pass"):
    """It stays in the block until ours ends."""
    with start(f"with {block}:\n {first}\n print(flush=True)\n sys.stdin.read()", path) as process:
        process.stdout.readline()
        yield process


def is_free(path):
    def attempt():
        with locked(path, wait=False):
            pass

    with ThreadPoolExecutor(1) as pool:
        error = pool.submit(attempt).exception()
    assert error is None or isinstance(error, BlockingIOError)
    return error is None


@pytest.fixture
def no_locks(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)


def test_processes_take_turns_on_a_file_that_they_replace(tmp_path):
    (path := tmp_path / "count").write_text("0")
    for process in [start(COUNTING, path) for _ in range(3)]:
        process.communicate()
    assert (path.read_text(), list(tmp_path.iterdir())) == ("150", [path])


def test_a_thread_may_nest_and_keeps_others_out_by_any_link(tmp_path):
    path = tmp_path / ("n" * 255)
    (tmp_path / "link").symlink_to(path)
    with locked(path) as is_sure:
        with locked(tmp_path / "link", wait=False):
            pass
        assert is_sure and not is_free(tmp_path / "link") and is_free(tmp_path / "other")
    assert is_free(path)


def test_a_killed_holder_leaves_nothing_stuck_though_its_child_lives(tmp_path):
    fork = "if os.fork(): sys.stdin.read()"  # The child reports, and lives on.
    with another_process_in("locked(path)", tmp_path / "a", fork) as process:
        assert not is_free(tmp_path / "a")
        process.kill()
        process.wait()
        assert is_free(tmp_path / "a")
    assert list(tmp_path.iterdir()) == []


def test_a_lock_file_that_was_removed_after_we_opened_it_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: next(tmp_path.iterdir()).unlink())
    assert not is_free(tmp_path / "a")


def test_a_long_wait_is_explained(tmp_path, monkeypatch, caplog):
    with another_process_in("locked(path)", tmp_path / "a") as process:
        monkeypatch.setattr(file_lock, "_SILENT_POLLS", 1)
        monkeypatch.setattr(file_lock, "time", types.SimpleNamespace(sleep=lambda _: process.stdin.close()))
        with locked(tmp_path / "a"):
            pass
    assert caplog.messages == [f"{tmp_path / 'a'}: waiting for another program that is changing it"]


def test_without_locks_threads_are_still_kept_apart(tmp_path, no_locks):
    with locked(tmp_path / "a") as is_sure:
        assert not is_sure and not is_free(tmp_path / "a")
    assert list(tmp_path.iterdir()) == []


def test_windows_locks_a_byte(tmp_path, monkeypatch):
    def locking(descriptor, mode, size):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PermissionError(errno.EACCES, "Permission denied") from None

    monkeypatch.setitem(sys.modules, "msvcrt", types.SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr(file_lock, "sys", types.SimpleNamespace(platform="win32"))
    with another_process_in("locked(path)", tmp_path / "a"):
        assert not is_free(tmp_path / "a")
    assert is_free(tmp_path / "a")


def test_the_unfinished_output_of_a_running_process_is_left_alone(tmp_path):
    path = tmp_path / "a"
    with another_process_in("open_output(path, True) as output", path, "output.write(b'slow')") as process:
        with open_output(path, overwrite=True) as output:
            output.write(b"quick")
        discard_leftovers([path])
    assert (process.returncode, path.read_bytes(), list(tmp_path.iterdir())) == (0, b"slow", [path])


def test_without_locks_only_an_old_unfinished_output_is_removed(tmp_path, no_locks):
    with another_process_in("open_output(path, True)", tmp_path / "a") as process:
        process.kill()
    discard_leftovers([tmp_path / "a"])
    (part,) = tmp_path.glob("*.part")
    os.utime(part, (1e9, 1e9))
    discard_leftovers([tmp_path / "a"])
    assert list(tmp_path.iterdir()) == []


def test_an_output_may_be_finished_by_another_thread(tmp_path):
    opened = open_output(tmp_path / "a", overwrite=True)
    opened.__enter__()
    thread = threading.Thread(target=opened.__exit__, args=(None, None, None))
    thread.start()
    thread.join()
    assert list(tmp_path.iterdir()) == [tmp_path / "a"]
