"""The times and values in a table."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TypeVar

import numpy as np

from bitstream.array_types import Array

from ...console.units import counted
from ...options.times import Position
from .cells import decimal_marks, is_datum, is_missing, is_number, number_of, time_of
from .table import Column, Table, read_table

Cell = TypeVar("Cell")

_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days", "jd", "mjd"], 86400.0),
    **dict.fromkeys(["yr", "year", "years"], 365.25 * 86400),
}
_TIME_WORDS = {"t", "time", "times", "timestamp", "date", "datetime", "elapsed", "epoch", "seconds"}
_DAY_NUMBERS = 25_000, 70_000  # of recent dates, in spreadsheets and as modified Julian days
_COUNTER_WORDS = {"index", "id", "row", "no", "unnamed"}


@dataclass(frozen=True)
class Series:
    """`times` are seconds since the table's earliest, and rise. `start` rows come before them."""

    times: Array
    values: Array
    heading: str
    missing: int  # rows that were left out, for want of a value
    start: int = 0

    def between(self, skip: Position | None, until: Position | None) -> "Series":
        start = self._locate(skip, 0) if skip else 0
        stop = self._locate(until, start) if until else len(self.times)
        return replace(self, times=self.times[start:stop], values=self.values[start:stop], start=start)

    def _locate(self, position: Position, origin: int) -> int:
        if not position.in_seconds:
            return position.row(0, origin, lambda: len(self.times))
        last = len(self.times) - 1
        time = position.place(float(position.amount), self.times[min(origin, last)], lambda: self.times[last])
        return int(np.searchsorted(self.times, time))


def read_series(data: bytes, sample_rate: float | None, channel: int | None, decimal: str | None) -> Series:
    """`channel` counts the columns of values from 1. A ValueError says what is wrong, and on which line."""
    table = read_table(data, has_rate=sample_rate is not None)
    columns = [
        c for c in table.columns if 2 * sum(map(is_datum, c.cells)) > sum(not is_missing(x) for x in c.cells)
    ]
    if len(columns) > (1 if sample_rate else 2) and _is_counter(columns[0], any(c.heading for c in columns)):
        del columns[0]
    marks = {decimal} if decimal else decimal_marks(cell for column in columns for cell in column.cells)
    # Without a sign of commas anywhere, 1.500 has a decimal point.
    has_commas = any("," in cell and is_number(cell) for column in columns for cell in column.cells)
    mark = marks.pop() if len(marks) == 1 else None if has_commas else "."
    clock = _time_column(columns, sample_rate)
    chosen = _value_column([column for column in columns if column is not clock], channel)
    rows = [row for row, cell in enumerate(chosen.cells) if not is_missing(cell)]
    values = np.array(_parsed(table, chosen, rows, lambda cell: number_of(cell, mark)))
    if clock:
        times = _seconds(table, clock, rows, mark)
    else:
        _check_no_gaps(table)
        times = (np.array(rows) - rows[0]) / (sample_rate or 1)
    order = np.argsort(times, kind="stable")
    return Series(times[order], values[order], chosen.heading, len(chosen.cells) - len(rows))


def _words(column: Column) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.heading).lower())


def _is_counter(column: Column, has_header: bool) -> bool:
    """The row numbers that pandas and spreadsheets put first."""
    is_named_so = has_header and set(_words(column)) <= _COUNTER_WORDS
    return is_named_so and all(cell.isdigit() for cell in column.cells)


def _holds_dates(column: Column) -> bool:
    return not is_number(next(filter(is_datum, column.cells)))


def _time_column(columns: list[Column], sample_rate: float | None) -> Column | None:
    named = [*filter(_holds_dates, columns), *(c for c in columns if _TIME_WORDS.intersection(_words(c)))]
    if sample_rate:
        if named and len(columns) > 1:
            raise ValueError("it has a column of times, so leave out --sample-rate")
        return None
    if len(columns) < 2:
        raise ValueError("it has one column of numbers and no times: give --sample-rate")
    return [*named, *columns][0]


def _value_column(columns: list[Column], channel: int | None) -> Column:
    columns = [column for column in columns if not _holds_dates(column)]
    if not columns:
        raise ValueError(
            "no column besides the times holds plain numbers: remove any units or words from them"
        )
    if (channel or 1) > len(columns) or (channel is None and len(columns) > 1):
        names = ", ".join(f"{at} {column.heading}".strip() for at, column in enumerate(columns, 1))
        raise ValueError(
            f"it has {counted(len(columns), 'column')} of values ({names}): choose with --channel"
        )
    return columns[(channel or 1) - 1]


def _parsed(table: Table, column: Column, rows: list[int], parse: Callable[[str], Cell]) -> list[Cell]:
    cells = []
    for row in rows:
        try:
            cells.append(parse(column.cells[row]))
        except ValueError as error:
            raise ValueError(f"line {table.lines[row]}: {error}") from error
    return cells


def _check_no_gaps(table: Table) -> None:
    """Without times, an empty line may be a missing sample, which would shift all later ones."""
    steps = np.diff(table.lines)
    if len(set(steps)) > 1:
        line = table.lines[int((steps > steps.min()).argmax())] + 1
        raise ValueError(
            f"line {line} has no value, and no times say if one is missing: delete it, or write NaN"
        )


def _seconds(table: Table, column: Column, rows: list[int], mark: str | None) -> Array:
    times = _parsed(table, column, rows, lambda cell: time_of(cell, mark))
    seconds, first = [], times[0]
    for row, time in zip(rows, times, strict=True):
        if (
            isinstance(time, datetime)
            and isinstance(first, datetime)
            and bool(time.tzinfo) == bool(first.tzinfo)
        ):
            seconds.append((time - first).total_seconds())
        elif isinstance(time, datetime) or isinstance(first, datetime):
            raise ValueError(
                f"line {table.lines[row]}: {column.cells[row]!r} is another kind of time than "
                f"{column.cells[rows[0]]!r}: give all a date and a time zone, or none"
            )
        else:
            seconds.append(time - first)
    steps = np.diff(seconds)
    is_clock = _holds_dates(column) and not isinstance(first, datetime)
    is_named = _holds_dates(column) or {*_TIME_WORDS, *_SECONDS}.intersection(_words(column))
    if steps.min(initial=0) < 0 < steps.max(initial=0) and (is_clock or not is_named):
        line = table.lines[rows[int((steps < 0).argmax()) + 1]]
        cure = "add dates" if is_clock else "sort them, call their column 'time', or give --sample-rate"
        raise ValueError(f"the times go back on line {line}: {cure}")
    units = [] if _holds_dates(column) else [_SECONDS[word] for word in _words(column) if word in _SECONDS]
    if (
        not units
        and all(isinstance(time, float) and _DAY_NUMBERS[0] < time < _DAY_NUMBERS[1] for time in times)
        and not is_clock
    ):
        raise ValueError(
            f"times such as {column.cells[rows[0]]} may be seconds or a spreadsheet's dates: "
            "head their column 'time (s)' or 'time (days)'"
        )
    return np.asarray((np.array(seconds) - min(seconds)) * [1.0, *units][-1])
