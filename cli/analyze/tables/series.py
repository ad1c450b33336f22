"""The times and values in a table."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import TypeVar

import numpy as np

from bitstream.array_types import Array

from ...console.units import counted
from ...options.times import Position
from .cells import decimal_marks, is_datum, is_missing, is_number, number_of, time_of
from .dates import order_of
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
    values: Array  # NaN where one is missing
    heading: str
    missing: int  # rows without a value, also those that have no time either
    summary_lines: list[int]  # of the totals below the data, which are left out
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
    columns = list(filter(_holds_data, table.columns))
    has_header = any(column.heading for column in columns)
    if len(columns) > (1 if sample_rate else 2) and _is_counter(columns[0], has_header):
        del columns[0]
    mark = decimal or _decimal_mark([cell for column in columns for cell in column.cells])
    clock = _time_column(columns, sample_rate)
    chosen = _value_column([column for column in columns if column is not clock], channel)
    rows = list(range(len(table.rows)))
    values = np.array(_parsed(table, chosen, rows, partial(_value_of, mark=mark)))
    missing = int(np.isnan(values).sum())
    if clock:
        rows = [row for row in rows if not np.isnan(values[row]) or _marks_time(table, clock, row)]
        times = _seconds(table, clock, rows, mark)
    else:
        _check_no_gaps(table)
        times = np.array(rows) / (sample_rate or 1)
    order = np.argsort(times, kind="stable")
    summary_lines = [row.line for row in table.summaries]
    return Series(times[order], values[rows][order], chosen.heading, missing, summary_lines)


def _holds_data(column: Column) -> bool:
    filled = [cell for cell in column.cells if not is_missing(cell)]
    return 2 * sum(map(is_datum, filled)) > len(filled)


def _decimal_mark(cells: list[str]) -> str | None:
    marks = decimal_marks(cells)
    if len(marks) == 1:
        return marks.pop()
    # Without a sign of commas anywhere, 1.500 has a decimal point.
    return None if any("," in cell and is_number(cell) for cell in cells) else "."


def _value_of(cell: str, mark: str | None) -> float:
    return np.nan if is_missing(cell) else number_of(cell, mark)


def _marks_time(table: Table, clock: Column, row: int) -> bool:
    """Whether a row without a value has a time. A lone last cell may be the start of one, cut short."""
    is_cut = row == len(table.rows) - 1 and len(table.rows[row].cells) == 1
    return is_datum(clock.cells[row]) and not is_cut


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
            raise ValueError(f"line {table.rows[row].line}: {error}") from error
    return cells


def _check_no_gaps(table: Table) -> None:
    """Without times, an empty line may be a missing sample, which would shift all later ones."""
    steps = np.diff([row.place for row in table.rows])
    if len(set(steps)) > 1:
        line = table.rows[int((steps > steps.min()).argmax()) + 1].line - 1
        raise ValueError(
            f"line {line} has no value, and no times say if one is missing: delete it, or write NaN"
        )


def _seconds(table: Table, column: Column, rows: list[int], mark: str | None) -> Array:
    """Since the earliest."""
    times = _parsed(table, column, rows, partial(time_of, mark=mark, order=order_of(column.cells)))
    for row, time in zip(rows, times, strict=True):
        if _kind(time) != _kind(times[0]):
            raise ValueError(
                f"line {table.rows[row].line}: {column.cells[row]!r} is another kind of time than "
                f"{column.cells[rows[0]]!r}: give all a date and a time zone, or none"
            )
    if dates := [time for time in times if isinstance(time, datetime)]:
        earliest = min(dates)
        return np.array([(date - earliest).total_seconds() for date in dates])
    numbers = np.array(times)
    _check_one_direction(table, column, rows, numbers)
    return np.asarray((numbers - numbers.min()) * _unit(column, numbers))


def _kind(time: float | datetime) -> str:
    if not isinstance(time, datetime):
        return "number"
    return "date with a zone" if time.tzinfo else "date"


def _check_one_direction(table: Table, column: Column, rows: list[int], times: Array) -> None:
    """A clock may have passed midnight, and a column without a name may hold no times at all."""
    steps = np.diff(times)
    if not steps.min(initial=0) < 0 < steps.max(initial=0):
        return
    cause = f"the times go back on line {table.rows[rows[int((steps < 0).argmax()) + 1]].line}"
    if _holds_dates(column):
        raise ValueError(f"{cause}: add dates")
    if {*_TIME_WORDS, *_SECONDS}.isdisjoint(_words(column)):
        raise ValueError(f"{cause}: sort them, call their column 'time', or give --sample-rate")


def _unit(column: Column, times: Array) -> float:
    """In seconds."""
    if _holds_dates(column):
        return 1.0
    if units := [_SECONDS[word] for word in _words(column) if word in _SECONDS]:
        return units[-1]
    if _DAY_NUMBERS[0] < times.min() and times.max() < _DAY_NUMBERS[1]:
        raise ValueError(
            f"times such as {next(filter(is_datum, column.cells))} may be seconds or a spreadsheet's dates: "
            "head their column 'time (s)' or 'time (days)'"
        )
    return 1.0
