"""Options that the benchmarks of size share."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from sparsecodec.codec.presets import PRESETS


def presets_option(default: Sequence[str], default_text: str) -> Callable[[Any], Any]:
    text = f"Run this preset. May be repeated. Default: {default_text}."
    choices = click.Choice(list(PRESETS))
    return click.option("-p", "--preset", "presets", type=choices, multiple=True, default=default, help=text)
