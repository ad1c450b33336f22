from datetime import datetime

import pytest
from spcodec.analyze.tables.dates import date_of, is_date, order_of


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("1 Mar 2024", "2024-03-01"),
        ("01-MAR-24", "2024-03-01"),
        ("1-Mar-99", "1999-03-01"),
        ("01MAR2024:13:45:00", "2024-03-01 13:45"),
        ("1st March 2024", "2024-03-01"),
        ("Sept. 2, 2024, 12:05 AM", "2024-09-02 00:05"),
        ("March 1 2024 1:45pm", "2024-03-01 13:45"),
        ("2024-Mar-02", "2024-03-02"),
        ("Mar 2024", "2024-03-01"),
        ("2024-03", "2024-03-01"),
        ("Fri, 01 Mar 2024 13:45:00 GMT", "2024-03-01 13:45Z"),
        ("01/Mar/2024:13:45:00 -0500", "2024-03-01 18:45Z"),
        ("2024-03-01T13:45:00,5+01:00", "2024-03-01 12:45:00.5Z"),
        ("2024-03-01 13:45 UTC+01:00", "2024-03-01 12:45Z"),
        ("13.03.2024", "2024-03-13"),
        ("3/13/24 7:00", "2024-03-13 07:00"),
    ],
)
def test_a_date_with_one_meaning_is_read(cell, meant):
    assert date_of(cell, order_of([cell])) == datetime.fromisoformat(meant)


@pytest.mark.parametrize(
    "cells",
    ["01/02/2024", "13/02/24", "13/02/2024,02/13/2024", "Mar-24", "1 Okt 2024", "2024-03-01 13:45 CST"],
)
def test_any_other_date_is_refused_and_not_taken_for_text(cells):
    column = cells.split(",")
    assert is_date(column[0])
    with pytest.raises(ValueError, match="no time that can be read with certainty"):
        date_of(column[0], order_of(column))
