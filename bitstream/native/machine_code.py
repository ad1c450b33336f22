"""Runs a kernel's object code, with llvmlite and ctypes alone.

The code has one entry point, which takes the slots of arguments.py after two slots for its result: the
result's kind, and its value. It returns 0, or 1 if a bounds check failed.
"""

import ctypes
import functools
from array import array
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm

from bitstream.native.cpu_target import target

ENTRY = "sparsecodec_kernel"
RESULT_SLOTS = 2
NOTHING, BOOLEAN, INTEGER, REAL = range(4)  # the kinds of result
_C_FUNCTIONS = frozenset(
    ("memcpy", "memmove", "memset", "sqrt", "floor", "rint", "exp", "log", "log2", "pow")
)

Runner = Callable[[tuple[Any, ...], list[int]], Any]
"""Runs a kernel, given its arguments and the slots that `flatten` made of them."""

_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
_engines: list[object] = []  # Code is unloaded with its engine.


def c_functions(triple: str) -> frozenset[str]:
    """All that object code may call. On macOS, LLVM turns a loop that fills an array into one more."""
    return _C_FUNCTIONS | {"memset_pattern16"} if "-apple-" in triple else _C_FUNCTIONS


def require_executable_memory() -> None:
    """Without it, LLVM loads code all the same, and the first call kills the process."""
    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise OSError(
            error.errno,
            "this system forbids executable memory, which the codec's compiled code needs; "
            "see MemoryDenyWriteExecute in systemd, or execmem in SELinux",
        ) from None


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
    if not all(map(llvm.address_of_symbol, c_functions(target().triple))):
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
