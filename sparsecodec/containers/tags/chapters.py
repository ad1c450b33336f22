"""Chapters, held as Vorbis comments are: CHAPTER001=00:01:30.000 and CHAPTER001NAME=Allegro."""

import re
from collections.abc import Iterable
from typing import NamedTuple

Tags = list[tuple[str, str]]

_TIME = re.compile(r"(\d{1,6}):(\d\d):(\d\d)(?:\.(\d{1,3})\d*)?", re.ASCII)
_KEY = re.compile(r"chapter\d{1,5}", re.ASCII)


class Chapter(NamedTuple):
    milliseconds: int
    title: str


def to_tags(chapters: Iterable[Chapter]) -> Tags:
    tags = []
    in_order = sorted(chapters, key=lambda chapter: chapter.milliseconds)
    for number, (start, title) in enumerate(in_order, 1):
        tags.append((f"chapter{number:03}", _clock_text(start)))
        if title:
            tags.append((f"chapter{number:03}name", title))
    return tags


def split_off(tags: Tags) -> tuple[list[Chapter], Tags]:
    """The chapters in order of time, and the other tags."""
    values = dict(tags)
    chapters = []
    used = set()
    for key, value in values.items():
        if _KEY.fullmatch(key) and (time := _TIME.fullmatch(value)):
            seconds = 3600 * int(time[1]) + 60 * int(time[2]) + int(time[3])
            start = 1000 * seconds + int((time[4] or "").ljust(3, "0"))
            chapters.append(Chapter(start, values.get(f"{key}name", "")))
            used |= {key, f"{key}name"}
    return sorted(chapters), [(key, value) for key, value in tags if key not in used]


def _clock_text(milliseconds: int) -> str:
    seconds, milliseconds = divmod(milliseconds, 1000)
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours:02}:{minutes:02}:{seconds:02}.{milliseconds:03}"
