"""Positions in audio as people type them."""

import re
from dataclasses import dataclass
from fractions import Fraction

import click

_SYNTAX = re.compile(
    r"(?P<sign>[+-]?)(?P<clock>(?:\d{1,9}:){0,2})(?P<last>\d{1,20}(?:[.,]\d{0,20})?|[.,]\d{1,20})", re.ASCII
)


@dataclass(frozen=True)
class Position:
    """A sample number or a time. `sign` is "+" (after the start), "-" (before the end) or empty."""

    amount: Fraction
    in_seconds: bool
    sign: str = ""

    def rows(self, sample_rate: float) -> int:
        """The amount in rows, rounded down and without its sign."""
        if not self.in_seconds:
            return int(self.amount)
        if not sample_rate:
            raise ValueError("it states no sample rate: give a sample number instead of a time")
        return int(self.amount * Fraction(sample_rate))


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
