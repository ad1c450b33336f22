"""Runs a kernel's object code, with llvmlite and ctypes alone.

The code has one entry point, which takes the slots of arguments.py after two slots for its result: the
result's kind, and its value. It returns 0, or 1 if a bounds check failed.
"""

import ctypes
import functools
import itertools
import os
from array import array
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm

ENTRY = "sparsecodec_kernel"
RESULT_SLOTS = 2
NOTHING, BOOLEAN, INTEGER, REAL = range(4)  # the kinds of result

_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
_libraries: list[object] = []  # Code is unloaded with its library.
_numbers = itertools.count()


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


@functools.cache
def _linker() -> Any:
    return llvm.create_lljit_compiler()


def load(code: bytes) -> Callable[[tuple[Any, ...], list[int]], Any] | None:
    """None if there is no code, or if it needs a symbol that this process lacks."""
    if not code:
        return None
    try:
        builder = llvm.JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol(ENTRY)
        library = builder.link(_linker(), f"kernel{next(_numbers)}")
    except (RuntimeError, AttributeError):
        return None
    _libraries.append(library)
    return functools.partial(_run, _Entry(library[ENTRY]))


def _run(entry: Callable[[int], int], arguments: tuple[Any, ...], slots: list[int]) -> Any:
    packed = array("q", slots)
    if entry(packed.buffer_info()[0]):
        raise IndexError("a kernel went out of bounds")
    if packed[0] == REAL:
        return memoryview(packed).cast("B").cast("d")[1]
    return packed[1] if packed[0] == INTEGER else bool(packed[1]) if packed[0] == BOOLEAN else None
