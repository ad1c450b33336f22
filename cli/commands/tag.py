"""`spcodec tag`."""

import mimetypes
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import click

import sparsecodec
from bitstream.errors import UnsupportedInputError
from sparsecodec.containers.tags.metadata import FRONT_COVER, Picture, image_type
from sparsecodec.maintenance.tagging import front_cover
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.safe_output import open_output
from sparsecodec.pipeline.thread_pool import Threads

from ..console.messages import Failure, blaming, print_text
from ..console.units import size_text
from ..jobs.batch import Batch, batch_options, names_argument
from ..jobs.inputs import Found, expanded, find_streams, is_folder
from ..jobs.job import InPlace, Outcome
from ..jobs.outputs import choose_destination, force_option, planned, usage_error
from ..jobs.transfer import Transfer, reading, writing
from ..options.tag_options import chosen_tags

_EXAMPLES = """\b
Examples:
  spcodec tag take.spc                                 print the tags
  spcodec tag take.spc --set title=Dawn --remove comment
  spcodec tag album --set artist=Wren --set artist=Robin --cover front.jpg
  spcodec tag disc.spc --set-file cuesheet=disc.cue
  spcodec tag take.spc --export-cover front.jpg
"""


@dataclass(frozen=True)
class Tagging(InPlace):
    tags: tuple[tuple[str, tuple[str, ...]], ...]
    cover: bytes | None
    remove_pictures: bool
    reset: bool

    def change(self, threads: Threads, progress: Progress | None) -> Outcome:
        is_changed = sparsecodec.tag_file(
            self.source,
            dict(self.tags),
            cover=self.cover,
            remove_pictures=self.remove_pictures,
            reset=self.reset,
            progress=progress,
        )
        return Outcome("done", "tagged") if is_changed else Outcome("skipped", "skipped, it is so already")


@dataclass(frozen=True)
class CoverExport(Transfer):
    def write(self, threads: Threads, progress: Progress | None) -> Outcome:
        image = _cover_of(self.source).data
        status = None if self.source == "-" else Path(self.source).stat()
        with open_output(writing(self.target), self.force, status) as output:
            output.write(image)
        return Outcome("done", f"{image_type(image)}, {size_text(len(image))}")

    def is_written(self, threads: Threads) -> bool:
        image = _cover_of(self.source).data
        target = Path(self.target)
        return target.stat().st_size == len(image) and target.read_bytes() == image


@click.command(epilog=_EXAMPLES)
@names_argument("FILE...")
@click.option("--set", "values", multiple=True, metavar="KEY=VALUE", help="Repeat a key for several values.")
@click.option(
    "--set-file", "files", multiple=True, metavar="KEY=FILE", help="Take the value from a text file."
)
@click.option("--remove", multiple=True, metavar="KEY", help="Remove a tag.")
@click.option("--cover", type=click.Path(readable=False), metavar="IMAGE", help="Set the front cover.")
@click.option("--remove-pictures", is_flag=True, help="Remove every picture.")
@click.option("--reset", is_flag=True, help="Undo all earlier edits.")
@click.option("--export-cover", type=click.Path(readable=False), help="Write the cover to a file or folder.")
@force_option
@batch_options
def tag(
    names: Sequence[str],
    values: Sequence[str],
    files: Sequence[str],
    remove: Sequence[str],
    cover: str | None,
    remove_pictures: bool,
    reset: bool,
    export_cover: str | None,
    force: bool,
    threads: int | None,
    quiet: bool,
    scheduler: str | None,
) -> None:
    """Edit or print the tags of .spc files, and of those in folders. No audio is recoded.

    `info` and conversions show the edits. Decoding to the source's own format still gives the original bytes,
    unless --apply-tags is given.
    """
    names = expanded(names)
    batch = Batch(threads, quiet, scheduler)
    found = find_streams(names)
    tags = chosen_tags(values, files, remove)
    if tags or cover is not None or remove_pictures or reset:
        if export_cover is not None:
            raise usage_error("--export-cover changes nothing: run it before the edits, on its own")
        with blaming(cover or "--cover"):
            image = None if cover is None else front_cover(cover).data
        jobs = [Tagging(name, None, tags, image, remove_pictures, reset) for name in found.distinct_names()]
        batch.run(jobs, found, "tagged")
    elif export_cover is not None:
        with planned(found, choose_destination(names, None, export_cover), _cover_name) as pairs:
            batch.run([CoverExport(source, target, force) for source, target in pairs], found, "exported")
    else:
        _print_tags(found, with_names=len(names) > 1 or is_folder(names[0]))


def _cover_of(name: str) -> Picture:
    """The front cover. Many taggers give it no role, so failing that, the first picture."""
    pictures = sparsecodec.pictures(reading(name))
    if not pictures:
        raise UnsupportedInputError("it has no picture")
    return min(pictures, key=lambda picture: picture.role != FRONT_COVER)


def _cover_name(source: str) -> str:
    return Path(source).stem + (mimetypes.guess_extension(image_type(_cover_of(source).data)) or ".img")


def _print_tags(found: Found, *, with_names: bool) -> None:
    failures = [Failure(*problem) for problem in found.problems]
    for name in (source.name for source in found.inputs):
        try:
            with blaming(name):
                tags = sparsecodec.info(reading(name)).tags
        except Failure as failure:
            failures.append(failure)
            continue
        if tags:
            print_text(f"{f'{name}: ' if with_names else ''}{key}={value}" for key, value in tags.items())
    for each in failures:
        each.show()
    if failures:
        raise click.exceptions.Exit(1)
