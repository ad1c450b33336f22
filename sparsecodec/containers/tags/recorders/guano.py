"""GUANO, which bat detectors write into a `guan` chunk: lines of `Key: value` in UTF-8."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from sparsecodec.containers.tags.metadata import MAX_ITEMS, Metadata
from sparsecodec.containers.tags.names import own_name
from sparsecodec.containers.tags.text import decode_any, decode_text, encode_text

_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d{1,6})?")
# The fields of the specification. Its readers mind the case, which our keys have lost.
_FIELDS = (
    *("Filter HP", "Filter LP", "Firmware Version", "Hardware Version", "Humidity", "Length", "Loc Accuracy"),
    *("Loc Elevation", "Loc Position", "Make", "Model", "Note", "Original Filename", "Samplerate", "Serial"),
    *(
        "Species Auto ID",
        "Species Manual ID",
        "Tags",
        "TE",
        "Temperature Ext",
        "Temperature Int",
        "Timestamp",
    ),
)


def read(body: bytes) -> Metadata:
    metadata = Metadata()
    for line in metadata.limited(_lines(body)):
        name, _, value = line.partition(":")
        metadata.add(name.strip(), value.strip().replace("\\n", "\n"))
    return metadata


def edited(body: bytes, changes: Mapping[str, Sequence[str]]) -> bytes:
    """A field keeps its place and its spelling. One that the specification defines is added if missing."""
    old = _lines(body)
    waiting = dict(changes)
    lines = []
    for line in old:
        name = line.partition(":")[0].strip()
        key = own_name(name)
        if key not in changes:
            lines.append(line)
        elif values := waiting.pop(key, None):
            lines.append(_line(name, values))
    lines += [_line(name, waiting[name.lower()]) for name in _FIELDS if waiting.get(name.lower())]
    if lines == old:
        return body
    text = encode_text("\n".join(lines))
    return text + b"\n" * (2 - len(text) % 2)  # The specification asks for an even size.


def later(body: bytes, seconds: float, length: float) -> bytes:
    """The chunk of a file that starts `seconds` later and lasts `length` seconds."""
    text = re.sub(r"(?m)^Timestamp:.*", lambda line: later_timestamp(line[0], seconds), decode_any(body))
    return re.sub(r"(?m)^Length:.*", f"Length: {length:.6g}", text).encode()


def later_timestamp(text: str, seconds: float) -> str:
    """An ISO 8601 time, `seconds` later and no more exact than it was."""
    if match := _CLOCK.search(text):
        with suppress(ValueError, OverflowError):
            time = datetime.fromisoformat(match[0]) + timedelta(seconds=seconds)
            return text.replace(match[0], time.isoformat(match[0][10], "microseconds")[: len(match[0])])
    return text


def _lines(body: bytes) -> list[str]:
    return decode_text(body).split("\n", MAX_ITEMS)


def _line(name: str, values: Sequence[str]) -> str:
    """GUANO separates a list by commas, and spells a line break as a backslash and an n."""
    return f"{name}: " + re.sub(r"\r\n?|\n", r"\\n", ", ".join(values))
