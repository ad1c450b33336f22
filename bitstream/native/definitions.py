"""What the decorators of jit.py record, and the compiler reads."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Definition(NamedTuple):
    """In compiled code, calling `name` runs `body`: always, or if the first argument is a `state_type`."""

    name: Callable[..., Any]
    body: Callable[..., Any]
    is_inlined: bool
    state_type: type | None = None


class Kernel(NamedTuple):
    """A function that Python can call, once it is compiled for the types of its arguments."""

    body: Callable[..., Any]
    may_use_libm: bool


definitions: list[Definition] = []
"""All that the modules imported so far have defined."""
