"""The chunks in which field recorders note when, where and what they recorded.

bext   Broadcast Wave: texts of fixed sizes, the time in samples since midnight, a history
iXML   an XML document with the scene, the take and the same time
guan   GUANO, from bat detectors: lines of `Key: value`
"""

import html
import re
import struct
from contextlib import suppress
from datetime import datetime, timedelta

from sparsecodec.containers.tags.metadata import MAX_ITEMS, Metadata
from sparsecodec.containers.tags.text import decode_any, decode_text

_BEXT = struct.Struct("<256s32s32s10s8sQ")
_BEXT_KEYS = ("description", "originator", "originator_reference", "origination_date", "origination_time")
_BEXT_TIME = slice(_BEXT.size - 8, _BEXT.size)
_BEXT_HISTORY = 602
_IXML_KEYS = ("PROJECT", "SCENE", "TAKE", "TAPE", "NOTE")
_IXML_TIMES = (
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"),
    (b"BWF_TIME_REFERENCE_HIGH", b"BWF_TIME_REFERENCE_LOW"),
)
_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d{1,6})?")


def read_bext(body: bytes) -> Metadata:
    metadata = Metadata()
    *texts, time_reference = _BEXT.unpack_from(body.ljust(_BEXT.size, b"\0"))
    for key, text in zip(_BEXT_KEYS, texts, strict=True):
        metadata.add(key, decode_text(text))
    if time_reference:
        metadata.add("time_reference", str(time_reference))
    metadata.add("coding_history", decode_text(body[_BEXT_HISTORY:]))
    return metadata


def new_bext(tags: dict[str, str]) -> bytes:
    """A chunk for the tags that came from one, if any did. A description alone is no sign of that."""
    if not tags.keys() & {*_BEXT_KEYS[1:], "time_reference"}:
        return b""
    time = tags.get("time_reference", "")
    texts = [tags.get(key, "") for key in (*_BEXT_KEYS, "coding_history")]
    *fields, history = (text.encode() if text.isascii() else b"" for text in texts)
    body = _BEXT.pack(*fields, int(time) if time.isdecimal() and len(time) < 20 else 0)
    return body.ljust(_BEXT_HISTORY, b"\0") + (history and history + b"\r\n")


def bext_says_more(body: bytes) -> bool:
    """Whether it has a UMID or loudness values, for which there are no tags."""
    return any(body[_BEXT.size + 2 : _BEXT_HISTORY])


def read_ixml(body: bytes) -> Metadata:
    metadata = Metadata()
    text = decode_text(body)
    for key in _IXML_KEYS:
        match = re.search(f"<{key}>([^<]*+)</", text)
        if match and all(metadata.admits() for _ in range(match[1].count("&"))):  # Each reference is an item.
            with suppress(ValueError):  # a character reference of thousands of digits
                metadata.add(key, html.unescape(match[1]).replace("\ufffd", "?").strip())
    return metadata


def read_guano(body: bytes) -> Metadata:
    metadata = Metadata()
    for line in metadata.limited(decode_text(body).split("\n", MAX_ITEMS)):
        key, _, value = line.partition(":")
        metadata.add(key.strip(), value.strip().replace("\\n", "\n"))
    return metadata


def later_bext(body: bytes, rows: int) -> bytes:
    """The chunk of a file that starts `rows` later."""
    time = (int.from_bytes(body[_BEXT_TIME], "little") + rows) % (1 << 64)
    return (
        body[: _BEXT_TIME.start].ljust(_BEXT_TIME.start, b"\0")
        + time.to_bytes(8, "little")
        + body[_BEXT.size :]
    )


def later_ixml(body: bytes, rows: int) -> bytes:
    for names in _IXML_TIMES:
        high, low = (re.compile(rb"(?<=<%b>)\s*\d{1,20}\s*(?=<)" % name) for name in names)
        if found := low.search(body):
            upper = high.search(body)
            time = (int(upper[0]) << 32 if upper else 0) + int(found[0]) + rows
            body = high.sub(b"%d" % (time >> 32), body)
            body = low.sub(b"%d" % (time % (1 << 32) if upper else time), body)
    return body


def later_guano(body: bytes, seconds: float, length: float) -> bytes:
    text = re.sub(r"(?m)^Timestamp:.*", lambda line: later_timestamp(line[0], seconds), decode_any(body))
    return re.sub(r"(?m)^Length:.*", f"Length: {length:.6g}", text).encode()


def later_timestamp(text: str, seconds: float) -> str:
    """An ISO 8601 time, `seconds` later and no more exact than it was."""
    if match := _CLOCK.search(text):
        with suppress(ValueError, OverflowError):
            time = datetime.fromisoformat(match[0]) + timedelta(seconds=seconds)
            return text.replace(match[0], time.isoformat(match[0][10], "microseconds")[: len(match[0])])
    return text
