"""Finds the header and the columns of a table in a text file."""

import codecs
import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from sparsecodec.containers.byte_view import View
from sparsecodec.containers.detect import identify_instrument
from sparsecodec.containers.tags.text import marked_encoding

from .cells import is_clock, is_datum, is_missing
from .dates import is_date, is_half_day
from .rows import Row, read_rows

_SNIFFED_BYTES = 4096
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")  # as in a capture of a serial console
_CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19\x1b-\x1f]")
_SUMMARY_LABEL = re.compile(r"((grand )?totals?|sum|mean|average|median|min|max):?", re.IGNORECASE)
_MOST_RARE_COLUMNS = 64  # that most rows lack. Unbounded, one long title would widen every row.


class Column(NamedTuple):
    heading: str
    cells: list[str]


class Table(NamedTuple):
    rows: list[Row]
    columns: list[Column]
    summaries: list[Row]  # the rows of totals below the data


def is_text(file: BinaryIO) -> bool:
    origin = file.tell()
    head = file.read(_SNIFFED_BYTES)
    file.seek(origin)
    if identify_instrument(View.of(head), None):  # An EDF starts with kilobytes of text.
        return False
    return not head.startswith((b"NIST_", b"\0")) and not _CONTROLS.search(_text_of(head))


def _text_of(data: bytes) -> str:
    """A logger that loses power leaves NULs. Those inside spoil their cell, so that no two halves join."""
    return _COLOUR_CODE.sub("", _decoded(data)).rstrip("\0\x1a").replace("\0", "\ufffd")


def _decoded(data: bytes) -> str:
    """In the encoding that its mark names, or UTF-8, or else the code page of Windows."""
    if encoding := marked_encoding(data):
        return data.decode(encoding, "replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def read_table(data: bytes, *, has_rate: bool) -> Table:
    """Lines before the data are a title and a header. Empty lines and comments may stand anywhere."""
    text = _text_of(data)
    if not text.strip():
        raise ValueError("it is empty")
    rows = read_rows(text, has_rate=has_rate)
    shapes = Counter(filter(None, map(_shape, rows)))
    if not shapes:
        raise ValueError("it is text, but has no rows of numbers")
    usual = shapes.most_common(1)[0][0]
    start = next(at for at, row in enumerate(rows) if _shape(row) == usual)
    while start and _is_flawed_data(rows, start - 1, usual):
        start -= 1
    above = [row.cells for row in rows[:start] if len(row.cells) > usual[-1]]
    # A row of units may follow the names.
    headings = [" ".join(filter(None, words)) for words in zip(*above[-2:], strict=False)]
    headers = set(map(tuple, above))  # Files that were joined repeat them.
    body = [row for row in rows[start:] if tuple(row.cells) not in headers]
    stop = len(body)
    while stop > 1 and _is_summary(body[stop - 1], body[0]):
        stop -= 1
    columns = _columns(body[:stop], headings)
    columns = _joined(columns, is_date, is_clock)
    return Table(body[:stop], _joined(columns, is_date, is_half_day), body[stop:])


def _is_summary(row: Row, first: Row) -> bool:
    """A column that labels every row with such a word, as in `mean,12:00,3.5`, marks no summary."""
    return _has_summary_label(row) and not _has_summary_label(first)


def _has_summary_label(row: Row) -> bool:
    return bool(_SUMMARY_LABEL.fullmatch(next(filter(None, row.cells), "")))


def _shape(row: Row) -> tuple[int, ...]:
    return tuple(at for at, cell in enumerate(row.cells) if is_datum(cell))


def _is_flawed_data(rows: list[Row], at: int, shape: tuple[int, ...]) -> bool:
    """Whether a row above the first whole one is data too, and not a header that has a number for a name."""
    cells = rows[at].cells
    before = rows[at - 1].cells if at else []
    if all(map(is_missing, cells)):
        return True
    if len(cells) <= shape[-1]:
        # A time without a value may lack its separator too. With no header, it may be a count of rows.
        is_in_table = len(before) > shape[-1] or any(map(is_datum, before[:1]))
        return is_in_table and all(map(is_datum, cells))
    if not any(is_datum(cells[column]) for column in shape):
        return False
    return is_datum(cells[shape[0]]) or is_missing(cells[shape[0]]) or len(before) == len(cells)


def _columns(body: list[Row], headings: list[str]) -> list[Column]:
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    width = max(usual, min(len(headings), usual + _MOST_RARE_COLUMNS))
    columns = [Column(heading, []) for heading in _padded(headings, width)]
    for row in body:
        if any(row.cells[width:]):
            raise ValueError(f"line {row.line} has {len(row.cells)} cells, where the others have {width}")
        for column, cell in zip(columns, _padded(row.cells, width), strict=True):
            column.cells.append(cell)
    return columns


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _joined(
    columns: list[Column], is_left: Callable[[str], bool], is_right: Callable[[str], bool]
) -> list[Column]:
    """Makes one column of two neighbours, such as dates and clock times."""
    for at, (left, right) in enumerate(pairwise(columns)):
        if is_left(next(filter(None, left.cells), "")) and is_right(next(filter(None, right.cells), "")):
            cells = [" ".join(pair).strip() for pair in zip(left.cells, right.cells, strict=True)]
            return [*columns[:at], Column(left.heading, cells), *columns[at + 2 :]]
    return columns
