"""Readers and writers across fork and pickle, and what a small read loads and starts."""

import io
import os
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest

import sparsecodec
from tests.tools.streams import RATE, Pipe, take

SAMPLES = take()
CHILD_LEAVES = """
import os, sys, numpy as np, sparsecodec
target = sys.argv[1] if sys.argv[2] == "path" else open(sys.argv[1], "wb")
def fork(way):
    if (child := os.fork()) == 0:
        exec(way)
    assert os.waitpid(child, 0)[1] == 0
def record():
    global writer
    with sparsecodec.Writer(target, 8000, 1, "int16", "fast", frame_seconds=0.01) as writer:
        for way in "sys.exit()", "writer.close(); sys.exit()", REFUSED:
            writer.write(np.arange(500, dtype="int16"))
            fork(way)
REFUSED = "try: writer.write(np.zeros(1, 'int16')); sys.exit(1)\\nexcept ValueError: sys.exit()"
record()
"""
SMALL_READ = """
import sys, numpy
before = set(sys.modules)
import sparsecodec
sparsecodec.read(sys.argv[1])
print(*set(sys.modules) - before)
"""

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@pytest.fixture
def path(tmp_path):
    sparsecodec.write(tmp_path / "a.spc", SAMPLES, RATE, "fast", frame_seconds=0.01)
    return tmp_path / "a.spc"


def in_child(work):
    """Start `work` in a forked child. Calling the result says whether it returned True."""
    if (child := os.fork()) == 0:
        try:
            os._exit(0 if work() else 1)
        finally:
            os._exit(2)
    return lambda: os.waitpid(child, 0)[1] == 0


def test_forked_children_read_side_by_side(path):
    def crops(seed):
        for start in np.random.default_rng(seed).integers(0, 8400, 60):
            reader.seek(start)
            if not np.array_equal(reader.read(100), SAMPLES[start : start + 100]):
                return False
        return True

    with path.open("rb") as file, sparsecodec.open(file) as reader:
        position = os.lseek(file.fileno(), 0, os.SEEK_CUR)
        children = [in_child(lambda seed=seed: crops(seed)) for seed in range(2)]
        assert [crops(9), *(child() for child in children)] == [True] * 3
        assert os.lseek(file.fileno(), 0, os.SEEK_CUR) == position  # They share it, so nobody may use it.


def test_a_child_is_told_that_a_wrapped_file_may_be_intact(path):
    class Wrapped(io.FileIO):
        def seek(self, *place):  # as if the parent moved the position at once
            return super().seek(*place) if os.getpid() == parent else 0

    def is_told():
        with pytest.raises(sparsecodec.DamagedStreamError, match="may be intact"):
            reader.read()
        return True

    parent = os.getpid()
    with Wrapped(path) as file, sparsecodec.open(file) as reader:
        assert in_child(is_told)()


def test_a_child_goes_on_with_blocks_that_threads_were_decoding(path, monkeypatch):
    monkeypatch.setattr("sparsecodec.api.seekable_reader._WORK_WORTH_A_THREAD", 1)
    blocks = sparsecodec.blocks(path, 500, threads=2)
    next(blocks)

    def rest():
        return np.array_equal(np.concatenate(list(blocks)), SAMPLES[500:])

    assert (in_child(rest)(), rest()) == (True, True)


def test_a_child_does_not_wait_for_locks_of_threads_that_it_lacks(path):
    inside, release = threading.Event(), threading.Event()

    def hold(done, total):
        inside.set()
        release.wait(60)

    with sparsecodec.open(path, threads=1) as reader:
        thread = threading.Thread(target=reader.read, args=[10], kwargs={"progress": hold})
        thread.start()
        inside.wait(60)
        child = in_child(lambda: np.array_equal(reader.read(10), SAMPLES[:10]))
        release.set()
        thread.join()
        assert child()


