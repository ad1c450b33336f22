"""A table of ten times the size may cost ten times as much, and not a hundred times."""

import tracemalloc

import pytest
from spcodec.analyze.tables import rows
from spcodec.analyze.tables.series import read_series


def data_rows(count):
    return "".join(f"{time},{time % 7}.5\n" for time in range(count))


TABLES = {
    "title lines": lambda count: "".join(f"note {n},text\n" for n in range(count)) + data_rows(count),
    "a long title": lambda count: "name," * count + "\n" + data_rows(count),
    "line breaks": lambda count: '"title' + "\n" * count + '"\n' + data_rows(count),
}


def cost(text, monkeypatch):
    """How often cells are compared or hashed, and the peak of memory."""
    looks = 0

    class Cell(str):
        def __eq__(self, other):
            nonlocal looks
            looks += 1
            return super().__eq__(other)

        def __hash__(self):
            nonlocal looks
            looks += 1
            return super().__hash__()

    with monkeypatch.context() as patch:
        split = rows._split
        patch.setattr(rows, "_split", lambda *arguments: list(map(Cell, split(*arguments))))
        tracemalloc.start()
        try:
            series = read_series(text.encode(), None, None, None)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert series.values[:2].tolist() == [0.5, 1.5]
    return looks, peak


@pytest.mark.parametrize("kind", TABLES)
def test_the_cost_of_a_table_grows_with_its_size(kind, monkeypatch):
    small, large = (cost(TABLES[kind](count), monkeypatch) for count in (80, 800))
    assert large[0] < 15 * small[0]
    assert large[1] < 15 * small[1]
