"""What a cue sheet says: its text, or FLAC's CUESHEET block (RFC 9639, section 8.7).

text    lines such as `TRACK 02 AUDIO`, `TITLE "Dawn"` and `INDEX 01 03:20:15`: minutes, seconds, 75ths
block   395 bytes, the number of tracks, then each track and its index points; the last track is the lead-out
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.tags.names import own_name

TagLists = dict[str, list[str]]

PRE_EMPHASIS = "pre_emphasis"
_TICKS = 75  # in a second
_MAX_LINES = 1 << 17  # a dozen for each of the 9999 tracks that can be numbered
_LINE_END = re.compile(r"\r\n|\r|\n")
_TIME = re.compile(r"(\d{1,6})\s*:\s*(\d{1,2})\s*:\s*(\d{1,2})", re.ASCII)
_NUMBER = re.compile(r"\d{1,4}", re.ASCII)
_TRACK_KEYS = {"TITLE": "title", "PERFORMER": "artist", "SONGWRITER": "composer", "ISRC": "isrc"}
_DISC_KEYS = {**_TRACK_KEYS, "TITLE": "album", "CATALOG": "barcode"}
# Rippers write a field's name in capitals, which tells `REM DATE 1999` from `REM Ripped in 1999`.
_REMARK_NAME = re.compile(r"[A-Z][A-Z0-9_]{2,31}|(?i:genre|date|comment|composer|disc\w+|replaygain_\w+)")
_REMARK_KEYS = {"TOTALDISCS": "disctotal", "CATALOG": "catalognumber"}
_NO_FIELDS = re.compile("FILE|TRACK|INDEX|FLAGS|PREGAP|POSTGAP|SESSION|FLAC__.*")
_BLOCK_HEAD = struct.Struct(">128s267xB")  # catalogue number, number of tracks
_BLOCK_TRACK = struct.Struct(">QB12sB13xB")  # offset, number, ISRC, flags, number of index points
_BLOCK_POINT = struct.Struct(">QB3x")  # offset in the track, number
_NOT_AUDIO = 0x80
_HAS_PRE_EMPHASIS = 0x40


@dataclass
class SheetTrack:
    """One track of a sheet. `start` is the row of its index 1, in the file that the sheet calls `file`."""

    number: int
    is_audio: bool
    tags: TagLists = field(default_factory=dict)
    file: str = ""
    start: int | None = None


@dataclass
class Sheet:
    tags: TagLists = field(default_factory=dict)  # of the whole disc
    entries: list[SheetTrack] = field(default_factory=list)


def parse_text(text: str, sample_rate: float) -> Sheet:
    sheet = Sheet()
    file = ""
    for place, (command, rest) in enumerate(_commands(text), 1):
        if place > _MAX_LINES:
            raise unusable(f"it has over {_MAX_LINES} lines")
        if command == "FILE":
            file = _file_name(rest)
        elif command == "TRACK":
            number, kind = _first_word(rest)
            sheet.entries.append(SheetTrack(_number(number, place), kind.upper() in ("AUDIO", ""), file=file))
        elif command == "INDEX":
            if not sheet.entries:
                raise unusable(f"line {place} has an INDEX before any TRACK")
            entry = sheet.entries[-1]
            number, time = _first_word(rest)
            if _number(number, place) == 1:
                if entry.start is not None:
                    raise unusable(f"line {place} gives track {entry.number} a second INDEX 01")
                entry.file = file  # A track's pause may lie in the file before.
                entry.start = _row_at(time, sample_rate, place)
        elif sheet.entries and command != "CATALOG":
            _add(sheet.entries[-1].tags, *_tag(command, rest, _TRACK_KEYS))
        else:
            _add(sheet.tags, *_tag(command, rest, _DISC_KEYS))
    return sheet


def files_named(text: str) -> list[str]:
    """Those of its FILE lines, even if the rest of the sheet is wrong."""
    return [_file_name(rest) for command, rest in _commands(text) if command == "FILE"]


def parse_block(body: bytes) -> Sheet:
    sheet = Sheet()
    try:
        barcode, count = _BLOCK_HEAD.unpack_from(body)
        sheet.entries += _block_entries(body, count - 1)
    except struct.error:
        raise unusable("its block is cut short") from None
    _add(sheet.tags, "barcode", _ascii(barcode))
    return sheet


def unusable(reason: str) -> UnsupportedInputError:
    return UnsupportedInputError(f"its cue sheet cannot be used: {reason}")


def _commands(text: str) -> Iterator[tuple[str, str]]:
    """Each line's first word in capitals, and the rest of it."""
    for line in _LINE_END.split(text, _MAX_LINES):
        command, rest = _first_word(line.strip("\ufeff\0\x1a"))
        yield command.upper(), rest


def _tag(command: str, rest: str, keys: dict[str, str]) -> tuple[str, str]:
    """The key is empty if the line holds no tag."""
    if command == "FLAGS":
        return PRE_EMPHASIS, "1" if "PRE" in rest.upper().split() else ""
    if command != "REM":
        return keys.get(command, ""), _unquoted(rest)
    name, value = _first_word(rest)
    if not _REMARK_NAME.fullmatch(name) or _NO_FIELDS.fullmatch(name):
        return "", ""
    return _REMARK_KEYS.get(name.upper()) or own_name(name), _unquoted(value)


def _add(tags: TagLists, key: str, value: str) -> None:
    is_placeholder = key in ("barcode", "isrc") and not value.strip("0")  # as a drive reports a missing code
    if key and value and not is_placeholder:
        tags.setdefault(key, []).append(value)


def _block_entries(body: bytes, count: int) -> Iterator[SheetTrack]:
    position = _BLOCK_HEAD.size
    for _ in range(count):
        offset, number, isrc, flags, points = _BLOCK_TRACK.unpack_from(body, position)
        position += _BLOCK_TRACK.size
        entry = SheetTrack(number, not flags & _NOT_AUDIO)
        _add(entry.tags, "isrc", _ascii(isrc))
        _add(entry.tags, PRE_EMPHASIS, "1" if flags & _HAS_PRE_EMPHASIS else "")
        for _ in range(points):
            within, point = _BLOCK_POINT.unpack_from(body, position)
            position += _BLOCK_POINT.size
            if point == 1:
                entry.start = offset + within
        yield entry


def _ascii(text: bytes) -> str:
    return text.strip(b"\0").decode("ascii", "replace")


def _first_word(text: str) -> tuple[str, str]:
    first, rest = [*text.split(None, 1), "", ""][:2]
    return first, rest.strip()


def _unquoted(text: str) -> str:
    """A sheet has no escape, so quotes inside the outer ones stay."""
    is_quoted = len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].strip() if is_quoted else text


def _file_name(rest: str) -> str:
    """Without the type that follows it, such as WAVE."""
    if rest.endswith('"') or not rest:
        return _unquoted(rest)
    return _unquoted(rest.rsplit(None, 1)[0])


def _number(text: str, line: int) -> int:
    if not _NUMBER.fullmatch(text):
        raise unusable(f"line {line} has {text[:20]!r} where a number should be")
    return int(text)


def _row_at(text: str, sample_rate: float, line: int) -> int:
    match = _TIME.fullmatch(text)
    if not match or int(match[2]) >= 60 or int(match[3]) >= _TICKS:
        raise unusable(f"line {line} has {text[:20]!r} where minutes:seconds:75ths should be")
    ticks = (60 * int(match[1]) + int(match[2])) * _TICKS + int(match[3])
    return int(ticks * Fraction(sample_rate) / _TICKS)
