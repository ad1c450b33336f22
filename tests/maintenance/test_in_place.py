import errno
import io
import os
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sparsecodec
from sparsecodec.pipeline import file_lock, safe_output
from tests.tools.streams import decoded, encoded, flipped, take, wav

SOURCE, OTHER = wav(take(500)), wav(take(400))
EDITS = {
    "tag": lambda path, **how: sparsecodec.tag_file(path, {"title": "a"}, **how),
    "recompress": lambda path, **how: sparsecodec.recompress_file(path, recovery=3, **how),
    "repair": sparsecodec.repair_file,
}
LATER = {
    "tag": lambda path: sparsecodec.tag_file(path, {"date": "1999"}),
    "encode": lambda path: sparsecodec.encode_file(io.BytesIO(OTHER), path, "fast", overwrite=True),
}


@pytest.mark.parametrize("later", LATER)
@pytest.mark.parametrize("first", EDITS)
def test_a_second_writer_waits_for_an_edit(stored, monkeypatch, first, later):
    start = flipped(encoded(SOURCE), 300) if first == "repair" else encoded(SOURCE)
    EDITS[first](path := stored(start))
    LATER[later](path)
    in_turn = path.read_bytes()

    is_waiting, started = threading.Event(), []
    clock = types.SimpleNamespace(sleep=lambda seconds: (is_waiting.set(), time.sleep(seconds)))
    monkeypatch.setattr(file_lock, "time", clock)
    with ThreadPoolExecutor(1) as pool:

        def start_the_other(done, total):
            if not started:
                started.append(pool.submit(LATER[later], path))
                assert is_waiting.wait(60)

        EDITS[first](stored(start), progress=start_the_other)
        started[0].result()
    assert path.read_bytes() == in_turn


def test_encoding_again_moves_the_time_only_if_a_backup_would_miss_it(tmp_path):
    source, target, seen = tmp_path / "a.wav", tmp_path / "a.spc", []
    for data in (SOURCE + b"junk\2\0\0\0" + text for text in (b"aa", b"aa", b"ab")):
        source.write_bytes(data)
        os.utime(source, (1e9, 1e9))
        sparsecodec.encode_file(source, target, "fast", overwrite=True)
        assert decoded(target.read_bytes()) == data
        seen.append((target.stat().st_size, target.stat().st_mtime - 1e9))
    assert seen == [(seen[0][0], step) for step in (0, 0, 2)]


def test_the_time_survives_a_file_system_that_sets_it_on_closing(stored, monkeypatch):
    class OnFat(io.FileIO):
        def close(self):
            if not self.closed:
                os.utime(self.name)
            super().close()

    os.utime(path := stored(encoded(SOURCE)), (1e9, 1e9))
    monkeypatch.setattr(safe_output.io, "FileIO", OnFat)
    EDITS["tag"](path)
    assert path.stat().st_mtime == 1e9 + 2


def test_a_file_that_is_open_on_windows_is_explained(stored, monkeypatch):
    def refuse(*paths):
        error = PermissionError(errno.EACCES, "Access is denied")
        error.winerror = 5
        raise error

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(PermissionError, match=r"close any Reader.*a\.spc"):
        EDITS["tag"](path := stored(encoded(SOURCE)))
    assert path.read_bytes() == encoded(SOURCE)
