"""One bar for a whole run. Imported only when there is a terminal to draw on."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console, RenderableType
from rich.constrain import Constrain
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
    TransferSpeedColumn,
)
from rich.table import Column

from sparsecodec.pipeline.jobs.run_progress import Show
from sparsecodec.pipeline.user_text import printable

from .units import size_text

_HEADER_BYTES = 1 << 14  # They pass before the coder is even loaded, and say nothing of its speed.


def _console() -> Console:
    return Console(stderr=True, soft_wrap=True)


class _Bar(Progress):
    def get_renderables(self) -> Iterable[RenderableType]:
        """Leaves room for the terminal's ^C, which would wrap the line and keep it from being erased."""
        yield Constrain(self.make_tasks_table(self.tasks), _console().width - 3)


@contextmanager
def progress_bar() -> Iterator[Show]:
    """Gives a function that shows a label, the bytes done and the bytes in all. Other lines go above."""
    console = _console()
    whole = Column(no_wrap=True)
    bar = _Bar(
        TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
        BarColumn(bar_width=None, table_column=Column(ratio=1)),
        TaskProgressColumn(table_column=whole, text_format_no_percentage="{task.fields[amount]}"),
        TransferSpeedColumn(table_column=whole),
        TimeRemainingColumn(table_column=whole),
        console=console,
        transient=True,
        expand=True,
        redirect_stdout=False,
        refresh_per_second=5,
        disable=not console.is_interactive,
    )
    task = bar.add_task("", total=None, amount="")

    def show(label: str, done: int, total: int | None) -> None:
        if done < _HEADER_BYTES and done != total:
            done = 0
        bar.update(task, description=printable(label), completed=done, total=total, amount=size_text(done))

    bar.start()
    try:
        yield show
    finally:
        with suppress(OSError):  # After SIGHUP the terminal is gone.
            bar.stop()
