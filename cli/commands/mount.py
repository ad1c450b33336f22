"""`spcodec mount`."""

from pathlib import Path

import click

from sparsecodec.pipeline.user_text import say

from ..console.messages import QUIET, blaming, complain
from ..jobs.batch import quiet_option, threads_option
from ..options.work_limit import work_limit_option

_EXAMPLES = """\b
Examples:
  spcodec mount archive ~/Music               any player can now open ~/Music
  spcodec mount --original archive /mnt/old   for rsync and other backups
  fusermount3 -u ~/Music                      end it from another terminal
"""


@click.command(epilog=_EXAMPLES)
@click.argument("archive", type=click.Path(path_type=Path, readable=False))
@click.argument("folder", type=click.Path(path_type=Path, readable=False))
@click.option("--original", is_flag=True, help="Leave edited tags out, and show the sources' own bytes.")
@click.option("--allow-other", is_flag=True, help="Let other users in, as far as the files' modes allow.")
@work_limit_option
@threads_option
@quiet_option
def mount(
    archive: Path,
    folder: Path,
    original: bool,
    allow_other: bool,
    work_limit: bool,
    threads: int | None,
    quiet: bool,
) -> None:
    """Show an archive, or any folder of .spc files, as the tree that it came from.

    FOLDER is an empty folder. The files appear there read-only until Ctrl-C, and are decoded as they are
    read. It needs FUSE and the `mount` extra.
    """
    from sparsecodec.archive.mounting import fuse_mount
    from sparsecodec.archive.mounting.restored_tree import RestoredTree

    def announce() -> None:
        if not quiet:
            say(f"{archive} is mounted on {folder}; Ctrl-C ends it")

    click.get_current_context().meta[QUIET] = quiet
    with blaming(archive):
        next(archive.iterdir(), None)  # A mistake is reported now, and not to the first reader.
        tree = RestoredTree(
            archive, complain, apply_tags=not original, threads=threads, work_limit=work_limit
        )
    with blaming(folder):
        fuse_mount.mount(tree, folder, announce, allow_other=allow_other)
