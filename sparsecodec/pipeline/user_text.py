"""Names and errors as text for a user. File names and tags are other people's text, and stay text."""

import os
import sys
import unicodedata
from pathlib import Path

from bitstream.errors import SparseCodecError

FILE_ERRORS = (SparseCodecError, OSError, MemoryError)
"""What a file can cause. Anything else is a fault of ours."""

_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING_CLASSES = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
_UNDECODABLE_BYTES = range(0xDC80, 0xDD00)  # as os.fsdecode smuggles them


def printable(text: str) -> str:
    """`text` on one line, with whatever a terminal would act on spelt out as an escape."""
    if text.isprintable():
        return text
    return text.translate({ord(character): _printable_character(character) for character in set(text)})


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