@pytest.mark.parametrize("source", ["path", "file", "memory", "pipe"])
def test_a_pickled_reader_goes_on_where_it_was(path, source, monkeypatch):
    monkeypatch.chdir(path.parent)
    with path.open("rb") as file:
        given = {"path": path.name, "file": file, "memory": io.BytesIO(path.read_bytes())}
        budget = sparsecodec.ThreadBudget(2)
        with sparsecodec.open(
            given.get(source, Pipe(path.read_bytes())), threads=budget, channels=1
        ) as reader:
            reader.read(300)
            monkeypatch.chdir("/")
            pickled = pickle.dumps(reader)
    assert (len(pickled) < 1000) == (source in ("path", "file"))
    with pickle.loads(pickled) as copy:
        assert np.array_equal(copy.read(50), SAMPLES[300:350, 1])


def test_a_pickled_reader_refuses_other_audio_at_its_path(path):
    with sparsecodec.open(path) as reader:
        pickled = pickle.dumps(reader)
    sparsecodec.write(path, SAMPLES[:99], RATE, "fast", overwrite=True)
    with pytest.raises(OSError, match="other audio"):
        pickle.loads(pickled)


@pytest.mark.parametrize("target", ["path", "file"])
def test_a_child_leaves_its_parents_writer_alone(tmp_path, target):
    line = [
        sys.executable,
        "-W",
        "ignore::DeprecationWarning",
        "-c",
        CHILD_LEAVES,
        tmp_path / "a.spc",
        target,
    ]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert sparsecodec.read(tmp_path / "a.spc")[0].tolist() == list(range(500)) * 3


@pytest.mark.parametrize(("threads", "rows"), [(4, 50), (4, 500), (1, None)])
def test_a_small_read_or_a_budget_of_one_starts_no_thread(path, monkeypatch, threads, rows):
    monkeypatch.setattr(threading.Thread, "start", lambda thread: pytest.fail("a thread was started"))
    assert np.array_equal(sparsecodec.read(path, 0, rows, threads=threads)[0], SAMPLES[:rows])


def test_opening_costs_no_more_calls_for_more_frames(path, tmp_path):
    def calls(file):
        events = []
        sparsecodec.open(file).close()
        sys.setprofile(lambda frame, event, argument: events.append(event))
        sparsecodec.open(file).close()
        sys.setprofile(None)
        return events.count("call")

    sparsecodec.write(tmp_path / "b.spc", SAMPLES[:160], RATE, "fast", frame_seconds=0.01)
    assert calls(path) == calls(tmp_path / "b.spc") < 200


def test_a_read_imports_nothing_that_it_does_not_need(path):
    sparsecodec.read(path, 0, 1)  # Compiling imports much more.
    loaded = subprocess.check_output([sys.executable, "-c", SMALL_READ, path], text=True).split()
    unwanted = ("sparsecodec.containers", "sparsecodec.codec.search", "concurrent", "numba", "scipy")
    assert [name for name in loaded if name.startswith(unwanted)] == []


def test_a_misleading_name_and_a_lost_mask_are_warned_of(tmp_path):
    with pytest.warns(UserWarning, match=r"x\.wav will hold a \.spc") as caught:
        sparsecodec.write(tmp_path / "x.wav", SAMPLES[:9], RATE, "fast")
    with pytest.warns(UserWarning, match=r"y\.FLAC will hold"):
        sparsecodec.Writer(tmp_path / "y.FLAC", RATE, 1, "i2").close()
    masked = np.ma.masked_less(SAMPLES[:99], 0)
    with pytest.warns(UserWarning, match="mask is not stored") as also:
        sparsecodec.compress(masked, RATE, "fast")
    assert [warning.filename for warning in (*caught, *also)] == [__file__] * 2
    with pytest.warns(UserWarning, match="mask"), sparsecodec.Writer(io.BytesIO(), RATE, 2, "i2") as writer:
        writer.write(list(masked))


@pytest.mark.filterwarnings("error")
def test_an_empty_mask_and_other_names_are_fine(tmp_path):
    sparsecodec.write(tmp_path / "x.part2", np.ma.masked_array(SAMPLES[:9]), RATE, "fast")
    assert sparsecodec.info(tmp_path / "x.part2").frames == 9
