"""`python -m corpus`: get the public test audio, and check it."""

from pathlib import Path

import click

from corpus.collect import CorpusError, collect, from_folder, from_web
from corpus.manifest import DEFAULT_FOLDER, DOWNLOAD_URL, read_manifest

SETS = sorted({entry.set_name for entry in read_manifest()})


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=DEFAULT_FOLDER)
@click.option("--set", "sets", type=click.Choice(SETS), multiple=True, help="Only this set. May be repeated.")
@click.option(
    "--from",
    "local_copy",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Copy from this folder, where the files may have any names, instead of downloading.",
)
@click.option("--url", default=DOWNLOAD_URL, show_default=True, help="Download from this mirror.")
@click.option("--check", is_flag=True, help="Only check what FOLDER holds.")
def command(folder: Path, sets: tuple[str, ...], local_copy: Path | None, url: str, check: bool) -> None:
    """Put the public test audio into FOLDER (default: corpus/audio), and check its hashes."""
    entries = [entry for entry in read_manifest() if not sets or entry.set_name in sets]
    supplier = from_folder(local_copy) if local_copy else from_web(url)
    credits = [f"{each.credit} ({each.licence})" for entry in entries for each in entry.downloads]
    click.echo("\n".join(dict.fromkeys(credits)))
    failures = 0
    for entry in entries:
        try:
            if collect(entry, folder, None if check else supplier):
                click.echo(f"added {entry.path}")
        except (CorpusError, OSError) as error:
            failures += 1
            click.echo(f"{folder / entry.path}: {error}", err=True)
        except ModuleNotFoundError as error:
            failures += 1
            click.echo(f"{folder / entry.path}: it needs {error.name}: pip install '.[bench]'", err=True)
    click.echo(
        f"{len(entries) - failures} of {len(entries)} files are in {folder}, as the manifest describes them"
    )
    if failures:
        raise SystemExit(1)


if __name__ == "__main__":
    command(prog_name="python -m corpus")
