"""`--recovery PERCENT`."""

import click

from sparsecodec.pipeline.recovery_output import share_of


def _percent(text: str) -> float:
    try:
        percent = float(str(text).removesuffix("%").replace(",", "."))
        share_of(percent)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither 0 nor a percentage from 0.1 to 100") from None
    return percent


recovery_option = click.option(
    "--recovery",
    type=_percent,
    metavar="PERCENT",
    help="Add so much parity for `repair`; 3 is a good choice.",
)
