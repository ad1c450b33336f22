"""`spcodec compile`."""

from collections.abc import Sequence

import click

import sparsecodec
from sparsecodec.codec.presets import PRESETS
from sparsecodec.pipeline.user_text import say

from ..console.messages import QUIET, Failure

_EXAMPLES = """\b
Examples:
  spcodec compile
  NUMBA_CACHE_DIR=/opt/cache NUMBA_CPU_NAME=x86-64-v3 spcodec compile    for all CPUs with AVX2
"""


@click.command(epilog=_EXAMPLES)
@click.option(
    "-p", "--preset", "presets", type=click.Choice(list(PRESETS)), multiple=True, help="Only this preset."
)
@click.option("--all-predictors", is_flag=True, help="Also the filters that encode --predictor offers.")
@click.option("-q", "--quiet", is_flag=True, help="Print only errors.")
def compile(presets: Sequence[str], all_predictors: bool, quiet: bool) -> None:
    """Compile every preset for this machine now, so that no later command has to wait."""
    click.get_current_context().meta[QUIET] = quiet
    try:
        folder = sparsecodec.compile_kernels(presets or None, all_predictors=all_predictors)
    except OSError as error:
        raise Failure(error.filename or "the cache", error.strerror or str(error)) from None
    if folder is None:
        raise Failure(
            "the cache",
            "no folder can be written that is closed to other users; name one with NUMBA_CACHE_DIR",
        )
    if not quiet:
        say(f"ready: the compiled code is in {folder}")
