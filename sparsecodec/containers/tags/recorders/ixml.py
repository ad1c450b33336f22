"""The `iXML` chunk: an XML document with the project, the scene, the take, and a copy of `bext`'s fields.

Recorders write documents that an XML parser refuses, such as with a bare & or in a Windows code page, and an
edit must leave all other bytes as they are. So elements are found by their place in the bytes.
"""

import html
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from sparsecodec.containers.tags.metadata import MAX_ITEMS, Metadata
from sparsecodec.containers.tags.recorders import bext
from sparsecodec.containers.tags.text import decode_text

_ROOT = b"BWFXML"
_FIELDS = {key: key.upper().encode() for key in ("project", "scene", "take", "tape", "note")}
_BEXT_COPIES = {key: b"BEXT/BWF_" + key.upper().encode() for key in (*bext.TEXTS, "coding_history")}
_TIMES = (
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"),
    (b"BWF_TIME_REFERENCE_HIGH", b"BWF_TIME_REFERENCE_LOW"),
)
# What is never closed takes the rest, so that no byte is searched twice.
_MARKUP = re.compile(
    rb"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|<(?P<slash>/?)(?P<name>[\w:.-]{1,99}+)[^<>]*+>", re.DOTALL
)
_ESCAPED = re.compile(r"<!\[CDATA\[(.*?)(?:]]>|\Z)|<!--.*?(?:-->|\Z)|&#?\w{1,32};", re.DOTALL)
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_OTHER_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,99}encoding\s*=\s*["'](?!utf-?8)""", re.IGNORECASE)
_MAX_DEPTH = 16


class _Element(NamedTuple):
    path: bytes  # below the root, such as SPEED/NOTE
    start: int  # of its content
    stop: int
    is_empty_tag: bool  # as in <NOTE/>


def read(body: bytes) -> Metadata:
    metadata = Metadata()
    elements = _elements(metadata.limited(_MARKUP.finditer(body)), _FIELDS.values())
    texts = {element.path: decode_text(body[element.start : element.stop]) for element in elements}
    for key, path in _FIELDS.items():
        text = texts.get(path, "")
        if all(metadata.admits() for _ in range(text.count("&"))):  # Each reference is an item.
            metadata.add(key, _ESCAPED.sub(_unescaped, text).strip())
    return metadata


def edited(body: bytes, changes: Mapping[str, Sequence[str]]) -> bytes:
    """A missing field is added. The copies of `bext`'s fields change only where the document has them."""
    paths = _FIELDS | _BEXT_COPIES
    encoding = _encoding_for(body)
    texts = {paths[key]: _escaped("; ".join(changes[key]), encoding) for key in paths if key in changes}
    found = list(_elements(islice(_MARKUP.finditer(body), MAX_ITEMS), texts))
    present = {element.path for element in found}
    missing = [path for path in _FIELDS.values() if texts.get(path) and path not in present]
    body = _with_texts(body, found, texts)
    head, end, padding = body.rpartition(b"</%b>" % _ROOT)
    if end:
        body = head + b"".join(b"<%b>%b</%b>" % (name, texts[name], name) for name in missing) + end + padding
    if "time_reference" in changes:
        body = _retimed(body, bext.time_of(changes["time_reference"]), is_shift=False)
    return body


def later(body: bytes, rows: int) -> bytes:
    """The chunk of a file that starts `rows` later."""
    return _retimed(body, rows, is_shift=True)


def _elements(markup: Iterable[re.Match[bytes]], paths: Iterable[bytes]) -> Iterator[_Element]:
    """The elements at these paths, in order. An end tag also ends all that was left open inside it."""
    wanted = set(paths)
    names: list[bytes] = []
    starts: list[int] = []
    for tag in markup:
        name = tag["name"]
        if name in (None, _ROOT):
            continue
        if not tag["slash"] and tag[0].endswith(b"/>"):
            if (path := b"/".join([*names, name])) in wanted:
                yield _Element(path, tag.end(), tag.end(), is_empty_tag=True)
        elif not tag["slash"] and len(names) < _MAX_DEPTH:
            names.append(name)
            starts.append(tag.end())
        elif tag["slash"] and name in names:
            depth = max(place for place, each in enumerate(names) if each == name)
            if (path := b"/".join(names[: depth + 1])) in wanted:
                yield _Element(path, starts[depth], tag.start(), is_empty_tag=False)
            del names[depth:], starts[depth:]


def _with_texts(body: bytes, elements: Iterable[_Element], texts: Mapping[bytes, bytes]) -> bytes:
    """Where a field is repeated, the first gets the text and the others are emptied."""
    waiting = dict(texts)
    parts = []
    done = 0
    for element in elements:
        text = waiting.pop(element.path, b"")
        if element.is_empty_tag:
            name = element.path.rpartition(b"/")[2]
            parts += [body[done : element.start].removesuffix(b"/>"), b">%b</%b>" % (text, name)]
        else:
            parts += [body[done : element.start], text]
        done = element.stop
    return b"".join(parts) + body[done:]


def _retimed(body: bytes, rows: int, *, is_shift: bool) -> bytes:
    for names in _TIMES:
        high, low = (re.compile(rb"(?<=<%b>)\s*\d{1,20}\s*(?=<)" % name) for name in names)
        if found := low.search(body):
            upper = high.search(body)
            old = (int(upper[0]) << 32 if upper else 0) + int(found[0])
            time = old + rows if is_shift else rows
            body = high.sub(b"%d" % (time >> 32), body)
            body = low.sub(b"%d" % (time % (1 << 32) if upper else time), body)
    return body


def _encoding_for(body: bytes) -> str:
    """In a document that is not UTF-8, only ASCII and references are sure to be read rightly."""
    with suppress(UnicodeError):
        body.partition(b"\0")[0].decode()
        if not _OTHER_ENCODING.match(body):
            return "utf-8"
    return "ascii"


def _escaped(text: str, encoding: str) -> bytes:
    return html.escape(_NOT_IN_XML.sub(" ", text), quote=False).encode(encoding, "xmlcharrefreplace")


def _unescaped(match: re.Match[str]) -> str:
    if match[0].startswith("&"):
        return html.unescape(match[0]).replace("\ufffd", "?")
    return match[1] or ""
