"""Positions in audio as people type them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

import click

from bitstream.errors import UnsupportedInputError

Number = TypeVar("Number", int, float)

_SYNTAX = re.compile(
    r"(?P<sign>[+-]?)(?P<clock>(?:\d{1,9}:){0,2})(?P<last>\d{1,20}(?:[.,]\d{0,20})?|[.,]\d{1,20})", re.ASCII
)


@dataclass(frozen=True)
class Position:
    """A sample number or a time. `sign` is "+" (after the start), "-" (before the end) or empty."""

    amount: Fraction
    in_seconds: bool
    sign: str = ""

    def row(self, sample_rate: float, origin: int, length: Callable[[], int]) -> int:
        """The row that is meant. A time is rounded down."""
        if self.in_seconds and not sample_rate:
            raise UnsupportedInputError("it states no sample rate: give a sample number instead of a time")
        rows = self.amount * Fraction(sample_rate) if self.in_seconds else self.amount
        return self.place(int(rows), origin, length)

    def place(self, amount: Number, origin: Number, end: Callable[[], Number]) -> Number:
        """As in flac, + counts from `origin`, and - back from the end, which may be dear to find."""
        if self.sign == "-":
            return max(end() - amount, 0)
        return origin + amount if self.sign == "+" else amount


def position(text: str) -> Position:
    """Read `T`, as an option's `type`: a whole number counts samples; a colon or a point makes it a time."""
    parsed = signed_position(text)
    if parsed.sign:
        raise _not_a_position(text)
    return parsed


def signed_position(text: str) -> Position:
    """Like `position`, with an optional + or - in front."""
    match = _SYNTAX.fullmatch(text)
    if match is None:
        raise _not_a_position(text)
    minutes = 0
    for part in match["clock"].split(":")[:-1]:
        minutes = 60 * minutes + int(part)
    amount = 60 * minutes + Fraction(match["last"].replace(",", "."))
    return Position(amount, bool(match["clock"]) or not match["last"].isdigit(), match["sign"])


def _not_a_position(text: str) -> click.BadParameter:
    return click.BadParameter(f"{text!r} is neither a sample number nor a time such as 1:30 or 2.5")
