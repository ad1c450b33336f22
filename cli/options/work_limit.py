"""The option that lifts the limit on the work that a stream may ask for."""

import click

work_limit_option = click.option(
    "--no-work-limit",
    "work_limit",
    flag_value=False,
    default=True,
    help="Decode even a stream that asks for far more work than any preset would.",
)
