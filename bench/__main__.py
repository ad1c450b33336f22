"""`python -m bench`: gathers the benchmarks."""

import os

import click

from cli.lazy_group import LazyCommand, LazyGroup

BENCHMARKS = {
    "compression": LazyCommand("bench.sizes.compression:command", "Size and speed beside other codecs."),
    "speed": LazyCommand("bench.timing.speed:command", "Where the time goes, and how threads scale."),
    "stages": LazyCommand("bench.sizes.stages:command", "What each stage of a preset gains."),
    "scale": LazyCommand("bench.timing.scale:command", "Memory and time on long streams."),
    "papers": LazyCommand("bench.papers:command", "The experiments of the papers."),
}


@click.group(cls=LazyGroup, lazy_commands=BENCHMARKS)
def benchmarks() -> None:
    """The benchmarks of sparsecodec. `python -m corpus` gets the music for them."""


if __name__ == "__main__":
    # Idle BLAS threads spin, and that would count as our CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    benchmarks(prog_name="python -m bench")
