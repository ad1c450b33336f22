"""Kernels are compiled once, and later processes run them without numba."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from bitstream.native.jit import kernel

MODULE = """
from bitstream.native.jit import kernel
from bitstream.native.lanes import item

@kernel
def pick(values, at):
    return item(values, at) + {offset}
"""
PROGRAM = """
import json, sys, numpy
from bitstream.native import compile_notice
{before}
from picking import pick
print(json.dumps([pick(numpy.arange(4), {at}), compile_notice.count, "numba" in sys.modules]))
"""
COMPILED, LOADED = [12, 1, True], [12, 0, False]


class Machine:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache" / "sparsecodec"
        self.install(10)

    def install(self, offset):
        (self.folder / "picking.py").write_text(MODULE.format(offset=offset))

    def start(self, before="", at=2, **variables):
        paths = os.pathsep.join([str(self.folder), str(Path(__file__).parents[3])])
        environment = {
            **os.environ,
            "NUMBA_CACHE_DIR": str(self.cache.parent),
            "PYTHONPATH": paths,
            **variables,
        }
        command = [sys.executable, "-B", "-c", PROGRAM.format(before=before, at=at)]
        return subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )

    def run(self, *arguments, **variables):
        output, self.said = self.start(*arguments, **variables).communicate()
        return json.loads(output or "null")


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_concurrent_first_runs_leave_one_entry_that_needs_no_numba(machine):
    first_runs = [machine.start(NUMBA_DISABLE_JIT=disabled) for disabled in "01"]
    assert [(json.loads(output)[0], said) for output, said in (run.communicate() for run in first_runs)] == [
        (12, "")
    ] * 2
    assert len(list(machine.cache.iterdir())) == 1
    assert machine.run() == LOADED
    assert machine.run("import os; os.access = lambda *_: False") == LOADED, "a read-only cache serves"


def test_an_entry_is_not_run_if_it_was_altered_or_is_for_other_sources_or_another_cpu(machine):
    assert machine.run() == COMPILED
    (entry,) = machine.cache.iterdir()
    code = entry.read_bytes()
    for damaged in code[:-9], code[:99] + bytes([code[99] ^ 1]) + code[100:]:
        entry.write_bytes(damaged)
        assert machine.run() == COMPILED
    assert machine.run(NUMBA_CPU_NAME="generic") == COMPILED
    machine.install(20)
    assert machine.run() == [22, 1, True]


def test_a_bounds_check_raises(machine):
    assert machine.run(at=4, NUMBA_BOUNDSCHECK="1") is None
    assert machine.said.splitlines()[-1].startswith("IndexError")


@pytest.mark.parametrize("change", ["PRIVATE_FLAGS['_gone'] = False", "_emit = None"])
def test_a_numba_that_refuses_our_ways_still_runs_the_kernel(machine, change):
    assert machine.run(f"from bitstream.native.compiler import building; building.{change}") == COMPILED


class Mixed(NamedTuple):
    is_on: bool
    pair: tuple
    table: np.ndarray


@kernel
def mix(mixed, small):
    mixed.table[1, 2] = small
    return mixed.pair[0] * mixed.pair[1] + mixed.table[1].sum() if mixed.is_on else 0.0


def test_every_kind_of_argument_arrives():
    table = np.ones((2, 3), np.int16)
    assert mix(Mixed(True, (-(2**40), np.float32(0.5)), table), np.int8(-7)) == -(2**39) - 5
    assert table.tolist() == [[1, 1, 1], [1, 1, -7]]


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        mix(Mixed(True, (1, np.float32(1)), np.ones((2, 6), np.int16)[:, ::2]), np.int8(0))
