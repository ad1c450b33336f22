"""The one place that sets numba's flags.

No fastmath, so every operation rounds as IEEE 754 says and in the order written. No GIL, so that frames
run on a thread pool. Division by zero gives an infinity or NaN and raises nothing.
"""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.types.misc import unliteral

from bitstream.native.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

FLAGS = {"nogil": True, "fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# Without numba's runtime, passing a tuple of arrays costs no atomic reference counts.
INLINED_FLAGS = {**FLAGS, "_nrt": False, "forceinline": True, "no_cpython_wrapper": True}


def _dispatcher(function: Callable[..., Any], flags: dict[str, Any]) -> Any:
    """numba's, but quicker to compile."""
    dispatcher = numba.njit(**flags)(function)
    find_template, compile_signature = dispatcher.get_call_template, dispatcher.compile

    def find_template_once(arguments: Any, keywords: Any) -> Any:
        """Otherwise each constant that a caller passes gets a copy of the function."""
        return find_template(tuple(map(unliteral, arguments)), keywords)

    def compile_without_collecting(signature: Any) -> Any:
        """The compiler makes millions of objects, and the collector would scan them again and again."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return compile_signature(signature)
        finally:
            if was_enabled:
                gc.enable()

    dispatcher.get_call_template, dispatcher.compile = find_template_once, compile_without_collecting
    return dispatcher


def _cached(function: Function, *, allocates: bool) -> Function:
    dispatcher = _dispatcher(function, {**FLAGS, "_nrt": allocates, "forceinline": False})
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that neither creates nor returns arrays, on first use, and cache it."""
    return _cached(function, allocates=False)


def allocating_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that creates or returns arrays."""
    return _cached(function, allocates=True)


def inlined(function: Function) -> Function:
    """A part of kernels. Python must not call it."""
    return cast(Function, _dispatcher(function, INLINED_FLAGS))
