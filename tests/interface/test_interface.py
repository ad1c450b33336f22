"""A program written against a release works in every later one."""

from pathlib import Path

import pytest

from tests.interface.listing import all_facts, breaks, name_facts


@pytest.mark.parametrize(
    "listing", sorted(Path(__file__).parent.glob("release-*.txt")), ids=lambda path: path.stem
)
def test_all_that_was_released_is_still_there(listing):
    assert breaks(set(listing.read_text().splitlines()), set(all_facts())) == []


@pytest.mark.parametrize(
    ("later", "is_a_break"),
    [
        (lambda file, start=0, stop=None, *, threads=1: 0, False),
        (lambda file=None, start=0: 0, False),
        (lambda file: 0, True),
        (lambda file, stop=None, start=0: 0, True),
        (lambda file, start: 0, True),
        (lambda file, *, start=0: 0, True),
        (lambda path, start=0: 0, True),
        (lambda file, start=0, *, threads: 0, True),
    ],
)
def test_adding_passes_and_removing_or_reordering_fails(later, is_a_break):
    released = set(name_facts("read", lambda file, start=0: 0))
    assert bool(breaks(released, set(name_facts("read", later)))) == is_a_break
