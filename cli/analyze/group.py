"""`spcodec analyze`. Its commands import numpy only once they run."""

import click

from ..lazy_group import LazyCommand, LazyGroup

_COMMANDS = {
    name: LazyCommand(f"{__package__}.{name}:{name}", summary)
    for name, summary in {
        "tones": "Frequency, level and phase of steady tones, such as mains hum.",
        "taps": "Which lags an adaptive filter predicts from, over time.",
        "echo": "Delays and gains of the echoes of a reference in a recording.",
        "repeats": "Passages that repeat earlier ones, and the bits that this saves.",
        "predictors": "Size and speed of the codec with each predictor.",
    }.items()
}
_EXAMPLES = """\b
Examples:
  spcodec analyze tones --high 400 take.wav
  spcodec analyze taps --skip 1:30 --until +5.0 --plot taps.png take.spc
  spcodec analyze echo --json played.flac recorded.wav
  spcodec analyze echo --solver all --plot solvers.png played.flac recorded.wav
"""


@click.group(cls=LazyGroup, lazy_commands=_COMMANDS, epilog=_EXAMPLES)
def analyze() -> None:
    """Apply the sparse solvers to a .spc, or to any file that encode reads."""
