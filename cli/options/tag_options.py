"""From `--set`, `--set-file` and `--remove` to the tags that the library takes."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.tags.edits import edits_of

from ..console.messages import blaming, complain
from ..jobs.outputs import usage_error
from .text_files import WINDOWS_ENCODING, decoded

_MAX_TEXT_BYTES = 1 << 22


def chosen_tags(
    values: Sequence[str], files: Sequence[str], removed: Sequence[str]
) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Each key with its values. A key that is set several times gets them all."""
    tags: dict[str, list[str]] = {key: [] for key in removed}
    for key, value in (_split("--set", "VALUE", text) for text in values):
        tags.setdefault(key, []).append(value)
    for key, name in (_split("--set-file", "FILE", text) for text in files):
        with blaming(name):
            tags.setdefault(key, []).append(_read_text(name))
    try:
        return tuple(edits_of(tags).tags.items())
    except ValueError as error:
        raise usage_error(str(error)) from error


def _split(option: str, what: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise usage_error(f"{option} takes KEY={what}, not {text!r}")
    return key, value


def _read_text(name: str) -> str:
    """Rippers save cue sheets and logs as UTF-8, as UTF-16 with a mark, or in the code page of Windows."""
    with Path(name).open("rb") as file:
        data = file.read(_MAX_TEXT_BYTES + 1)
    if len(data) > _MAX_TEXT_BYTES:
        raise UnsupportedInputError("it is too long for a tag: the limit is 4 MiB")
    with suppress(UnicodeDecodeError):
        text, encoding = decoded(data)
        text = text.rstrip("\0\x1a")
        if "\0" not in text:
            if encoding == WINDOWS_ENCODING:
                complain(f"{name}: it is not UTF-8, so it was read as Windows-1252")
            return text
    raise UnsupportedInputError("it is not text in a known encoding: save it as UTF-8")
