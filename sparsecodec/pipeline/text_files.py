"""A text file, such as a cue sheet or a rip log, read as the same bytes are when a tag holds them."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.tags.text import guess_encoding, marked_encoding

_MAX_BYTES = 1 << 22


class TextFile(NamedTuple):
    text: str
    guess: str | None  # the code page, if the file is not in Unicode


def read_text(path: Path) -> TextFile:
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise UnsupportedInputError("it is too long for a tag: the limit is 4 MiB")
    encoding = marked_encoding(data) or guess_encoding(data)
    with suppress(UnicodeError):
        text = data.decode(encoding).removeprefix("\ufeff").rstrip("\0\x1a")
        if "\0" not in text:
            return TextFile(text, None if encoding.startswith("utf") else encoding)
    raise UnsupportedInputError("it is not text in a known encoding: save it as UTF-8")
