"""Dates in the cells of a table. A form that can be read in two ways is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}[.,]?\s)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_NAMES = "|".join(_MONTH_NUMBERS)
_MONTH = rf"(?P<month>{_NAMES})\.?"
_YEAR = r"(?P<year>\d{4})"
_GAP = r"[-/\s]{0,2}"
# Any words may follow a clock, so that an unknown zone is refused by name. None may hold a separator.
_ZONE = r"(?:[-+][\d:]{2,5}|\s[-+]\d\d:?\d\d)?(?:\s?[a-z(\[][^\s,;|]{0,40}+){0,4}"
_CLOCK = rf"(?:(?:T|:|,?\s{{1,3}})(?P<clock>\d\d?(?::\d\d?){{1,3}}(?:[.,]\d+)?)(?P<zone>{_ZONE}))?"
_FORMS = [
    re.compile(_WEEKDAY + form + _CLOCK, re.IGNORECASE)
    for form in (
        rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"{_YEAR}[-/](?P<month>\d\d?)",
        r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
        rf"{_DAY}{_GAP}{_MONTH},?{_GAP}(?P<year>\d{{4}}|\d\d)",
        rf"{_MONTH}{_GAP}{_DAY}[-/,\s]\s?{_YEAR}",
        rf"{_YEAR}{_GAP}{_MONTH}(?:{_GAP}{_DAY})?",
        rf"{_MONTH}{_GAP}{_YEAR}",
        # These two are known only to be refused: a month in another language, and Mar-24.
        rf"{_DAY}[-/\s](?P<month>[^\W\d]{{3,9}})\.?[-/\s](?P<year>\d{{4}}|\d\d)",
        rf"{_MONTH}[-\s]{{1,2}}\d\d?",
    )
]
_SPACED_DATE = re.compile(
    rf"(?<![^ ])(?:\d\d? (?:{_NAMES})|(?:{_NAMES}) \d\d?,?) \d{{4}}(?![^ ])",
    re.IGNORECASE,
)
_HALF_DAYS = {"AM": 0, "PM": 12}
_FIRST_SHORT_YEAR = 1969  # as in POSIX: 69 is 1969, and 68 is 2068

DAY_FIRST = "first", "second"  # the groups that hold the day and the month
MONTH_FIRST = "second", "first"
Order = tuple[str, str]


def _parts(cell: str) -> dict[str, str] | None:
    for form in _FORMS:
        if match := form.fullmatch(cell):
            return match.groupdict("")
    return None


def is_date(cell: str) -> bool:
    """Also of the forms that `date_of` refuses."""
    return _parts(cell) is not None


def is_half_day(cell: str) -> bool:
    return cell.upper() in _HALF_DAYS


def with_dates_quoted(line: str) -> str:
    """Keeps 1 Mar 2024 in one cell where spaces separate the cells."""
    return line if '"' in line else _SPACED_DATE.sub(r'"\g<0>"', line)


def order_of(cells: Iterable[str]) -> Order | None:
    """How a column means 01/02/2024, if a day above 12 shows it."""
    orders = set()
    for parts in filter(None, map(_parts, cells)):
        if "first" not in parts:
            continue
        # 13/02/24 may also start with the year.
        if int(parts["first"]) > 12 and len(parts["year"]) == 4:
            orders.add(DAY_FIRST)
        if int(parts["second"]) > 12:
            orders.add(MONTH_FIRST)
    return orders.pop() if len(orders) == 1 else None


def date_of(cell: str, order: Order | None) -> datetime:
    if parts := _parts(cell):
        if "first" in parts and order:
            parts["day"], parts["month"] = (parts[group] for group in order)
        with suppress(KeyError, ValueError):
            return datetime.combine(_day(parts), _time(parts["clock"] or "0:00", parts["zone"]))
    raise ValueError(
        f"{cell!r} is no time that can be read with certainty: write seconds, or 2024-01-31 13:45:00"
    )


def _day(parts: dict[str, str]) -> date:
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    month = parts["month"].lower()
    return date(year, int(month) if month.isdigit() else _MONTH_NUMBERS[month], int(parts.get("day") or 1))


def _time(clock: str, zone: str) -> time:
    hours, _, rest = clock.partition(":")
    hour = int(hours)
    zone = zone.upper().replace(" ", "")
    if is_half_day(zone[:2]):
        hour = hour % 12 + _HALF_DAYS[zone[:2]]
        zone = zone[2:]
    zone = re.sub("UTC|GMT", "Z", zone).replace("Z+", "+").replace("Z-", "-")
    return time.fromisoformat(f"{hour:02}:{rest}{zone}")
