"""`spcodec decode`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import click

import sparsecodec
from sparsecodec.archive.names import has_spc_name, is_own_name
from sparsecodec.archive.sources import is_content
from sparsecodec.containers.formats import FORMATS
from sparsecodec.pipeline.input_files import made_seekable
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads

from ..console.messages import blaming
from ..console.units import counted, length_text, size_text
from ..jobs.batch import Batch, batch_options, names_argument
from ..jobs.inputs import (
    expanded,
    find_streams,
    has_extension,
    is_folder,
    is_pipe,
)
from ..jobs.job import Outcome
from ..jobs.outputs import (
    all_files_option,
    choose_destination,
    force_option,
    output_option,
    planned,
    tree_output,
    usage_error,
    without_clashes,
)
from ..jobs.tracks import ALL_TRACKS, AllTracks, planned_tracks, track_choice
from ..jobs.transfer import Transfer, reading, writing
from ..options.excerpt import frame_range, header_of
from ..options.times import Position, signed_position
from ..options.work_limit import work_limit_option

_EXAMPLES = """T is a sample number, or a time such as 1:30 or 2.5. With - it counts from the end, and with +
from --skip.

\b
Examples:
  spcodec decode take.spc               the original file, take.wav
  spcodec decode take.spc take.flac     convert
  spcodec decode archive -o restored    mirror a folder
  spcodec decode --track 3 disc.spc     write disc-03.flac
  spcodec decode --track all disc.spc   write every track
  spcodec decode --skip 1:30 --until +10.0 take.spc part.wav
  spcodec decode --format wav take.spc - | sox -t wav - -n stat
"""


@dataclass(frozen=True)
class Decoding(Transfer):
    skip: Position | None
    until: Position | None
    keep_going: bool
    format: str | None
    work_limit: bool
    track: int | None
    apply_tags: bool

    def write(self, threads: Threads, progress: Progress | None) -> Outcome:
        target = writing(self.target)
        with self._request(threads) as (source, request):
            report = sparsecodec.decode_file(
                source, target, keep_going=self.keep_going, overwrite=self.force, progress=progress, **request
            )
        if report.damage:
            notes = tuple(damage.message for damage in report.damage)
            return Outcome(
                "failed", f"{counted(len(notes), 'fault')}; the rest is in {self.target_name}", notes
            )
        text = f"{length_text(report.frames, report.sample_rate)}, {size_text(report.target_size)}"
        return Outcome("done", text, (report.notice,) if report.notice else ())

    def is_written(self, threads: Threads) -> bool:
        with self._request(threads) as (_, request):
            return sparsecodec.is_decoded(self.source, self.target, **request)

    @contextmanager
    def _request(self, threads: Threads) -> Iterator[tuple[str | BinaryIO, dict[str, Any]]]:
        """The source, and the arguments that `decode_file` and `is_decoded` share."""
        request = {
            "format": self.format,
            "track": self.track,
            "apply_tags": self.apply_tags,
            "threads": threads,
            "work_limit": self.work_limit,
        }
        source = reading(self.source)
        if self.skip is None and self.until is None:
            yield source, request
            return
        with made_seekable(source) as file:
            request["start"], request["stop"] = frame_range(file, self.skip, self.until, self.keep_going)
            yield file if is_pipe(self.source) else source, request


@click.command(epilog=_EXAMPLES)
@names_argument("IN.spc... [OUT]")
@output_option
@click.option("--skip", type=signed_position, metavar="T", help="Start at T.")
@click.option("--until", type=signed_position, metavar="T", help="Stop before T.")
@click.option("--track", type=track_choice, metavar="N|all", help="One track of the cue sheet, or each.")
@click.option("--apply-tags", is_flag=True, help="Write edited tags, and not the original bytes.")
@click.option("--keep-going", is_flag=True, help="Fill what is damaged with silence, list it, and exit 1.")
@click.option("--format", type=click.Choice(list(FORMATS)), help="Convert, whatever the output's name.")
@click.option("--raw", is_flag=True, help="Write only the samples, little-endian.")
@work_limit_option
@all_files_option
@force_option
@batch_options
def decode(
    names: Sequence[str],
    output: str | None,
    skip: Position | None,
    until: Position | None,
    track: int | AllTracks | None,
    apply_tags: bool,
    keep_going: bool,
    format: str | None,
    raw: bool,
    work_limit: bool,
    all_files: bool,
    force: bool,
    threads: int | None,
    quiet: bool,
    scheduler: str | None,
) -> None:
    """Restore the original files from .spc files, and from those in folders.

    A second name is the output unless it ends in .spc; another format's extension converts. `-` is standard
    input or output. An output that is right already is skipped, so running a command again resumes it.
    """
    if raw and format not in (None, "raw"):
        raise usage_error(f"--raw and --format {format} exclude each other")
    if track is not None and (skip or until):
        raise usage_error("--track excludes --skip and --until")
    format = "raw" if raw else format
    second_name = None
    if output is None and len(names) > 1 and _is_output(names[-1], names[0]):
        *names, second_name = names
    names = expanded(names)
    if second_name is not None and len(names) > 1:
        raise usage_error(f"{second_name} is not a .spc; for several inputs, name an output folder with -o")
    destination = choose_destination(names, second_name, output)
    batch = Batch(threads, quiet, scheduler)

    def decoding(source: str, target: str, track: int | None) -> Decoding:
        return Decoding(source, target, force, skip, until, keep_going, format, work_limit, track, apply_tags)

    def name_for(source: str, track: int | None) -> str:
        return _output_name(source, format, keep_going, track)

    if track == ALL_TRACKS:
        if all_files:
            raise usage_error("--track all and --all-files exclude each other")
        found = find_streams(names)
        with planned_tracks(found, destination, name_for) as outputs:
            batch.run([decoding(*output) for output in outputs], found, "decoded")
        return
    job_for = partial(decoding, track=track)
    output_name = partial(name_for, track=track)
    if all_files:
        from ..jobs.restoring import TreeRestorer

        restorer = TreeRestorer(job_for, output_name, converts=bool(format) or track is not None, force=force)
        with blaming(names[0]):
            restorer.add(list(dict.fromkeys(names)), tree_output(names, destination))
        without_clashes([(job.source, job.target) for job in restorer.jobs])
        batch.run(restorer.jobs, restorer.found, "decoded", keeper=restorer)
        return
    found = find_streams(names)
    left_out = [name for name in found.others if _is_left_out(Path(name), destination.folder)]
    with planned(found, destination, output_name) as pairs:
        batch.run([job_for(*pair) for pair in pairs], found, "decoded", left_out)


def _is_left_out(path: Path, output: Path | None) -> bool:
    """What lies where the outputs go is with them already."""
    if output is None or is_own_name(path.name):
        return False
    return is_content(path) and not path.parent.resolve().is_relative_to(output.resolve())


def _is_output(last: str, first: str) -> bool:
    """A folder of .spc files is one more input, unless it is the first input's own, as `.` may be."""
    if not is_folder(last):
        return not has_spc_name(last)
    return (
        Path(os.path.realpath(first)).is_relative_to(os.path.realpath(last))
        or not find_streams([last]).inputs
    )


def _output_name(source: str, format: str | None, keep_going: bool, track: int | None) -> str:
    if format:
        extension = FORMATS[format]
    else:
        with Path(source).open("rb") as file:
            extension = header_of(file, keep_going).extension
    stem = Path(source).stem if has_extension(source) else Path(source).name
    if track is not None:
        return f"{stem.removesuffix(extension)}-{track:02}{extension}"
    return stem if stem.endswith(extension) else stem + extension
