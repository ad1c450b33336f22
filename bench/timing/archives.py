"""What keeping an archive costs: a run that changes nothing, a run after retagging, and `test --quick`."""

import shutil
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import click

import sparsecodec
from bench.timing.process_cost import cpu_seconds
from corpus.signals import music, wav_bytes
from sparsecodec.archive.names import SET_ASIDE

_FILES_IN_AN_ALBUM = 10
_ALBUMS_OF_AN_ARTIST = 10
_COPIES = 20


def _run(*arguments: str | Path) -> None:
    subprocess.run(arguments, check=True, capture_output=True)


def _sync(source: Path, archive: Path, expected: str | None, preset: str = "light") -> None:
    report = sparsecodec.sync(source, archive, preset, threads=1)
    actions = {change.action for change in report.changes}
    if actions != ({expected} if expected else set()):
        raise click.ClickException(f"sync reported {sorted(actions)}, and not {expected or 'nothing'}")


def _make_library(source: Path, files: int) -> None:
    take = wav_bytes(music(64))
    for number in range(files):
        album = number // _FILES_IN_AN_ALBUM
        folder = source / f"artist {album // _ALBUMS_OF_AN_ARTIST}" / f"album {album}"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{number}.wav").write_bytes(take)


def _unchanged(scratch: Path, files: int) -> tuple[float, float]:
    """The CPU time ÷ that of `rsync -a`, and the megabytes that the run allocates at its peak."""
    source, archive, mirror = (scratch / f"{name} {files}" for name in ("source", "archive", "mirror"))
    _make_library(source, files)
    _sync(source, archive, "added")
    theirs = cpu_seconds(lambda: _run("rsync", "-a", f"{source}/", mirror))
    ours = cpu_seconds(lambda: _sync(source, archive, None))
    tracemalloc.start()
    _sync(source, archive, None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return ours / theirs, peak / 1e6


def _retagged(source: Path, archive: Path) -> float:
    def first_run() -> None:
        shutil.rmtree(archive, ignore_errors=True)
        _sync(source, archive, "added", "high")

    def run_after_retagging() -> None:
        _run("metaflac", "--set-tag=COMMENT=again", *source.iterdir())
        _sync(source, archive, "retagged")

    first = cpu_seconds(first_run, repeats=1)
    return cpu_seconds(run_after_retagging, repeats=1) / first


def _quick_test(source: Path, archive: Path) -> float:
    """Start-up is left out by counting only what further copies of the archive add."""
    shutil.rmtree(archive / SET_ASIDE)
    copies = [shutil.copytree(archive, f"{archive} {number}") for number in range(_COPIES)]
    test = (sys.executable, "-m", "spcodec", "test", "--quick", "-j1", archive)
    ours = cpu_seconds(lambda: _run(*test, *copies)) - cpu_seconds(lambda: _run(*test))
    return ours / _COPIES / cpu_seconds(lambda: _run("flac", "-st", *source.iterdir()))


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--files", default=20_000, show_default=True, help="The size of the generated library.")
def command(folder: Path, files: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        source = scratch / "flac"
        source.mkdir()
        for number, path in enumerate(sorted(folder.glob("*.flac"))):
            _run("flac", "-8", "-o", source / f"{number}.flac", path)
        retagged = _retagged(source, scratch / "archive")
        click.echo(f"sync after retagging ÷ its first run, with high: {retagged:.2f} (target: 0.6)")
        click.echo(f"test --quick ÷ flac -t: {_quick_test(source, scratch / 'archive'):.2f} (target: 0.25)")
        for count in (files // 10, files):
            ratio, peak = _unchanged(scratch, count)
            click.echo(
                f"sync of {count:,} unchanged files ÷ rsync -a: {ratio:.2f} (target: 5); {peak:.2f} MB"
            )
