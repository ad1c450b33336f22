"""From `--set`, `--set-file` and `--remove` to the tags that the library takes."""

from collections.abc import Sequence
from pathlib import Path

from sparsecodec.containers.tags.edits import edits_of
from sparsecodec.pipeline.text_files import read_text

from ..console.messages import blaming, complain
from ..jobs.outputs import usage_error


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
    text, guess = read_text(Path(name))
    if guess:
        complain(f"{name}: it is not UTF-8, so it was read as {guess}, which it looks like")
    return text
