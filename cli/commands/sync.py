"""`spcodec sync`."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager

import click

import sparsecodec
from sparsecodec.archive.syncing.report import Change, SyncReport
from sparsecodec.codec.presets import PRESETS
from sparsecodec.pipeline.user_text import FILE_ERRORS, say

from ..console.messages import QUIET, blaming, complain
from ..console.units import counted, size_text
from ..jobs.batch import batch_options, check_scheduler, display
from ..jobs.outputs import usage_error
from ..jobs.warnings import Warnings
from ..options.recovery import recovery_option

_EXAMPLES = """\b
Examples:
  spcodec sync --recovery 3 music archive   the first time
  spcodec sync music archive                every time after that
  spcodec sync --dry-run music archive      only say what it would do
  spcodec decode --all-files archive -o back
"""
_FOLDER = click.Path(readable=False)


@click.command(epilog=_EXAMPLES)
@click.argument("source", type=_FOLDER)
@click.argument("archive", type=_FOLDER)
@click.option(
    "-p",
    "--preset",
    type=click.Choice(list(PRESETS)),
    help="For new files. Default: the archive's, or normal.",
)
@recovery_option
@click.option("-n", "--dry-run", is_flag=True, help="Write nothing, and say what would be done.")
@click.option("--checksum", is_flag=True, help="Read every file, not only those whose size or time changed.")
@click.option("--prune", is_flag=True, help="Set aside what the source no longer has.")
@click.option("-f", "--force", is_flag=True, help="Prune even if most of the files are gone.")
@batch_options
def sync(
    source: str,
    archive: str,
    preset: str | None,
    recovery: float | None,
    dry_run: bool,
    checksum: bool,
    prune: bool,
    force: bool,
    threads: int | None,
    quiet: bool,
    scheduler: str | None,
) -> None:
    """Bring ARCHIVE up to date with the folder SOURCE, so that every file comes back byte for byte.

    Lossless audio is encoded, the rest is copied, and all that is written is verified. Nothing is deleted:
    earlier versions are set aside in a dated folder. New files get the archive's preset and parity.
    """
    if not source or not archive:
        raise usage_error("the name of a folder is empty")
    check_scheduler(scheduler)
    click.get_current_context().meta[QUIET] = quiet
    with _blaming_either(archive), closing(Warnings()) as warnings, display(quiet) as show:
        report = sparsecodec.sync(
            source,
            archive,
            preset,
            recovery=recovery,
            checksum=checksum,
            prune=prune,
            force=force,
            dry_run=dry_run,
            threads=threads,
            scheduler=scheduler,
            progress=lambda done, total: show(source, done, total),
            on_change=lambda change: _tell(change, warnings, quiet),
        )
    if report.set_aside:
        complain(
            f"{report.set_aside}: earlier versions are set aside here; `decode --all-files` restores them"
        )
    if report.failures or not quiet:
        say(_summary(report, dry_run))
    if report.failures:
        raise click.exceptions.Exit(1)


@contextmanager
def _blaming_either(archive: str) -> Iterator[None]:
    """An error of the run as a whole is the archive's, unless it names something else."""
    try:
        yield
    except FILE_ERRORS as error:
        with blaming(getattr(error, "filename", None) or archive):
            raise


def _tell(change: Change, warnings: Warnings, quiet: bool) -> None:
    if change.action in ("failed", "warning"):
        complain(f"{change.path}: {change.detail}")
    elif not quiet or change.action == "not compared":
        say(f"{change.path}: {', '.join(filter(None, (change.action, change.detail)))}")
    warnings.add(change.path, change.warnings)


def _summary(report: SyncReport, dry_run: bool) -> str:
    counts = Counter(change.action for change in report.changes if change.action not in ("failed", "warning"))
    done = ", ".join(f"{count:,} {action}" for action, count in counts.items()) or "nothing changed"
    kept = f"{counted(report.gone, 'file')} gone from the source and kept, " if report.gone else ""
    line = f"{done}; {report.unchanged:,} unchanged, {kept}{len(report.failures):,} failed"
    if dry_run:
        return f"dry run, nothing was written: {line}"
    return f"{line}; {_saving(report.source_size, report.archive_size)}"


def _saving(source_size: int, archive_size: int) -> str:
    sizes = f"the archive holds {size_text(source_size)} in {size_text(archive_size)}"
    if not source_size:
        return sizes
    share = 1 - archive_size / source_size
    return f"{sizes}, and {'saves' if share >= 0 else 'costs'} {abs(share):.1%}"
