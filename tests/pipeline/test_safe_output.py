import errno
import io
import os
import signal
import subprocess
import sys
import threading

import pytest

import sparsecodec
from sparsecodec.pipeline.safe_output import discard_leftovers, open_output
from tests.tools.streams import decoded, take, wav

SOURCE = wav(take(500))
HALF_WAY = """
import os, resource, signal, sys
from sparsecodec.pipeline.safe_output import discard_unfinished, open_output
with open_output(sys.argv[1], overwrite=True) as output:
    output.write(b"half")
    exec(sys.argv[2])
"""


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in.wav").write_bytes(SOURCE)
    return tmp_path / "in.wav"


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "out.spc").write_bytes(b"earlier")
    return tmp_path / "out.spc"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def half_way(target, statement):
    return subprocess.run([sys.executable, "-c", HALF_WAY, target, statement], capture_output=True, text=True)


def test_a_file_is_overwritten_only_on_request(source, earlier):
    with pytest.raises(FileExistsError, match=r"out\.spc"):
        sparsecodec.encode_file(source, earlier)
    assert earlier.read_bytes() == b"earlier"
    sparsecodec.encode_file(source, earlier, overwrite=True)
    assert decoded(earlier.read_bytes()) == SOURCE
    assert set(contents(source.parent)) == {"in.wav", "out.spc"}


@pytest.mark.parametrize("has_links", [True, False])
def test_a_name_that_is_taken_meanwhile_is_not_overwritten(tmp_path, monkeypatch, has_links):
    def no_link(*paths):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    with open_output(tmp_path / "free", overwrite=False) as output:
        output.write(b"ours")
    with pytest.raises(FileExistsError), open_output(tmp_path / "taken", overwrite=False):
        (tmp_path / "taken").write_bytes(b"theirs")
    assert contents(tmp_path) == {"free": b"ours", "taken": b"theirs"}


@pytest.mark.parametrize("call", [sparsecodec.encode_file, sparsecodec.decode_file])
def test_the_input_is_never_the_output(tmp_path, source, call):
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    with source.open("rb") as reading, source.open("ab") as appending:
        for pair in [
            *((source, tmp_path / name) for name in ("in.wav", "soft", "hard")),
            (reading, source),
            (source, appending),
        ]:
            with pytest.raises(FileExistsError, match="it is the input"):
                call(*pair, overwrite=True)
    assert set(contents(tmp_path).values()) == {SOURCE}


def test_times_and_permissions_carry_over_both_ways(tmp_path, source):
    source.chmod(0o640)
    os.utime(source, ns=(0, 1_234_567_890_123_456_000))
    sparsecodec.encode_file(source, tmp_path / "a.spc", verify=True)
    sparsecodec.decode_file(tmp_path / "a.spc", tmp_path / "a.wav")
    assert len({(path.stat().st_mtime_ns, path.stat().st_mode) for path in tmp_path.iterdir()}) == 1


def test_the_data_is_synced_before_it_gets_its_name_and_the_folder_after(tmp_path, monkeypatch):
    target, named = tmp_path / ("n" * 255), []
    monkeypatch.setattr(os, "fsync", lambda descriptor: named.append(target.exists()))
    with open_output(target, overwrite=False) as output:
        output.write(b"data")
    assert named == [False, True]


def test_an_interrupt_leaves_everything_as_it_was(source, earlier):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sparsecodec.encode_file(source, earlier, overwrite=True, progress=interrupt)
    assert contents(source.parent) == {"in.wav": SOURCE, "out.spc": b"earlier"}


def test_a_write_that_runs_out_of_room_names_the_target_and_leaves_nothing(earlier):
    done = half_way(
        earlier, "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); output.write(bytes(200))"
    )
    assert f"File too large: '{earlier}'" in done.stderr
    assert contents(earlier.parent) == {"out.spc": b"earlier"}


@pytest.mark.parametrize(
    "then", ["os._exit(1)", "pass", "open_output(sys.argv[1], True).__enter__(); os._exit(0)"]
)
def test_nothing_is_left_or_finished_after_discard_unfinished(earlier, then):
    assert half_way(earlier, f"discard_unfinished(); {then}").returncode == 1
    assert contents(earlier.parent) == {"out.spc": b"earlier"}


def test_sigkill_leaves_no_half_file_under_the_name_and_its_litter_can_be_found(earlier):
    assert half_way(earlier, "os.kill(os.getpid(), signal.SIGKILL)").returncode == -signal.SIGKILL
    discard_leftovers([earlier.with_name("other.spc")])
    assert sorted(contents(earlier.parent).values()) == [b"earlier", b"half"]
    discard_leftovers([earlier])
    assert contents(earlier.parent) == {"out.spc": b"earlier"}


def test_a_named_pipe_is_written_and_not_replaced(tmp_path, source):
    os.mkfifo(fifo := tmp_path / "fifo")
    received = []
    reader = threading.Thread(target=lambda: received.append(fifo.read_bytes()), daemon=True)
    reader.start()
    sparsecodec.encode_file(source, fifo, overwrite=True)
    reader.join(60)
    assert (fifo.is_fifo(), decoded(received[0])) == (True, SOURCE)


def test_errors_name_the_target_and_not_the_temporary_file(tmp_path, source):
    for target, kind in [(tmp_path / "missing" / "a.spc", FileNotFoundError), (tmp_path, IsADirectoryError)]:
        with pytest.raises(kind) as caught:
            sparsecodec.encode_file(source, target, overwrite=True)
        assert caught.value.filename == str(target)


def test_file_objects_are_used_from_their_position_and_left_open():
    source, packed, unpacked = (io.BytesIO(data) for data in (b"skip" + SOURCE, b"keep", b"keep"))
    for file in (source, packed, unpacked):
        file.seek(4)
    sparsecodec.encode_file(source, packed)
    packed.seek(4)
    sparsecodec.decode_file(packed, unpacked, format="flac")
    assert unpacked.getvalue() == b"keep" + decoded(packed.getvalue()[4:], format="flac")
