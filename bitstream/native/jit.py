"""The decorators that make Python functions into compiled code. Using them does not import numba.

A *kernel* is a function that Python can call. It takes scalars, contiguous arrays and tuples of those,
creates no array, and returns a scalar or nothing. It runs without the GIL. There is no fastmath, so every
operation rounds as IEEE 754 says and in the order written, and division by zero gives an infinity or NaN.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from bitstream.native import cache_keys, code_cache, compile_notice, machine_code
from bitstream.native.arguments import Shape, flatten
from bitstream.native.cache_folders import cache_folder
from bitstream.native.definitions import Definition, Kernel, definitions
from bitstream.native.locks import compiler_lock, make_forks_wait_first, turn_to_compile
from bitstream.native.machine_code import Runner

Function = TypeVar("Function", bound=Callable[..., Any])

kernels: dict[Kernel, dict[Shape, Runner]] = {}
"""Every kernel that has been imported, and its code for each mix of argument types so far."""


def kernel(function: Function) -> Function:
    """Compile `function` for each mix of argument types on first use, and cache the machine code on disk.

    It gives the same bits on every machine: compiling fails if it calls exp, log, pow or their like.
    """
    return _compiled_on_use(function, may_use_libm=False)


def encoder_kernel(function: Function) -> Function:
    """A `kernel` that may call exp, log, log2 and pow, because no decoder runs it."""
    return _compiled_on_use(function, may_use_libm=True)


def _compiled_on_use(function: Function, *, may_use_libm: bool) -> Function:
    source = Kernel(function, may_use_libm)
    runners = kernels.setdefault(source, {})

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        slots = machine_code.new_slots()
        shape = flatten(arguments, slots)
        runner = runners.get(shape) or _prepare(source, shape)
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
    return sum(map(len, kernels.values()))


def _define(definition: Definition) -> None:
    # Hashed now, while the files are those that were imported. An upgrade may replace them under us.
    cache_keys.sources_digest(definition.body.__module__)
    definitions.append(definition)


def _prepare(source: Kernel, shape: Shape) -> Runner:
    machine_code.require_executable_memory()
    name = cache_keys.entry_name(source, shape)
    if runner := _load(source, shape, name):
        return runner
    make_forks_wait_first()
    with compiler_lock:
        if shape not in kernels[source]:  # Another thread may have come first.
            compile_notice.announce()
            with turn_to_compile(cache_folder(), name):
                # Another process may have compiled it while we waited.
                kernels[source][shape] = _load(source, shape, name) or _compile(source, shape, name)
        return kernels[source][shape]


def _load(source: Kernel, shape: Shape, name: str | None) -> Runner | None:
    runners = kernels[source]
    with compiler_lock:
        if shape not in runners and (runner := machine_code.load(code_cache.read_entry(name))):
            runners[shape] = runner
        return runners.get(shape)


def _compile(source: Kernel, shape: Shape, name: str | None) -> Runner:
    from bitstream.native.compiler import building

    code = building.object_code(source, shape)
    runner = machine_code.load(code)
    if not runner:
        return building.plain_runner(source.body)
    code_cache.write_entry(name, code)
    return runner
