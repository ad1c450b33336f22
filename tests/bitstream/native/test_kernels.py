"""Kernels are compiled once, and later processes run them without numba."""

import compileall
import math
import shutil
import sys
from typing import NamedTuple

import numpy as np
import pytest

from bitstream.native.compiler.symbols import (
    ForeignSymbolsError,
    InexactFunctionError,
    refuse_foreign,
    refuse_inexact,
)
from bitstream.native.jit import encoder_kernel, inlined, kernel
from tests.bitstream.native.machine import COMPILED, LOADED


def test_an_entry_serves_from_a_read_only_cache_and_behind_another_cache(machine):
    assert machine.run(NUMBA_DISABLE_JIT="1") == COMPILED
    assert machine.run("import os; os.access = lambda *_: False") == LOADED
    assert machine.run(NUMBA_CACHE_DIR=str(machine.folder / "for-librosa")) == LOADED


def test_an_entry_is_not_run_if_it_was_altered_or_is_for_other_sources_or_another_cpu(machine):
    assert machine.run() == COMPILED
    (entry,) = machine.entries()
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


@pytest.mark.parametrize("change", ["PRIVATE_FLAGS['_gone'] = False", "_keep_only = None"])
def test_a_numba_that_refuses_our_ways_still_runs_the_kernel(machine, change):
    assert machine.run(f"from bitstream.native.compiler import building; building.{change}") == COMPILED


def test_an_install_of_bytecode_alone_is_cached_until_it_changes(machine):
    native = machine.folder / "bitstream" / "native"
    shutil.copytree(
        machine.project / "bitstream", native.parent, ignore=shutil.ignore_patterns("__pycache__")
    )
    machine.project = machine.folder
    compileall.compile_dir(machine.folder, legacy=True, quiet=1)
    for source in machine.folder.rglob("*.py"):
        source.unlink()
    assert [machine.run(), machine.run()] == [COMPILED, LOADED]
    with (native / "lanes.pyc").open("ab") as file:
        file.write(b"changed")
    assert machine.run() == COMPILED


@pytest.mark.skipif(sys.platform != "linux", reason="uses prctl")
def test_without_executable_memory_there_is_an_error_and_no_crash(machine):
    forbid = "import ctypes; assert ctypes.CDLL(None).prctl(65, 1, 0, 0, 0) == 0"  # PR_SET_MDWE
    assert machine.run(forbid) is None
    if "AssertionError" in machine.said:
        pytest.skip("this Linux cannot forbid executable memory")
    assert "forbids executable memory" in machine.said.splitlines()[-1]


def test_only_macos_has_a_function_that_fills_with_a_pattern():
    refuse_foreign({"memset_pattern16", "llvm.memcpy.p0.p0.i64"}, "arm64-apple-darwin24.1.0")
    with pytest.raises(ForeignSymbolsError, match="memset_pattern16"):
        refuse_foreign({"memset_pattern16"}, "x86_64-unknown-linux-gnu")


@inlined
def logarithm(value):
    return math.log2(value)


def test_only_an_encoders_kernel_may_call_libm():
    def bits(value):
        return logarithm(value)

    assert encoder_kernel(bits)(8.0) == 3
    with pytest.raises(InexactFunctionError, match=r"bits calls .*log2"):
        kernel(bits)(8.0)


@pytest.mark.parametrize("name", ["exp", "powf", "llvm.pow.f64", "llvm.fma.v8f64", "tanh", "numba_gamma"])
def test_libm_is_known_by_all_its_names(name):
    exact = {"llvm.sqrt.f64", "llvm.floor.f32", "llvm.expect.i1", "rint", "memset"}
    refuse_inexact("pick", exact)
    with pytest.raises(InexactFunctionError, match=name):
        refuse_inexact("pick", {name, *exact})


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
