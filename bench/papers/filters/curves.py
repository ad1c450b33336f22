"""Plots of mean squared error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy.typing as npt

from bench.papers.report import Estimate, print_table


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    x: Sequence[float]
    curves: Mapping[str, npt.ArrayLike]


def print_panel(
    title: str, x_label: str, x: Sequence[float], errors: Mapping[str, Sequence[Estimate]], runs: int
) -> Panel:
    """Print each curve as a row of a table, and return the means for `draw`."""
    rows = [[name, *map(str, row)] for name, row in errors.items()]
    print_table(f"{title}, {runs} runs", [x_label, *map(str, x)], rows)
    return Panel(title, x_label, x, {name: [cell.mean for cell in row] for name, row in errors.items()})


def draw(path: Path, panels: Sequence[Panel]) -> None:
    """Side by side. Every panel has the same curves, which one legend names."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2.5 + 4.5 * len(panels), 4.2), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for name, errors in panel.curves.items():
            axes.semilogy(panel.x, errors, label=name, linewidth=1.3, marker="o" if len(panel.x) < 10 else "")
        axes.set(title=panel.title, xlabel=panel.x_label, ylabel="mean squared error of the coefficients")
        axes.grid(alpha=0.3, which="both")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=90)
