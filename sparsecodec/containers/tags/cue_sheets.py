"""The tracks of a cue sheet: its text, or FLAC's CUESHEET block (RFC 9639, section 8.7).

text    lines such as `TRACK 02 AUDIO`, `TITLE "Dawn"` and `INDEX 01 03:20:15`: minutes, seconds, 75ths
block   395 bytes, the number of tracks, then each track and its index points; the last track is the lead-out
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

from bitstream.errors import UnsupportedInputError

_TICKS = 75  # in a second
_MAX_LINES = 1 << 17  # a dozen for each of the 9999 tracks that can be numbered
_TIME = re.compile(r"(\d{1,6})\s*:\s*(\d{1,2})\s*:\s*(\d{1,2})", re.ASCII)
_NUMBER = re.compile(r"\d{1,4}", re.ASCII)
_TRACK_TAGS = {"TITLE": "title", "PERFORMER": "artist", "SONGWRITER": "composer", "ISRC": "isrc"}
_DISC_TAGS = {"TITLE": "album", "PERFORMER": "artist", "SONGWRITER": "composer"}
_BLOCK_HEAD = struct.Struct(">395xB")
_BLOCK_TRACK = struct.Struct(">QB12sB13xB")  # offset, number, ISRC, flags, number of index points
_BLOCK_POINT = struct.Struct(">QB3x")  # offset in the track, number
_NOT_AUDIO = 0x80


@dataclass(frozen=True)
class Track:
    """Rows `start` to `stop`: from the track's index 1 to that of the next one, as a CD player counts."""

    number: int
    start: int
    stop: int
    tags: dict[str, str] = field(default_factory=dict)


@dataclass
class _Entry:
    number: int
    is_audio: bool
    tags: dict[str, str]
    start: int | None = None


def tracks_of_text(text: str, sample_rate: float, rows: int) -> list[Track]:
    """The audio tracks that a cue sheet gives to a recording of `rows` rows."""
    entries: list[_Entry] = []
    disc: dict[str, str] = {}
    files = 0
    lines = re.split(r"\r\n|\r|\n", text, maxsplit=_MAX_LINES)
    if len(lines) > _MAX_LINES:
        raise _bad(f"it has over {_MAX_LINES} lines")
    for place, line in enumerate(lines, 1):
        command, rest = _first_word(line.strip("\ufeff\0\x1a"))
        command = command.upper()
        if command == "FILE":
            files += 1
        elif command == "TRACK":
            number, kind = _first_word(rest)
            entries.append(_Entry(_number(number, place), kind.upper() in ("AUDIO", ""), dict(disc)))
        elif command == "INDEX":
            number, time = _first_word(rest)
            if not entries:
                raise _bad(f"line {place} has an INDEX before any TRACK")
            if _number(number, place) == 1:
                if files > 1:
                    raise _bad("it describes several files, not one recording")
                if entries[-1].start is not None:
                    raise _bad(f"line {place} gives track {entries[-1].number} a second INDEX 01")
                entries[-1].start = _row_at(time, sample_rate, place)
        elif key := (_TRACK_TAGS if entries else _DISC_TAGS).get(command):
            quoted = len(rest) > 1 and rest[0] == rest[-1] == '"'
            if value := rest[1:-1] if quoted else rest:
                (entries[-1].tags if entries else disc)[key] = value
    return _tracks(entries, rows, disc)


def tracks_of_block(body: bytes, rows: int) -> list[Track]:
    try:
        return _tracks(list(_block_entries(body)), rows, {})
    except struct.error:
        raise _bad("its block is cut short") from None


def _block_entries(body: bytes) -> Iterator[_Entry]:
    position = _BLOCK_HEAD.size
    for _ in range(_BLOCK_HEAD.unpack_from(body)[0] - 1):
        offset, number, isrc, flags, points = _BLOCK_TRACK.unpack_from(body, position)
        position += _BLOCK_TRACK.size
        code = isrc.strip(b"\0").decode("ascii", "replace")
        entry = _Entry(number, not flags & _NOT_AUDIO, {"isrc": code} if code else {})
        for _ in range(points):
            within, point = _BLOCK_POINT.unpack_from(body, position)
            position += _BLOCK_POINT.size
            if point == 1:
                entry.start = offset + within
        yield entry


def _tracks(entries: list[_Entry], rows: int, disc: dict[str, str]) -> list[Track]:
    """Audio before the first track, where discs hide one, is track 0."""
    audio = [entry for entry in entries if entry.is_audio]
    if not audio:
        raise _bad("it lists no audio track")
    for earlier, later in pairwise(audio):
        if later.number <= earlier.number:
            raise _bad(f"track {later.number} follows track {earlier.number}")
    starts: list[int] = []
    for entry in audio:
        if entry.start is None:
            raise _bad(f"track {entry.number} has no INDEX 01")
        if entry.start >= rows:
            raise _bad(f"track {entry.number} starts at sample {entry.start}, and the audio has {rows}")
        if starts and entry.start <= starts[-1]:
            raise _bad(f"track {entry.number} does not start after the one before it")
        starts.append(entry.start)
    hidden = [Track(0, 0, starts[0], disc)] if starts[0] and audio[0].number else []
    spans = zip(audio, pairwise([*starts, rows]), strict=True)
    return hidden + [Track(entry.number, start, stop, entry.tags) for entry, (start, stop) in spans]


def _first_word(text: str) -> tuple[str, str]:
    first, rest = [*text.split(None, 1), "", ""][:2]
    return first, rest.strip()


def _number(text: str, line: int) -> int:
    if not _NUMBER.fullmatch(text):
        raise _bad(f"line {line} has {text[:20]!r} where a number should be")
    return int(text)


def _row_at(text: str, sample_rate: float, line: int) -> int:
    match = _TIME.fullmatch(text)
    if not match or int(match[2]) >= 60 or int(match[3]) >= _TICKS:
        raise _bad(f"line {line} has {text[:20]!r} where minutes:seconds:75ths should be")
    ticks = (60 * int(match[1]) + int(match[2])) * _TICKS + int(match[3])
    return int(ticks * Fraction(sample_rate) / _TICKS)


def _bad(reason: str) -> UnsupportedInputError:
    return UnsupportedInputError(f"its cue sheet cannot be used: {reason}")
