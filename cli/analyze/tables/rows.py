"""Cuts a text into rows of cells, by the separator that suits it."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple
from unicodedata import normalize

from .cells import is_datum, is_missing
from .dates import with_dates_quoted

_SNIFFED_LINES = 60
_SEPARATORS = "\t", ";", "|", ",", " "  # Of two that fit equally well, the first is taken.
_NO_SEPARATOR = "\0"
_SPREADSHEET_ERROR = re.compile(r"#((?i:N/A)|[A-ZÄÖÜ/0]+[!?])")  # such as #DIV/0!, #NAME? and #WERT!
_COMMA_DECIMAL = re.compile(r"[-+−]?\d+(,\d+)?(e[-+]?\d+)?", re.IGNORECASE)
_EMPTY_CELL = '""'  # how a table of one column writes a missing value

# Only a quote that opens a cell and one that closes it hold a line break: not an inch or a ditto mark.
_QUOTED_CELL = r'(?<![^\t;|, \n])"(?![\t;|,\n])(?:[^"]|"")*+"(?![^\t;|, \n])'
_RECORD = re.compile(rf"(?: *+(?:#(?!N/A)|%|//).*|(?:{_QUOTED_CELL}|.)*+)\n")


class Row(NamedTuple):
    line: int  # where it starts in the file, from 1
    place: int  # among all rows, the empty ones too
    cells: list[str]


def read_rows(text: str, *, has_rate: bool) -> list[Row]:
    """All but the empty rows and the comments."""
    records = [
        (line, place, record) for place, (line, record) in enumerate(_records(text)) if _has_cells(record)
    ]
    separator = _separator([record for _, _, record in records], has_rate)
    return [Row(line, place, _split(record, separator)) for line, place, record in records]


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Each row's line number and text. A line break between quotes becomes a space."""
    line = 1
    for record in _RECORD.findall(re.sub(r"\r\n?", "\n", text) + "\n"):
        yield line, record[:-1].replace("\n", " ")
        line += record.count("\n")


def _has_cells(record: str) -> bool:
    start = record.lstrip(' "')
    if start.startswith(("#", "%", "//")):
        return bool(_SPREADSHEET_ERROR.match(start))
    return record == _EMPTY_CELL or bool(record.strip(' \t,;|"\xa0'))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = with_dates_quoted(line.replace("\t", " ").strip(" "))
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"it is text, but no table: {error}") from error
    return [normalize("NFKC", cell).strip() for cell in cells]


def _separator(lines: list[str], has_rate: bool) -> str:
    best = _best_separator(lines[-_SNIFFED_LINES:])
    if best != ",":
        return best
    first = next((at for at, line in enumerate(lines) if any(map(is_datum, _split(line, ",")))), 0)
    data = (line.strip(' \t"') for line in lines[first:])
    if not all(_COMMA_DECIMAL.fullmatch(line) or is_missing(line) for line in data):
        return ","
    # 1,5 is two whole numbers, or one with a decimal comma.
    is_one_column = len(_split(lines[first - 1], ",")) == 1 if first else has_rate
    return _NO_SEPARATOR if is_one_column else ","


def _best_separator(lines: list[str]) -> str:
    """The first that cuts most lines cleanly, or else the one that leaves most data and fewest lumps."""
    scores = {}
    for separator in _SEPARATORS:
        clean = scores[separator] = 0
        for line in lines:
            cells = _split(line, separator)
            data = sum(map(is_datum, cells))
            lumps = sum(_is_lump(cell, separator) for cell in cells)
            clean += data > 1 and not lumps
            scores[separator] += data - lumps
        if 2 * clean > len(lines):
            return separator
    return max(scores, key=scores.__getitem__)


def _is_lump(cell: str, separator: str) -> bool:
    """Whether a cell looks like several, which another separator would part."""
    if not cell or is_datum(cell):
        return False
    others = set(_SEPARATORS) - {separator, " "}
    return not others.isdisjoint(cell) or all(map(is_datum, cell.split()))
