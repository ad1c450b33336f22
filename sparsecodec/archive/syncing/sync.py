"""Making an archive follow its source."""

from collections.abc import Callable
from pathlib import Path

from sparsecodec.archive.folder_writer import writing_archive
from sparsecodec.archive.syncing.refusals import refuse_wrong_folders
from sparsecodec.archive.syncing.report import Change, SyncReport
from sparsecodec.archive.syncing.sync_run import SyncOptions, SyncRun
from sparsecodec.archive.tree import Node
from sparsecodec.codec.presets import Preset, choose_preset
from sparsecodec.pipeline.input_files import FilePath
from sparsecodec.pipeline.jobs.running import Workers
from sparsecodec.pipeline.recovery_output import share_of
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads


def sync(
    source: FilePath,
    archive: FilePath,
    preset: str | Preset | None = None,
    *,
    recovery: float | None = None,
    checksum: bool = False,
    prune: bool = False,
    force: bool = False,
    dry_run: bool = False,
    threads: Threads = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    on_change: Callable[[Change], object] | None = None,
) -> SyncReport:
    """Bring an archive up to date with a folder, so that every file of it comes back byte for byte.

    All that is written is verified. Nothing is deleted: an earlier version is set aside in a dated folder.
    One bad file fails alone and raises nothing, so look at the report's `failures`.

    Parameters
    ----------
    source : path
        The folder to archive. It is never changed.
    archive : path
        A new or empty folder, or an archive, also one without a catalogue.
    preset : str or Preset, optional
        For new files. By default, the one that most of the archive's streams have, or else "normal".
    recovery : float, optional
        The parity of new files, in percent. By default, what most of the archive's streams have.
    checksum : bool
        Read every file on both sides, and not only those whose size or time has changed.
    prune : bool
        Set aside what the source no longer has. Otherwise it stays in its place.
    force : bool
        Prune even if most of the archive's files are gone from the source.
    dry_run : bool
        Write nothing, and report what would be done.
    threads : int or ThreadBudget, optional
        How many threads may work at once. By default, one for each CPU, or on a cluster one for each file.
    scheduler : str, optional
        The address of a Dask cluster whose workers see both folders under the same paths.
    progress : callable, optional
        Called as ``progress(done, total)`` from any thread, in bytes of the source. It counts from 0 for
        the files that are compared, and again for those that are written.
    on_change : callable, optional
        Called with each `Change` as soon as it is made.

    Returns
    -------
    SyncReport

    Raises
    ------
    OSError
        If the two folders look swapped, or `archive` holds other things. Then nothing was changed.

    Examples
    --------
    >>> Path("music").mkdir()
    >>> _ = Path("music/take.wav").write_bytes(Path("take.wav").read_bytes())
    >>> [change.action for change in sparsecodec.sync("music", "archive", "light").changes]
    ['added']
    >>> sparsecodec.sync("music", "archive").unchanged
    1
    """
    source, archive = Path(source), Path(archive)
    options = SyncOptions(
        preset=None if preset is None else choose_preset(preset),
        share=None if recovery is None else share_of(recovery),
        checksum=checksum,
        prune=prune,
        force=force,
        dry_run=dry_run,
    )
    workers = Workers(threads, scheduler, lambda name, done, total: progress and progress(done, total))
    refuse_wrong_folders(source, archive)
    run = SyncRun(source, archive, options, workers, on_change)
    if dry_run:
        return run.run()
    with writing_archive(archive, Node.of(source.stat())):
        return run.run()
