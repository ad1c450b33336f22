"""What the command says."""

import json
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import click

from bitstream.native import compile_notice
from sparsecodec.pipeline.user_text import FILE_ERRORS, cause_of, printable, say

QUIET = "spcodec.quiet"
"""A key of click's `Context.meta`."""


class Failure(click.ClickException):
    """Ends the command with one line, `spcodec: NAME: CAUSE`, and exit status 1."""

    def __init__(self, name: str | os.PathLike[str], cause: str) -> None:
        super().__init__(f"{os.fspath(name)}: {cause}")

    def show(self, file: IO[Any] | None = None) -> None:
        complain(self.message)


def complain(line: str) -> None:
    """Write an error or a warning, under the program's name."""
    say(f"spcodec: {line}")


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say once that kernels are being compiled, unless the command was given `--quiet`."""
    settings = click.get_current_context().meta
    first = threading.Lock()

    def announce() -> None:
        if first.acquire(blocking=False) and not settings.get(QUIET):
            complain("compiling for this machine, which takes a while; later runs start at once")

    compile_notice.listeners.append(announce)
    try:
        yield
    finally:
        compile_notice.listeners.remove(announce)


def print_text(lines: Iterable[str]) -> None:
    """Write lines to standard output. What its encoding lacks is spelt out."""
    encoding = getattr(sys.stdout, "encoding", None) or "ascii"
    click.echo("\n".join(map(printable, lines)).encode(encoding, "backslashreplace").decode(encoding))


def print_json(value: object) -> None:
    """Write `value` to standard output. ASCII only, so no control character gets through."""
    click.echo(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def blaming(name: str | os.PathLike[str], *also: type[Exception]) -> Iterator[None]:
    """Turn `FILE_ERRORS`, and the kinds in `also`, into a `Failure` that names the file."""
    kinds: tuple[type[Exception], ...] = FILE_ERRORS + also
    try:
        yield
    except BrokenPipeError:
        raise
    except kinds as error:
        raise Failure(name, cause_of(error, name)) from error
