"""The `spcodec` program. Nothing here or in a command's module loads numpy, so that help comes at once."""

import gc
import os
import sys
from typing import Any

import click

from sparsecodec.version import __version__

from .console.interrupts import clean_interrupts, end_on_closed_pipe
from .console.messages import announcing_compilation, complain
from .lazy_group import LazyCommand, LazyGroup

_COMMANDS = {
    name: LazyCommand(f"{__package__}.{module}:{name}", summary)
    for name, module, summary in [
        ("encode", "commands.encode", "Compress audio files or folders into .spc."),
        ("decode", "commands.decode", "Restore, cut or convert .spc files."),
        ("sync", "commands.sync", "Bring an archive up to date with a folder."),
        ("test", "commands.check", "Check .spc files and archives without writing anything."),
        ("info", "commands.info", "Show what .spc files hold."),
        ("tag", "commands.tag", "Edit or print the tags and covers of .spc files."),
        ("recompress", "commands.recompress", "Give .spc files another preset or parity, in place."),
        ("repair", "commands.repair", "Mend damaged .spc files in place."),
        ("mount", "commands.mount", "Show an archive as its original files, to any program."),
        ("play", "commands.play", "Play .spc files without gaps."),
        ("compile", "commands.compile", "Compile the codec now, for images and clusters."),
        ("analyze", "analyze.group", "Find tones, taps, echoes and repeats."),
    ]
}
_EXAMPLES = """\b
Examples:
  spcodec encode take.wav              write take.spc
  spcodec decode take.spc copy.wav     the same bytes as take.wav
  spcodec sync music archive           a whole library; run it again after any change
  spcodec test archive

`spcodec COMMAND --help` tells more. Exit status: 0 done, 1 a file failed, 2 wrong usage.

\b
Shell completion (for zsh, write zsh_source):
  eval "$(_SPCODEC_COMPLETE=bash_source spcodec)"
"""


class _Program(LazyGroup):
    def invoke(self, ctx: click.Context) -> Any:
        with end_on_closed_pipe(), announcing_compilation():
            return super().invoke(ctx)


@click.group(
    "spcodec",
    cls=_Program,
    lazy_commands=_COMMANDS,
    epilog=_EXAMPLES,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="%(prog)s %(version)s")
def spcodec() -> None:
    """Lossless audio compression by greedy sparse RLS."""


def main() -> None:
    # Frames have the cores. BLAS would start threads of its own, which spin while they wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # Importing makes many objects and no garbage.
    try:
        with clean_interrupts():
            # click would expand patterns in outputs too, and take the name `take[1].wav` for one.
            spcodec(prog_name="spcodec", windows_expand_args=False)
    except OSError as error:  # Jobs report their own files, so this is about a standard stream.
        complain(error.strerror or str(error))
        sys.exit(1)
    finally:
        _drop_unwritable_output()
        gc.freeze()  # Python's last collection would walk every module for nothing.


def _drop_unwritable_output() -> None:
    """The failure has been reported. Python would try again as it exits, and print its own account."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
