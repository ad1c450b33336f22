"""Runs a kernel's object code, with llvmlite and ctypes alone.

The code has one entry point, which takes the slots of arguments.py after two slots for its result: the
result's kind, and its value. It returns 0, or 1 if a bounds check failed.
"""

import ctypes
import functools
import os
from array import array
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm

ENTRY = "sparsecodec_kernel"
RESULT_SLOTS = 2
NOTHING, BOOLEAN, INTEGER, REAL = range(4)  # the kinds of result
C_FUNCTIONS = frozenset(("memcpy", "memmove", "memset", "sqrt", "floor", "rint", "exp", "log", "log2", "pow"))
"""All that object code may call."""

Runner = Callable[[tuple[Any, ...], list[int]], Any]
"""Runs a kernel, given its arguments and the slots that `flatten` made of them."""

_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
_engines: list[object] = []  # Code is unloaded with its engine.


class Target(NamedTuple):
    """All that machine code depends on, besides its sources and the tools."""

    triple: str
    cpu: str
    features: str
    checks_bounds: bool


@functools.cache
def target() -> Target:
    """This machine, unless numba's environment variables name another CPU."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        try:
            features = "" if cpu == "generic" else llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on every system.
            features = ""
    checks_bounds = os.environ.get("NUMBA_BOUNDSCHECK") == "1"
    return Target(llvm.get_process_triple(), cpu or llvm.get_host_cpu_name(), features, checks_bounds)


def new_slots() -> list[int]:
    return [0] * RESULT_SLOTS


def new_target_machine() -> Any:
    """Set up as numba's is, which is the best-tried way to load code on every system."""
    triple, cpu, features, _ = target()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu, features, 3, _relocation(triple), jit=True
    )


def _relocation(triple: str) -> str:
    if triple.startswith("x86"):
        return "static"
    return "pic" if triple.startswith(("ppc", "powerpc")) else "default"


def load(code: bytes) -> Runner | None:
    """None if there is no code, or if this process lacks a function that it may call."""
    if not code:
        return None
    # llvmlite's ORC linker would be simpler, but on aarch64 it can place an object's parts too far apart.
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), new_target_machine())
    if not all(map(llvm.address_of_symbol, C_FUNCTIONS)):
        return None
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return functools.partial(_run, _Entry(engine.get_function_address(ENTRY)))


def _run(entry: Callable[[int], int], arguments: tuple[Any, ...], slots: list[int]) -> Any:
    packed = array("q", slots)
    if entry(packed.buffer_info()[0]):
        raise IndexError("a kernel went out of bounds")
    kind, value = packed[0], packed[1]
    if kind == INTEGER:
        return value
    if kind == REAL:
        return memoryview(packed).cast("B").cast("d")[1]
    return bool(value) if kind == BOOLEAN else None
