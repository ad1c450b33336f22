"""Tells a program that it is about to wait for the compiler. Importing this does not load numba."""

from collections.abc import Callable

listeners: list[Callable[[], None]] = []
"""Each is called, from any thread, before every kernel that is not in the cache is compiled."""
