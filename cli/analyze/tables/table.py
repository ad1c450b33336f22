"""Finds the columns of a table in a text file: its encoding, its separator, its header and its rows."""

import csv
import re
from collections import Counter
from itertools import pairwise
from typing import BinaryIO, NamedTuple
from unicodedata import normalize

from ...options.text_files import decoded
from .cells import is_clock, is_date, is_datum, is_missing

_SNIFFED_BYTES, _SNIFFED_LINES = 4096, 60
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_SEPARATORS = "\t", ";", "|", ",", " "  # Of two that fit equally well, the first is taken.
_NO_SEPARATOR = "\0"
_SPREADSHEET_ERROR = re.compile(r"#((?i:N/A)|[A-ZÄÖÜ/0]+[!?])")  # such as #DIV/0!, #NAME? and #WERT!
_COMMA_DECIMAL = re.compile(r"[-+−]?\d+(,\d+)?(e[-+]?\d+)?", re.IGNORECASE)


class Column(NamedTuple):
    heading: str
    cells: list[str]


class Table(NamedTuple):
    lines: list[int]  # the number of each row's line in the file
    columns: list[Column]


def is_text(file: BinaryIO) -> bool:
    origin = file.tell()
    head = file.read(_SNIFFED_BYTES)
    file.seek(origin)
    return bool(head) and not head.startswith(b"NIST_") and not _CONTROLS.search(decoded(head, "replace")[0])


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip(" ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"it is text, but no table: {error}") from error
    return [normalize("NFKC", cell).strip() for cell in cells]


def _separator(lines: list[str], has_rate: bool) -> str:
    """The one that makes most cells of the last lines into data."""
    sample = lines[-_SNIFFED_LINES:]

    def fit(separator: str) -> float:
        return sum(1 if is_datum(c) else -0.25 for line in sample for c in _split(line, separator) if c)

    best = max(_SEPARATORS, key=fit)
    first = next((at for at, line in enumerate(lines) if any(map(is_datum, _split(line, best)))), 0)
    header, data = lines[first - 1] if first else None, [line.strip() for line in lines[first:]]
    if best == "," and all(_COMMA_DECIMAL.fullmatch(line) or is_missing(line) for line in data):
        # 1,5 is two whole numbers, or one with a decimal comma.
        return _NO_SEPARATOR if (has_rate if header is None else len(_split(header, ",")) == 1) else ","
    return best


def read_table(data: bytes, *, has_rate: bool) -> Table:
    """Lines before the data are a title and a header. Empty lines and comments may stand anywhere."""
    numbered = enumerate(re.split(r"\r\n|\r|\n", decoded(data, "replace")[0].rstrip("\x1a")), 1)
    filled = [(number, line) for number, line in numbered if line.strip(' \t,;|"\xa0')]
    lines = [line for _, line in filled if not _is_comment(line)]
    separator = _separator(lines, has_rate)
    rows = [(number, _split(line, separator)) for number, line in filled if not _is_comment(line)]
    shapes = Counter(_shape(cells) for _, cells in rows if any(map(is_datum, cells)))
    if not shapes:
        raise ValueError("it is text, but has no rows of numbers")
    usual = shapes.most_common(1)[0][0]
    start = next(at for at, (_, cells) in enumerate(rows) if _shape(cells) == usual)
    while start and _is_flawed_data(rows[start - 1][1], rows[start - 2][1] if start > 1 else [], usual):
        start -= 1
    above = [cells for _, cells in rows[:start] if len(cells) > usual[-1]]
    # A row of units may follow the names.
    headings = [" ".join(filter(None, words)) for words in zip(*above[-2:], strict=False)]
    body = [(number, cells) for number, cells in rows[start:] if cells not in above]
    width = max(len(headings), Counter(len(cells) for _, cells in body).most_common(1)[0][0])
    for number, cells in body:
        if any(cells[width:]):
            raise ValueError(f"line {number} has {len(cells)} cells, where the others have {width}")
    columns = [
        Column(headings[at] if at < len(headings) else "", [(cells[at:] or [""])[0] for _, cells in body])
        for at in range(width)
    ]
    return Table([number for number, _ in body], _with_dates_joined(columns))


def _is_comment(line: str) -> bool:
    start = line.lstrip(' "')
    return start.startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.match(start)


def _shape(cells: list[str]) -> tuple[int, ...]:
    return tuple(at for at, cell in enumerate(cells) if is_datum(cell))


def _is_flawed_data(cells: list[str], before: list[str], shape: tuple[int, ...]) -> bool:
    """Whether a row above the first whole one is data too, and not a header that has a number for a name."""
    if len(cells) <= shape[-1] or not any(is_datum(cells[at]) for at in shape):
        return False
    return is_datum(cells[shape[0]]) or is_missing(cells[shape[0]]) or len(before) == len(cells)


def _with_dates_joined(columns: list[Column]) -> list[Column]:
    """A column of dates and one of clock times beside it are one."""
    for at, (dates, clocks) in enumerate(pairwise(columns)):
        if is_date(dates.cells[0]) and is_clock(clocks.cells[0]):
            cells = [f"{date} {clock}".strip() for date, clock in zip(dates.cells, clocks.cells, strict=True)]
            return [*columns[:at], Column(dates.heading, cells), *columns[at + 2 :]]
    return columns
