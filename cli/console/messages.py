"""What the command says. File names and tags are other people's text, and stay text."""

import json
import os
import sys
import threading
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import click

from bitstream.errors import SparseCodecError
from bitstream.native import compile_notice

FILE_ERRORS = (SparseCodecError, OSError, MemoryError)
"""What a file can cause. Anything else is a fault of ours."""

QUIET = "spcodec.quiet"
"""A key of click's `Context.meta`."""

_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING_CLASSES = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
_UNDECODABLE_BYTES = range(0xDC80, 0xDD00)  # as os.fsdecode smuggles them


class Failure(click.ClickException):
    """Ends the command with one line, `spcodec: NAME: CAUSE`, and exit status 1."""

    def __init__(self, name: str | os.PathLike[str], cause: str) -> None:
        super().__init__(f"{os.fspath(name)}: {cause}")

    def show(self, file: IO[Any] | None = None) -> None:
        complain(self.message)


def printable(text: str) -> str:
    """`text` on one line, with whatever a terminal would act on spelt out as an escape."""
    return text if text.isprintable() else "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if ord(character) in _UNDECODABLE_BYTES:
        return f"\\x{ord(character) & 0xFF:02x}"
    if (
        unicodedata.category(character) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(character) in _REORDERING_CLASSES
    ):
        return character.encode("unicode_escape").decode()
    return character


def say(line: str) -> None:
    """Write a line for the user. Standard output is kept for data."""
    if sys.stderr:  # Not click.echo, which would write past a progress bar's hold on the stream.
        sys.stderr.write(f"{printable(line)}\n")
        sys.stderr.flush()


def complain(line: str) -> None:
    """Write an error or a warning, under the program's name."""
    say(f"spcodec: {line}")


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say once that kernels are being compiled, unless the command was given `--quiet`."""
    settings, first = click.get_current_context().meta, threading.Lock()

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


def cause_of(error: BaseException, name: str | os.PathLike[str]) -> str:
    """What went wrong while working on the file `name`, in words that do not name it again."""
    if isinstance(error, MemoryError):
        return "out of memory"
    filename = getattr(error, "filename", None)
    culprit = os.fsdecode(filename if isinstance(filename, str | os.PathLike) else name)
    cause = getattr(error, "strerror", None) or str(error).removeprefix(f"{culprit}: ")
    if culprit == "<stdin>" or Path(culprit) == Path(name):
        return cause
    return f"{'standard output' if culprit == '<stdout>' else culprit}: {cause}"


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
