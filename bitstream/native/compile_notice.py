"""Tells a program that it is about to wait for the compiler. Importing this loads neither numpy nor numba."""

from collections.abc import Callable

listeners: list[Callable[[], None]] = []
"""Each is called, from any thread, before every kernel that is not in the cache is compiled."""

count = 0
"""How many kernels this process has compiled."""


def announce() -> None:
    global count
    count += 1
    for listener in listeners:
        listener()
