"""An option that picks one algorithm to run, or several to compare."""

from collections.abc import Callable, Collection
from typing import Any

import click


def algorithm_option(flag: str, names: Collection[str], default: str, purpose: str) -> Callable[..., Any]:
    """The command gets the chosen names, each once, as `algorithms`."""

    def expand(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> list[str]:
        return list(names if "all" in given else dict.fromkeys(given))

    return click.option(
        flag,
        "algorithms",
        type=click.Choice([*names, "all"]),
        multiple=True,
        default=[default],
        show_default=True,
        metavar="NAME",
        callback=expand,
        help=f"{purpose}: {', '.join(names)}. Repeat it, or give all, to compare them.",
    )
