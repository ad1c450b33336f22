"""Processes and forks wait for whoever is compiling, and never for ever."""

import json
import os
import subprocess
import sys

import pytest

from bitstream.native import locks
from tests.bitstream.native.machine import COMPILED, LOADED

HOLDER = """
import pathlib, sys
from bitstream.native.locks import turn_to_compile
with turn_to_compile(pathlib.Path(sys.argv[1]), "entry"):
    print(flush=True)
    sys.stdin.read()
"""
FORK = """
import faulthandler, os, threading, time
faulthandler.dump_traceback_later(200, exit=True)
from picking import pick
from llvmlite.binding import ffi
is_busy, is_forking = threading.Event(), threading.Event()

def meet_the_fork():
    is_busy.set()
    is_forking.wait()
    time.sleep(0.1)  # The fork goes on to its other hooks.

def compile_first():
    compile_notice.listeners.append(meet_the_fork)
    pick(numpy.arange(4), 2)

def use_llvm():
    with ffi.lib._lock:
        meet_the_fork()

for work in compile_first, use_llvm:
    is_busy.clear(), is_forking.clear()
    worker = threading.Thread(target=work)
    worker.start()
    is_busy.wait()
    import logging
    os.register_at_fork(before=is_forking.set)
    if not os.fork():
        os._exit(not ffi.lib._lock._lock.acquire(blocking=False) or pick(numpy.arange(4), 2) != 12)
    assert os.wait()[1] == 0
    worker.join()
"""


def test_of_four_first_runs_one_compiles_and_a_later_run_imports_no_logging(machine):
    runs = [machine.start() for _ in range(4)]
    outputs, said = zip(*(run.communicate() for run in runs), strict=True)
    results, _, imported_numba = zip(*map(json.loads, outputs), strict=True)
    assert (set(results), set(said)) == ({12}, {""})
    assert sum(imported_numba) == len(machine.entries()) == 1
    assert machine.run("sys.modules['logging'] = None") == LOADED


def test_only_a_live_holder_of_the_same_entry_is_waited_for_and_not_for_ever(machine, monkeypatch):
    def waits_for(name):
        naps = []
        monkeypatch.setattr(locks.time, "sleep", naps.append)
        with locks.turn_to_compile(machine.folder, name):
            return bool(naps)

    ticks = iter(range(10**6))
    monkeypatch.setattr(locks.time, "monotonic", lambda: next(ticks))
    command = [sys.executable, "-c", HOLDER, machine.folder]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=machine.project) as holder:
        holder.stdout.readline()
        assert waits_for("entry")
        assert not waits_for("another")
        holder.kill()
    assert not waits_for("entry")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_waits_for_a_thread_that_compiles_or_is_inside_llvm(machine):
    assert machine.run(FORK, PYTHONWARNINGS="ignore::DeprecationWarning") == COMPILED, machine.said
    assert machine.said == ""
