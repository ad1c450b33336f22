"""Writes the API reference from the docstrings: python -m docs.build_api"""

import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

FOLDER = Path(__file__).parent / "reference" / "api"
MODULES = (
    "sparsecodec",
    "sparsecodec.adaptive",
    "sparsecodec.solvers",
    "sparsecodec.analysis",
    "sparsecodec.containers",
    "sparsecodec.codec.presets",
)
_NOTE = "<!-- Written by `python -m docs.build_api`. Edit the docstrings, and run that again. -->"
_LINE_LENGTH = 100


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    return {f"{name}.md": "\n\n".join(_module(name)) + "\n" for name in MODULES}


def _module(module_name: str) -> Iterator[str]:
    module = importlib.import_module(module_name)
    public = {name: getattr(module, name) for name in sorted(module.__all__, key=str.swapcase)}
    yield from (_NOTE, f"# `{module_name}`", *_docstring(module.__doc__))
    yield ", ".join(f"[`{name}`](#{anchor})" for name, anchor in _anchors(public).items())
    for name, value in public.items():
        yield f"## `{name}`"
        if inspect.isclass(value):
            yield from _class(name, value, list(public.values()))
        elif callable(value):
            yield from (_signature(name, value), *_docstring(value.__doc__))
        else:
            yield _constant(value)


def _anchors(public: dict[str, Any]) -> dict[str, str]:
    """Headings that differ only in case, as `info` and `Info` do, get numbered anchors."""
    lower = [name.lower() for name in public]
    twins = [lower[:place].count(name) for place, name in enumerate(lower)]
    return {name: name.lower() + (f"-{n}" if n else "") for name, n in zip(public, twins, strict=True)}


def _constant(value: object) -> str:
    if isinstance(value, dict | tuple):
        lead = "A dict with the keys" if isinstance(value, dict) else "A tuple of"
        return f"{lead} {', '.join(f'`{item!r}`' for item in value)}."
    return f"A `{type(value).__name__}`."


def _class(name: str, kind: type, public: list[Any]) -> Iterator[str]:
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("sparsecodec", "bitstream"))]
    listed = [base for base in ours[1:] if any(base is value for value in public)]
    if any(inspect.isfunction(vars(base).get(maker)) for base in ours for maker in ("__init__", "__new__")):
        yield _signature(name, kind)
    if listed:
        yield f"A subclass of [`{listed[0].__name__}`](#{listed[0].__name__.lower()})."
    if not (kind.__doc__ or "").startswith(f"{name}("):  # A dataclass without a docstring makes one up.
        yield from _docstring(kind.__doc__)
    inherited = {ancestor for base in listed for ancestor in base.__mro__}
    members = {key: item for base in ours[::-1] if base not in inherited for key, item in vars(base).items()}
    for key, item in members.items():
        is_property = isinstance(item, property)
        is_method = inspect.isfunction(item) or isinstance(item, classmethod | staticmethod)
        is_described_above = not item.__doc__ and any(hasattr(base, key) for base in listed)
        if (is_property or is_method) and not key.startswith("_") and not is_described_above:
            yield f"### `{name}.{key}`"
            yield "A property." if is_property else _signature(key, getattr(kind, key))
            yield from _docstring(item.__doc__)


def _signature(name: str, function: Any) -> str:
    """Without annotations: the docstrings give the types in words, and the same in every Python version."""
    plain = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    text = re.sub(r"=\w+\((?:[^()]|\([^()]*\))+\)|=<[^>]*>", "=...", str(inspect.Signature(plain)))
    if len(name + text) > _LINE_LENGTH:
        text = "(\n    " + re.sub(r", (?![^()]*\))", ",\n    ", text[1:-1]) + ",\n)"
    return f"```text\n{name}{text}\n```"


def _docstring(text: str | None) -> Iterator[str]:
    for section in griffe.Docstring(text or "").parse("numpy", warnings=False):
        kind, value = section.kind.value, section.value
        if kind == "text":
            yield value
        elif kind == "examples":
            yield from (f"```pycon\n{part}\n```" if part.startswith(">>>") else part for _, part in value)
        elif kind == "admonition":
            yield from (f"**{section.title}**", value.description)
        else:
            yield from (f"**{kind.capitalize()}**", "\n".join(_entries(value)))


def _entries(items: list[Any]) -> Iterator[str]:
    for item in items:
        name, kind = getattr(item, "name", ""), item.annotation
        head = f"`{name}` ({kind})" if name and kind else f"`{name or kind}`"
        description = " ".join(item.description.split())
        yield f"- {head}: {description}" if description else f"- {head}"


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for file_name, page in pages().items():
        (FOLDER / file_name).write_text(page, encoding="utf-8", newline="\n")
