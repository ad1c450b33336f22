"""The decorators that make Python functions into compiled code. Using them does not import numba.

A *kernel* is a function that Python can call. It takes scalars, contiguous arrays and tuples of those,
creates no array, and returns a scalar or nothing. It runs without the GIL. There is no fastmath, so every
operation rounds as IEEE 754 says and in the order written, and division by zero gives an infinity or NaN.
"""

import functools
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from bitstream.native import code_cache, compile_notice, machine_code
from bitstream.native.arguments import Shape, flatten, tuple_classes
from bitstream.native.definitions import Definition, definitions
from bitstream.native.machine_code import Runner

Function = TypeVar("Function", bound=Callable[..., Any])

_all_runners: list[dict[Shape, Runner]] = []
_lock = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile `function` for each mix of argument types on first use, and cache the machine code on disk."""
    runners: dict[Shape, Runner] = {}
    _all_runners.append(runners)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        slots = machine_code.new_slots()
        shape = flatten(arguments, slots)
        if (runner := runners.get(shape)) is None:
            with _lock:
                runner = runners[shape] = runners.get(shape) or _prepare(function, shape)
        return runner(arguments, slots)

    _define(Definition(call, function, is_inlined=False))
    return cast(Function, call)


def inlined(function: Function) -> Function:
    """A part of kernels. Python can call it only if it uses nothing of lanes.py."""
    _define(Definition(function, function, is_inlined=True))
    return function


def implements(operation: Callable[..., Any], state_type: type) -> Callable[[Function], Function]:
    """Make the decorated function the `operation` for a first argument of `state_type`, a named tuple."""

    def register(function: Function) -> Function:
        _define(Definition(operation, function, True, state_type))
        return function

    return register


def prepared_kernels() -> int:
    """How many this process has loaded or compiled."""
    return sum(map(len, _all_runners))


def _define(definition: Definition) -> None:
    # Hashed now, while the files are those that were imported. An upgrade may replace them under us.
    code_cache.sources_digest(definition.body.__module__)
    definitions.append(definition)


def _prepare(function: Callable[..., Any], shape: Shape) -> Runner:
    modules = [function.__module__, *(named.__module__ for named in tuple_classes(shape))]
    name = code_cache.entry_name(function.__name__, modules, repr(shape), machine_code.target())
    runner = machine_code.load(code_cache.read_entry(name))
    if runner:
        return runner
    compile_notice.announce()
    from bitstream.native.compiler import building

    code = building.object_code(function, shape)
    runner = machine_code.load(code)
    if not runner:
        return building.plain_runner(function)
    code_cache.write_entry(name, code)
    return runner


def _forget_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    # A child must not inherit a compiler that another thread left half way.
    os.register_at_fork(
        before=lambda: _lock.acquire(), after_in_parent=lambda: _lock.release(), after_in_child=_forget_lock
    )
