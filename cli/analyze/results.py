"""An analysis's result as a table, as JSON and as a picture."""

import importlib.util
import io
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.user_text import printable

from ..console.messages import Failure, blaming, print_json, print_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")

Row = Mapping[str, Any]


def plot_path(text: str) -> Path:
    """An option's `type`: whatever would spoil the picture is refused before the work is done."""
    path = Path(text)
    if path.suffix.lower() not in _PICTURE_SUFFIXES:
        raise click.BadParameter(f"the name must end in one of {', '.join(_PICTURE_SUFFIXES)}")
    if importlib.util.find_spec("matplotlib") is None:
        raise Failure(path, "plots need the `plot` extra: pip install matplotlib")
    if not path.parent.is_dir():
        raise Failure(path, "its folder does not exist")
    return path


def decibels(amplitude: float) -> float:
    return 20 * math.log10(abs(amplitude))


def draw_bars(axes: "Axes", names: Sequence[str], values: Sequence[float], label: str, form: str) -> None:
    """A bar for each name, from the top down, with its value in the %-format `form`."""
    axes.bar_label(axes.barh(names, values), fmt=form, padding=3)
    axes.set_xlabel(label)
    axes.margins(x=0.6)
    axes.yaxis.set_inverted(True)


@dataclass(frozen=True)
class Findings:
    """`rows` go into the JSON under `noun`, beside `fields`. `columns` maps a heading to its cell's text."""

    title: str
    fields: Row
    noun: str
    rows: Sequence[Row]
    columns: Mapping[str, Callable[[Row], str]]
    draw: Callable[["Figure"], None]
    remark: str = ""

    def show(self, as_json: bool, plot: Path | None) -> None:
        if as_json:
            print_json({**self.fields, self.noun: self.rows})
        else:
            print_text([self.title, *self._table(), *filter(None, [self.remark])])
        if plot:
            self._save(plot)

    def _table(self) -> list[str]:
        if not self.rows:
            return [f"No {self.noun} found."]
        lines = [list(self.columns), *([cell(row) for cell in self.columns.values()] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return ["  ".join(map(str.rjust, line, widths)).rstrip() for line in lines]

    def _save(self, path: Path) -> None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, 5), layout="constrained")
        picture = io.BytesIO()
        figure.suptitle(printable(self.title), parse_math=False, usetex=False)
        self.draw(figure)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # from a file's name
            figure.savefig(picture, format=path.suffix[1:].lower(), dpi=100)
        with blaming(path), open_output(path, overwrite=True) as output:
            output.write(picture.getvalue())
