"""Code for a class of CPUs is the same on each of them, and is never run on another."""

import llvmlite.binding as llvm
import pytest

from bitstream.native.cpu_target import CPU_CLASSES, target
from tests.bitstream.native.machine import COMPILED

AVX2 = CPU_CLASSES["x86-64-v3"]


@pytest.fixture
def target_on(monkeypatch):
    def find(cpu, features):
        monkeypatch.setattr(llvm, "get_host_cpu_name", lambda: cpu)
        monkeypatch.setattr(llvm, "get_host_cpu_features", lambda: llvm.FeatureMap.fromkeys(features, True))
        return target.__wrapped__()

    target()  # Other tests need the real one.
    monkeypatch.setenv("NUMBA_CPU_NAME", "x86-64-v3")
    monkeypatch.delenv("NUMBA_CPU_FEATURES", raising=False)
    return find


def test_all_avx2_machines_share_a_target(target_on):
    assert target_on("haswell", AVX2) == target_on("znver4", AVX2 | {"avx512f"})


def test_an_older_machine_gets_its_own(target_on):
    with pytest.warns(RuntimeWarning, match="lacks avx2"):
        assert target_on("ivybridge", AVX2 - {"avx2"}).cpu == "ivybridge"


def test_code_for_avx2_machines_runs(machine):
    if "+avx2" not in target().features:
        pytest.skip("needs AVX2")
    before = """
import atexit
@atexit.register
def say_target():
    from numba.core.registry import cpu_target
    print(cpu_target.target_context.codegen().magic_tuple()[1:], file=sys.stderr)
"""
    assert machine.run(before, NUMBA_CPU_NAME="x86-64-v3") == COMPILED
    assert machine.said == "('x86-64-v3', '')\n"
