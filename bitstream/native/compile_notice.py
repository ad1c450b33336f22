"""Tells a program that it is about to wait for the compiler. Importing this loads neither numpy nor numba."""

from collections.abc import Callable

listeners: list[Callable[[], None]] = []
"""Each is called, from any thread, for every kernel that is not in the cache."""

count = 0
"""How many kernels this process has compiled, or waited for another to compile."""


def announce() -> None:
    global count
    count += 1
    for listener in listeners:
        listener()
