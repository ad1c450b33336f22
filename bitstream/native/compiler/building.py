"""Compiles a kernel into object code that stands alone, or failing that in numba's plain way."""

import functools
import gc
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.extending import overload

from bitstream.native.arguments import Shape
from bitstream.native.compiler import lane_code  # noqa: F401  (registers the lanes)
from bitstream.native.compiler.entry import SIGNATURE, entry_of
from bitstream.native.compiler.symbols import (
    ForeignSymbolsError,
    InexactFunctionError,
    refuse_foreign,
    refuse_inexact,
)
from bitstream.native.cpu_target import CPU_CLASSES, target
from bitstream.native.definitions import Definition, Kernel, definitions
from bitstream.native.locks import compiler_lock
from bitstream.native.machine_code import ENTRY, Runner, new_target_machine

FLAGS = {"fastmath": False, "error_model": "numpy"}

PRIVATE_FLAGS: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""All that we use of numba beyond its documentation. If numba refuses them, kernels are compiled plainly.

Without numba's runtime, arrays have no reference counts. The wrappers would only take time to compile.
"""

_LONG_LABEL = re.compile(r"(?:(?<=%)|^)[-\w.$]{1000,}", re.MULTILINE)
_registered = 0

if os.environ.get("NUMBA_CPU_NAME") in CPU_CLASSES:
    # numba would add this machine's features to the class, and optimise for those.
    numba.config.CPU_NAME = target().cpu
    numba.config.CPU_FEATURES = target().features


def object_code(kernel: Kernel, shape: Shape) -> bytes:
    """Empty if this numba cannot give code that runs without it."""
    try:
        with _compiling():
            if not target().checks_bounds:
                with suppress(ForeignSymbolsError):  # Some operation in it can raise.
                    return _build(kernel, shape, catches=False)
            return _build(kernel, shape, catches=True)
    except InexactFunctionError:
        raise
    except Exception as error:  # An error in the kernel itself comes again from the plain compilation.
        cause = str(error).strip().partition("\n")[0]
        warnings.warn(
            f"with numba {numba.__version__}, {kernel.body.__name__} cannot be cached, so it is compiled "
            f"at every start ({cause})",
            RuntimeWarning,
            stacklevel=2,
        )
        return b""


def _build(kernel: Kernel, shape: Shape, *, catches: bool) -> bytes:
    # Inlined into its entry point, a kernel is optimised once and not twice. But then nothing can be caught.
    body = numba.njit(inline="never" if catches else "always", **FLAGS, **_private_flags())(kernel.body)
    compiled = numba.cfunc(SIGNATURE, **FLAGS, **_private_flags(wrappers=True))(
        entry_of(body, shape, catches=catches)
    )
    module = llvm.parse_assembly(with_short_labels(compiled.inspect_llvm()))
    machine = new_target_machine()
    _keep_only(compiled.native_name, module, machine)
    needed = {value.name for value in (*module.functions, *module.global_variables) if value.is_declaration}
    if not kernel.may_use_libm:
        refuse_inexact(kernel.body.__name__, needed)
    refuse_foreign(needed, target().triple)
    return bytes(machine.emit_object(module))


def with_short_labels(assembly: str) -> str:
    """A label holds the types of an inlined function's arguments. LLVM 20 cannot read one past 1024 bytes."""
    numbers: dict[str, int] = {}
    return _LONG_LABEL.sub(lambda label: f"long.{numbers.setdefault(label[0], len(numbers))}", assembly)


def plain_runner(function: Callable[..., Any]) -> Runner:
    dispatcher = numba.njit(nogil=True, **FLAGS)(function)

    def run(arguments: tuple[Any, ...], slots: list[int]) -> Any:
        with compiler_lock, _compiling():
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return dispatcher(*arguments)

    return run


@functools.cache
def _takes_private_flags() -> bool:
    try:
        numba.njit("void()", **PRIVATE_FLAGS)(lambda: None)
    except Exception:
        return False
    return True


def _private_flags(*, wrappers: bool = False) -> dict[str, Any]:
    flags = PRIVATE_FLAGS if _takes_private_flags() else {}
    return {name: value for name, value in flags.items() if not (wrappers and name.endswith("wrapper"))}


@contextmanager
def _compiling() -> Iterator[None]:
    """Tell numba of the new definitions. Kernels cannot run as Python, so NUMBA_DISABLE_JIT is set aside."""
    global _registered
    was_disabled = numba.config.DISABLE_JIT
    was_collecting = gc.isenabled()
    numba.config.DISABLE_JIT = False
    gc.disable()  # The compiler makes millions of objects, and the collector would scan them again and again.
    try:
        for definition in definitions[_registered:]:
            _register(definition)
            _registered += 1
        yield
    finally:
        numba.config.DISABLE_JIT = was_disabled
        if was_collecting:
            gc.enable()


def _register(definition: Definition) -> None:
    def choose(*argument_types: Any, **_: Any) -> Any:
        wanted = definition.state_type
        fits = wanted is None or getattr(argument_types[0], "instance_class", None) is wanted
        return definition.body if fits else None

    flags = {**FLAGS, **_private_flags(), "forceinline": definition.is_inlined}
    overload(definition.name, jit_options=flags, strict=False)(choose)


def _keep_only(entry: str, module: Any, machine: Any) -> None:
    """Make `entry` the module's one public symbol, and drop all that it does not need."""
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != entry:
            value.linkage = "internal"
    module.get_function(entry).name = ENTRY
    passes = llvm.create_new_module_pass_manager()
    passes.add_ipsccp_pass()  # It finds that no call can fail, so the ways out through numba's runtime go.
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
