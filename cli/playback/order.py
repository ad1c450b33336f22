"""The order in which the files of a folder are played."""

import re
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from .playlist import Passage

_NUMBER = re.compile(r"\s*(\d{1,9})\s*(/.*)?", re.ASCII)  # as in "3" and "3/12"


def in_playing_order(items: Iterable[Passage]) -> list[Passage]:
    """Folder by folder. Within one, by the numbers in the tags if they settle it, and else by name."""
    ordered = []
    for _, group in groupby(sorted(items, key=_place_by_name), lambda item: Path(item.name).parent):
        files = list(group)
        ordered += _by_tags(files) or files
    return ordered


def _place_by_name(item: Passage) -> tuple[object, ...]:
    path = Path(item.name)
    return [_natural(part) for part in path.parent.parts], _natural(path.stem)


def _natural(name: str) -> tuple[list[str | int], str]:
    """`2 b` comes before `10 c`. Every other part is a number, so that like is compared with like."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def _by_tags(files: list[Passage]) -> list[Passage] | None:
    """None unless the files are of one album, and each has a number of its own."""
    by_place = {}
    for item in files:
        disc = _NUMBER.fullmatch(item.tags.get("discnumber", "1"))
        track = _NUMBER.fullmatch(item.tags.get("tracknumber", ""))
        if disc and track and item.tags.get("album") == files[0].tags.get("album"):
            by_place[int(disc[1]), int(track[1])] = item
    return [by_place[place] for place in sorted(by_place)] if len(by_place) == len(files) else None
