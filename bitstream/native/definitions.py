"""What the decorators of jit.py record, and the compiler reads."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Definition(NamedTuple):
    """In compiled code, calling `name` runs `body`: always, or if the first argument is a `state_type`."""

    name: Callable[..., Any]
    body: Callable[..., Any]
    is_inlined: bool
    state_type: type | None = None


definitions: list[Definition] = []
"""All that the modules imported so far have defined."""
