"""What the papers' experiments are given, and how they print their results."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
import numpy.typing as npt


@dataclass(frozen=True)
class Settings:
    runs: int | None
    """Monte Carlo runs for each figure. None leaves the number to the experiment."""
    seed: int
    plots: Path | None
    """The folder to draw into, if plots are wanted."""
    audio: Path | None = None
    """A folder of music, for the experiment that predicts it."""


@dataclass(frozen=True)
class Estimate:
    """A mean over independent runs, and its standard error."""

    mean: float
    error: float

    @classmethod
    def of(cls, outcomes: npt.ArrayLike) -> "Estimate":
        values = np.asarray(outcomes, dtype=np.float64)
        return cls(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))

    def __str__(self) -> str:
        """Three significant digits of the mean, and the error to the same place."""
        sized = self.mean != 0 and math.isfinite(self.mean)
        places = max(0, 2 - math.floor(math.log10(abs(self.mean)))) if sized else 2
        return f"{self.mean:.{places}f} ± {self.error:.{places}f}"

    def beside(self, published: float | None) -> str:
        """Ours ± its standard error, then in brackets the published figure and our gap to it."""
        if published is None:
            return str(self)
        gap = f", {self.mean / published - 1:+.0%}" if published else ""
        return f"{self} ({published:g}{gap})"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table whose columns also line up in a terminal."""
    lines = [header, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    click.echo(f"### {title}\n")
    for line in lines:
        click.echo(f"| {' | '.join(cell.ljust(width) for cell, width in zip(line, widths, strict=True))} |")
    click.echo()
