"""Ending on Ctrl-C, SIGTERM or a closed pipe: at once, and with nothing left behind."""

import errno
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from sparsecodec.pipeline.safe_output import discard_unfinished

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _Interrupted(BaseException):
    """Not KeyboardInterrupt, which click and Dask would catch."""


@contextmanager
def clean_interrupts() -> Iterator[None]:
    """On a signal, remove the unfinished outputs, unwind the main thread, and die of that signal.

    Other threads may be compiling or waiting for a pipe, so nothing waits for them. Dying of the signal,
    rather than exiting, is what makes a shell stop the loop that the command is in.
    """
    watched = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    received: list[int] = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        if received:
            return
        received.append(number)
        discard_unfinished()
        for each in watched:
            signal.signal(each, signal.SIG_DFL)
        raise _Interrupted

    previous = {number: signal.signal(number, interrupt) for number in watched}
    try:
        yield
    finally:
        if received:
            signal.raise_signal(received[0])
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def end_on_closed_pipe() -> Iterator[None]:
    """When the reader of our output has left, end silently, as other filters do."""
    try:
        yield
    except OSError as error:
        # Windows calls a closed pipe an invalid argument. An error about any other file has its name.
        on_windows = sys.platform == "win32" and (error.errno, error.filename) == (errno.EINVAL, None)
        if not (on_windows or isinstance(error, BrokenPipeError)):
            raise
        discard_unfinished()
        if hasattr(signal, "SIGPIPE"):
            signal.signal(signal.SIGPIPE, signal.SIG_DFL)
            signal.raise_signal(signal.SIGPIPE)
        raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None  # click ends quietly on it.
