"""`python -m bench startup`: whole processes on one second of CD audio, beside one that imports numpy."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click

from bench.timing.process_cost import measured, read_cost
from corpus.signals import SAMPLE_RATE, music, wav_bytes

_YARDSTICK = ["-c", "import numpy"]


def _cost(arguments: Sequence[str], folder: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes of Python with these arguments."""
    cache = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(folder / "cache"))
    environment = {**os.environ, **cache, "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    command = measured(arguments, folder / "cost")
    subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True)
    return read_cost(folder / "cost")


def _report(
    name: str, arguments: Sequence[str], folder: Path, repeats: int, *, is_first: bool = False
) -> None:
    runs = []
    if not is_first:
        _cost(arguments, folder)
    for _ in range(repeats):
        if is_first:
            shutil.rmtree(folder / "cache", ignore_errors=True)
        seconds, peak = _cost(arguments, folder)
        yardstick = median(_cost(_YARDSTICK, folder)[0] for _ in range(9 if is_first else 1))
        runs.append((seconds, seconds / yardstick, peak))
    seconds, ratio, peak = map(median, zip(*runs, strict=True))
    click.echo(f"| {name} | {seconds:.2f} | {ratio:.1f} | {peak:.0f} |")


@click.command()
@click.option(
    "--repeat", default=15, show_default=True, type=click.IntRange(min=1), help="Runs of each process."
)
def command(repeat: int) -> None:
    """CPU time and memory of a whole process on one second of CD audio. Each figure is a median."""
    with TemporaryDirectory() as scratch:
        folder, program = Path(scratch), ["-m", "spcodec"]
        (folder / "a.wav").write_bytes(wav_bytes(music(SAMPLE_RATE)))
        click.echo("| process | CPU seconds | ÷ `import numpy` | peak MB |\n| --- | ---: | ---: | ---: |")
        _report(
            "the first `encode`, which compiles",
            [*program, "encode", "-qf", "a.wav"],
            folder,
            min(repeat, 3),
            is_first=True,
        )
        for preset in "light", "fast", "normal":
            _report(f"`encode -p {preset}`", [*program, "encode", "-qfp", preset, "a.wav"], folder, repeat)
            _report("`decode` of that", [*program, "decode", "-qf", "a.spc", "b.wav"], folder, repeat)
            _report(
                "`sparsecodec.read` of that",
                ["-c", "import sparsecodec; sparsecodec.read('a.spc')"],
                folder,
                repeat,
            )
        _report("`info`", [*program, "info", "a.spc"], folder, repeat)
        _report("`--help`", [*program, "--help"], folder, repeat)
