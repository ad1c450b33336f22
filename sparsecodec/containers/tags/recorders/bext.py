"""Broadcast Wave's `bext` chunk (EBU Tech 3285).

  0   description, originator, its reference, date and time: texts of fixed sizes
338   the time of the first sample, in samples since midnight
346   a version, a UMID, loudness values and reserved bytes
602   the coding history: lines that end in CR LF
"""

from collections.abc import Mapping, Sequence

from sparsecodec.containers.tags.metadata import Metadata
from sparsecodec.containers.tags.text import decode_text, encode_text

TEXTS = {
    "description": slice(0, 256),
    "originator": slice(256, 288),
    "originator_reference": slice(288, 320),
    "origination_date": slice(320, 330),
    "origination_time": slice(330, 338),
}
_TIME = slice(338, 346)
_UMID = 348
_HISTORY = 602
_SIGNS = {*TEXTS, "time_reference"} - {"description"}  # Other kinds of tag have a description too.


def read(body: bytes) -> Metadata:
    metadata = Metadata()
    for key, place in TEXTS.items():
        metadata.add(key, decode_text(body[place]))
    if time := int.from_bytes(body[_TIME], "little"):
        metadata.add("time_reference", str(time))
    metadata.add("coding_history", decode_text(body[_HISTORY:]))
    return metadata


def says_more(body: bytes) -> bool:
    """Whether it has a UMID or loudness values, for which there are no tags."""
    return any(body[_UMID:_HISTORY])


def edited(body: bytes, changes: Mapping[str, Sequence[str]]) -> bytes:
    """A text that is too long for its field is cut after a whole character."""
    if not changes.keys() & {*TEXTS, "time_reference", "coding_history"}:
        return body
    fields = bytearray(body.ljust(_HISTORY, b"\0"))
    for key, values in changes.items():
        text = encode_text("; ".join(values))
        if place := TEXTS.get(key):
            size = place.stop - place.start
            fields[place] = text[:size].decode(errors="ignore").encode().ljust(size, b"\0")
        elif key == "time_reference":
            fields[_TIME] = time_of(values).to_bytes(8, "little")
        elif key == "coding_history":
            fields[_HISTORY:] = b"".join(encode_text(line) + b"\r\n" for line in _lines(values))
    return bytes(fields)


def new(tags: Mapping[str, str]) -> bytes:
    """A chunk for the tags that came from one, if any did."""
    if not tags.keys() & _SIGNS:
        return b""
    return edited(bytes(_HISTORY), {key: [text] for key, text in tags.items() if text.isascii()})


def later(body: bytes, rows: int) -> bytes:
    """The chunk of a file that starts `rows` later."""
    time = (int.from_bytes(body[_TIME], "little") + rows) % (1 << 64)
    return body[: _TIME.start].ljust(_TIME.start, b"\0") + time.to_bytes(8, "little") + body[_TIME.stop :]


def time_of(values: Sequence[str]) -> int:
    """The number that the tag `time_reference` gives. 0 stands for none."""
    text = "; ".join(values)
    return int(text) if text.isdecimal() and len(text) < 20 else 0


def _lines(values: Sequence[str]) -> list[str]:
    return [line for value in values for line in value.splitlines()]
