import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from sparsecodec.pipeline.jobs import cluster as cluster_module

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    """Two worker processes on loopback. Their working folder is not the tests'."""
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def remote(client):
    return f"--scheduler {client.scheduler.address}"


def test_a_worker_that_dies_halfway_changes_no_byte(client, remote, cli, make_wav, tree, wait_for):
    for number in range(4):
        make_wav(f"set/{number}.wav", 50_000)
    cli("encode set -o local")
    pids = client.run(os.getpid)

    def kill_a_writing_worker():
        wait_for(lambda: len(list(Path("far").glob(".*"))) == len(pids))
        os.kill(next(iter(pids.values())), signal.SIGKILL)

    with ThreadPoolExecutor(1) as pool:
        killed = pool.submit(kill_a_writing_worker)
        said = cli(f"encode {remote} set -o far").stderr
        killed.result()
    assert "4 files encoded, 0 skipped, 0 failed" in said
    assert tree("far") == tree("local")
    assert set(client.run(os.getpid).values()) != set(pids.values())


def test_every_command_runs_there_and_failures_stay_apart(remote, cli, make_wav, tree):
    originals = {name: make_wav(f"set/{name}") for name in ("a.wav", "deep/b.wav")}
    cli(f"encode {remote} set -o out")
    assert "2 skipped" in cli(f"encode {remote} set -o out").stderr
    cli(f"decode {remote} out -o back")
    assert tree("back") == originals
    Path("out/a.spc").write_bytes(Path("out/a.spc").read_bytes()[:-9])
    said = cli(f"test {remote} out gone.spc", status=1).stderr
    assert "spcodec: out/a.spc: damaged" in said
    assert "spcodec: gone.spc: No such file" in said
    assert "1 file passed, 0 skipped, 2 failed" in said


def test_a_worker_of_another_version_writes_nothing(remote, cli, make_wav, monkeypatch):
    make_wav("a.wav")
    monkeypatch.setattr(cluster_module, "__version__", "0.1")
    assert "and this is 0.1" in cli(f"encode {remote} a.wav", status=1).stderr
    assert not Path("a.spc").exists()


def test_an_unreachable_scheduler_gets_one_line(cli):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        result = cli(f"test a.spc --scheduler tcp://127.0.0.1:{deaf.getsockname()[1]}", status=1)
    [line] = result.stderr.splitlines()
    assert "cannot reach a Dask scheduler" in line


def test_without_dask_the_extra_is_named(cli, remote, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "`cluster` extra" in cli(f"test {remote} a.spc", status=1).stderr


def test_standard_streams_are_wrong_usage(cli, remote):
    assert "standard input" in cli(f"test {remote} -", status=2).stderr


def test_an_archive_is_kept_alike_here_and_on_a_cluster(remote, cli, make_wav, tree):
    make_wav("set/a.wav")
    Path("set/b.m4a").write_bytes(b"\xff\xfb\x90\x00")
    Path("set/cover.png").write_bytes(b"\x89PNG")
    for folder, where in (("local", ""), ("far", remote)):
        cli(f"encode -p fast --all-files set -o {folder} {where}")
        cli(f"tag {folder} --set title=Dawn --cover set/cover.png {where}")
        cli(f"recompress -p normal --recovery 5 {folder} {where}")
        Path(folder, "a.spc").write_bytes(bytes(40) + Path(folder, "a.spc").read_bytes()[40:])
        cli(f"repair {folder} {where}")
    cli(f"decode --all-files far -o back {remote}")
    far, local = ({**tree(folder), ".spcodec-catalogue": None} for folder in ("far", "local"))
    assert (far, tree("back")) == (local, tree("set"))
    cli(f"test far {remote}")


def test_sync_runs_there_and_only_this_process_writes_the_catalogue(remote, cli, make_wav, tree):
    for name in ("a.wav", "b.wav", "deep/c.wav"):
        make_wav(f"set/{name}")
    Path("set/notes.txt").write_text("row 4")
    assert "4 added" in cli(f"sync -p light set far {remote}").stderr
    Path("set/a.wav").rename("set/deep/a.wav")
    make_wav("set/b.wav")
    assert {"1 moved", "1 replaced"} == set(
        cli(f"sync set far {remote}").stderr.splitlines()[-1].split(";")[0].split(", ")
    )
    assert "unknown" not in cli("test --quick far").stderr
    cli("decode --all-files far -o back")
    assert tree("back") == tree("set")
