"""What one cell of a table says: a number, a time, or that a value is missing."""

import re
from collections.abc import Iterable
from datetime import datetime

from .dates import Order, date_of, is_date

_MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?![\d:]))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _plain(cell: str) -> str:
    return _SPACED_THOUSANDS.sub("", cell.replace("−", "-").lstrip("'"))


def _read(cell: str, mark: str) -> float | None:
    """The number, if `mark` is the decimal mark."""
    if not _NUMBER.fullmatch(text := _plain(cell)):
        return None
    whole, _, fraction = text.partition(mark)
    if _GROUPED[_OTHER_MARK[mark]].fullmatch(whole):
        whole = whole.replace(_OTHER_MARK[mark], "")
    if _OTHER_MARK[mark] in whole + fraction or mark in fraction:
        return None
    return float(f"{whole}.{fraction}" if fraction else whole)


def is_number(cell: str) -> bool:
    return _read(cell, ".") is not None or _read(cell, ",") is not None


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.match(cell))


def is_datum(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or bool(_CLOCK.fullmatch(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only mean as a decimal one: 0,5 shows the comma, but 1,500 nothing."""
    marks = set()
    for cell in cells:
        if "," in cell or ("." in cell and "." not in marks):
            possible = [mark for mark in ".," if _read(cell, mark) is not None]
            marks.update(possible if len(possible) == 1 else [])
    return marks


def number_of(cell: str, mark: str | None) -> float:
    """`mark` is the table's decimal mark, if that is known. It decides only what could be read both ways."""
    readings = {each: value for each in ".," if (value := _read(cell, each)) is not None}
    if not readings:
        raise ValueError(f"{cell!r} is not a number")
    values = sorted(set(readings.values()))
    if len(values) > 1 and mark is None:
        raise ValueError(
            f"{cell!r} may be {values[0]:g} or {values[1]:g}: give --decimal point or --decimal comma"
        )
    value = readings.get(mark or ".", values[0])
    if abs(value) == float("inf"):
        raise ValueError(f"{cell!r} is too large")
    return value


def time_of(cell: str, mark: str | None, order: Order | None) -> float | datetime:
    """A date, or else a number. A clock's reading, h:mm:ss or m:ss.f, is one of seconds."""
    if is_number(cell):
        return number_of(cell, mark)
    if not (clock := _CLOCK.fullmatch(cell)):
        return date_of(cell, order)
    *fields, fraction = clock.groups("")
    if not (fields[-1] or fraction):
        raise ValueError(f"{cell!r} may be hours and minutes or minutes and seconds: write it as h:mm:ss")
    seconds = 0.0
    for field in filter(None, fields):
        seconds = 60 * seconds + float(field)
    return seconds + float(fraction.replace(",", ".") or 0)
