"""What one cell of a table says: a number, a time, or that a value is missing."""

import re
from collections.abc import Iterable
from datetime import datetime

_MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?![\d:]))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?(?:[T\s]\s*(\d\d?)(:.*))?", re.IGNORECASE)
_OTHER_DATE = re.compile(
    r"\d\d?([-/.])\d\d?\1(\d\d|\d{4})\b.*|(\d\d?[-\s])?[^\W\d]{3,9}[-\s.,]+[\d\s,]*\d\d\b.*"
)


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


def is_date(cell: str) -> bool:
    """Also of the forms that `time_of` refuses."""
    return not is_number(cell) and bool(_YEAR_FIRST.fullmatch(cell) or _OTHER_DATE.fullmatch(cell))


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


def time_of(cell: str, mark: str | None) -> float | datetime:
    """A date, or else a number. A clock's reading, h:mm:ss or m:ss.f, is one of seconds."""
    if is_number(cell):
        return number_of(cell, mark)
    if clock := _CLOCK.fullmatch(cell):
        first, second, third, fraction = clock.groups()
        if not (third or fraction):
            raise ValueError(f"{cell!r} may be hours and minutes or minutes and seconds: write it as h:mm:ss")
        whole = 60 * int(first) + int(second)
        return (60 * whole + int(third) if third else whole) + float((fraction or "0").replace(",", "."))
    if date := _YEAR_FIRST.fullmatch(cell):
        year, month, day, hour, rest = date.groups()
        rest = (rest or ":00").upper().replace("UTC", "Z").replace(" ", "")
        try:
            return datetime.fromisoformat(f"{year}-{month:0>2}-{day or 1:0>2}T{hour or 0:0>2}{rest}")
        except ValueError:
            pass
    raise ValueError(
        f"{cell!r} is no time that can be read with certainty: write seconds, or 2024-01-31 13:45:00"
    )
