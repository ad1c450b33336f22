"""`spcodec encode`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click

import sparsecodec
from bitstream.audio_format import AudioFormat
from bitstream.errors import LimitExceededError, UnsupportedInputError
from bitstream.stream.packets import MAGIC
from bitstream.stream.sequential import StreamReader
from sparsecodec.api.existing_outputs import has_imported_tags
from sparsecodec.archive.names import SPC, has_spc_name
from sparsecodec.archive.sources import (
    has_describing_name,
    is_audio_or_damaged,
    is_content,
    is_recording,
    may_be_audio,
)
from sparsecodec.archive.tree import Node
from sparsecodec.codec.presets import ORDERS, PREDICTORS, PRESETS, Preset, choose_preset
from sparsecodec.containers.compressed.lossy import LossyInputError
from sparsecodec.containers.detect import MayBeRawError
from sparsecodec.pipeline.reports import Progress
from sparsecodec.pipeline.thread_pool import Threads
from sparsecodec.pipeline.user_text import cause_of

from ..console.messages import blaming, complain
from ..console.units import shrinkage_text
from ..jobs.batch import Batch, batch_options, names_argument
from ..jobs.copying import Accompanying, Copying
from ..jobs.inputs import STANDARD_STREAM, Found, expanded, find_inputs, is_folder, is_pipe, stem_of_source
from ..jobs.job import Job, Outcome
from ..jobs.outputs import (
    Destination,
    all_files_option,
    choose_destination,
    force_option,
    output_option,
    planned,
    tree_output,
    usage_error,
    without_clashes,
)
from ..jobs.transfer import Transfer, reading, writing
from ..options.raw_options import RAW_OPTIONS, raw_audio, raw_options
from ..options.recovery import recovery_option

_EXAMPLES = """\b
Examples:
  spcodec encode take.wav               write take.spc
  spcodec encode -p high a.flac b.spc   smaller, under another name
  spcodec encode *.wav                  one .spc for each
  spcodec encode -V music -o archive    mirror a folder, and verify it
  spcodec encode -p light night.edf     or .npy, SpikeGLX, Open Ephys, .eeg
  ffmpeg -i x.mkv -f wav - | spcodec encode - x.spc
  spcodec encode --raw-format s16le --sample-rate 500 --channels 8 ecg.bin
"""
_NO_PARITY = "its .spc has no parity; `spcodec recompress --recovery` adds it"
_FEWER_TAGS = "release 1 wrote its .spc, and did not keep every tag; -f encodes it again with them"
_NOT_EXACT = "its .spc has its audio and tags, but not its exact bytes; -f encodes it again with them"
_RECORDINGS = "the files of instruments are taken when they are named, or by `spcodec sync`"
_RECOMPRESS = "`spcodec recompress -p PRESET` gives a .spc another preset"


@dataclass(frozen=True)
class Encoding(Transfer):
    preset: Preset
    verify: bool
    raw: AudioFormat | None
    recovery: float
    audio_only: bool

    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        if self.raw is None and _is_encoded(self.source):
            return Outcome("failed", f"it is a .spc already; {_RECOMPRESS}")
        return self._transfer(threads, progress)

    def _transfer(self, threads: Threads, progress: Progress | None) -> Outcome:
        outcome = super().run(threads, progress)
        if outcome.status != "skipped":
            return outcome
        with Path(self.target).open("rb") as file:
            header = StreamReader(file).header
        lacks = {
            _FEWER_TAGS: has_imported_tags(header),
            _NO_PARITY: self.recovery and not header.recovery,
            _NOT_EXACT: header.container == "flac" and not header.restores_file and not self.audio_only,
        }
        return replace(outcome, notes=tuple(note for note, applies in lacks.items() if applies))

    def write(self, threads: Threads, progress: Progress | None) -> Outcome:
        report = sparsecodec.encode_file(
            reading(self.source),
            writing(self.target),
            self.preset,
            threads=threads,
            verify=self.verify,
            overwrite=self.force,
            raw=self.raw,
            progress=progress,
            recovery=self.recovery,
            audio_only=self.audio_only,
        )
        sizes = report.source_size, report.target_size
        text = shrinkage_text(*sizes) + (", verified" if self.verify else "")
        return Outcome("done", text, (report.notice,) if report.notice else (), *sizes)

    def is_written(self, threads: Threads) -> bool:
        return sparsecodec.is_encoded(
            self.source, self.target, raw=self.raw, verify=self.verify, threads=threads
        )

    def failure(self, error: BaseException) -> Outcome:
        text = super().failure(error).text
        return Outcome("failed", f"{text} ({RAW_OPTIONS})" if isinstance(error, MayBeRawError) else text)


@dataclass(frozen=True)
class Archiving(Encoding):
    """With `--all-files`, what turns out to be lossy or unreadable is copied, as `copy_name`."""

    copy_name: str = ""

    def run(self, threads: Threads, progress: Progress | None) -> Outcome:
        try:
            return self._transfer(threads, progress)
        except (UnsupportedInputError, LimitExceededError) as error:
            note = f"it is copied as it is, because {cause_of(error, self.source)}"
            notes = () if isinstance(error, LossyInputError) else (note,)
        target = str(Path(self.target).with_name(self.copy_name))
        copying = Copying(self.source, target, self.force, self.verify, advice=self.advice)
        return replace(copying.run(threads, progress), notes=notes, target_name=self.copy_name)


@click.command(epilog=_EXAMPLES)
@names_argument("IN... [OUT.spc]")
@output_option
@click.option(
    "-p",
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="normal",
    show_default=True,
    help="From fast to max, slower and smaller. light is a little larger than fast and decodes several times "
    "as quickly, for players and data loaders. paper repeats an experiment of the GRLS paper.",
)
@click.option("--order", type=click.Choice(ORDERS), help="How the number of trusted taps is chosen.")
@click.option(
    "--predictor", type=click.Choice(PREDICTORS), metavar="NAME", help=f"One of {', '.join(PREDICTORS)}."
)
@click.option("--frame-seconds", type=float, metavar="S", help="Shorter frames seek faster and cost bits.")
@click.option("-V", "--verify", is_flag=True, help="Decode the output and compare before it gets its name.")
@click.option("--audio-only", is_flag=True, help="Of a FLAC keep the audio and tags, not the exact bytes.")
@recovery_option
@all_files_option
@force_option
@batch_options
@raw_options
def encode(
    names: Sequence[str],
    output: str | None,
    preset: str,
    order: str | None,
    predictor: str | None,
    frame_seconds: float | None,
    verify: bool,
    recovery: float | None,
    audio_only: bool,
    all_files: bool,
    force: bool,
    threads: int | None,
    quiet: bool,
    scheduler: str | None,
    raw_format: str | None,
    sample_rate: float | None,
    channels: int | None,
) -> None:
    """Compress audio files, and the audio in folders. Inputs are never changed or deleted.

    A second name is the output if it ends in .spc. `-` is standard input or output. An output that holds
    its source already is skipped, so running a command again resumes it.
    """
    raw = raw_audio(raw_format, sample_rate, channels)
    if PRESETS[preset].is_forward and (order or predictor):
        raise usage_error(f"{preset} has no adaptive filter, so it takes neither --order nor --predictor")
    try:
        chosen = choose_preset(preset, order=order, predictor=predictor, frame_seconds=frame_seconds)
    except ValueError as error:
        raise usage_error(str(error).replace("frame_seconds", "--frame-seconds")) from error
    second_name = None
    if len(names) > 2 and all(map(_is_encoded, names)):
        raise usage_error(f"these are .spc files already; {_RECOMPRESS}")
    if len(names) > 1 and (names[-1] == STANDARD_STREAM or has_spc_name(names[-1])):
        *names, second_name = names
    names = expanded(names)
    destination = choose_destination(names, second_name, output)
    batch = Batch(threads, quiet, scheduler)
    settings = force, chosen, verify, raw, recovery or 0, audio_only
    if all_files:
        _archive(names, tree_output(names, destination), Archiving("", "", *settings), batch)
        return
    found = find_inputs(names, may_be_audio if raw else is_audio_or_damaged, "audio")
    if not found.inputs and any(map(has_spc_name, found.others)):
        complain(_RECOMPRESS)
    if not found.inputs and any(is_recording(Path(name)) for name in found.others):
        complain(_RECORDINGS)
    _encode_found(found, destination, Encoding("", "", *settings), batch)


def _encode_found(found: Found, destination: Destination, model: Encoding, batch: Batch) -> None:
    """`model` is the job for audio, but for its names."""

    def is_copied(source: str) -> bool:
        return has_describing_name(source) and not destination.file

    def name_for(source: str) -> str:
        return (
            Path(source).name if is_copied(source) else stem_of_source(source, is_raw=bool(model.raw)) + SPC
        )

    with planned(found, destination, name_for) as pairs:
        jobs: list[Job] = []
        for source, target in pairs:
            if is_copied(source):
                jobs.append(Accompanying(source, target, model.force, model.verify))
            else:
                jobs.append(replace(model, source=source, target=target))
        left_out = [name for name in found.others if _is_left_out(Path(name), destination.folder)]
        batch.run(jobs, found, "encoded", left_out)


def _archive(names: Sequence[str], output: Path, model: Archiving, batch: Batch) -> None:
    """`model` is the job for audio, but for its names."""
    from sparsecodec.archive.folder_writer import writing_archive

    from ..jobs.archiving import MISMATCH_ADVICE, TreeArchiver

    model = replace(model, advice=MISMATCH_ADVICE)
    names = list(dict.fromkeys(names))
    mirrored = Node.of(Path(names[0]).stat()) if len(names) == 1 and is_folder(names[0]) else None
    archiver = TreeArchiver(output, force=model.force, is_raw=bool(model.raw))
    with blaming(output), writing_archive(output, mirrored):
        archiver.add(names)
        jobs: list[Job] = []
        for source, target in without_clashes(
            [(each.source, each.target) for each in archiver.places.values()]
        ):
            if copy_name := archiver.places[source].copy_name:
                jobs.append(replace(model, source=source, target=target, copy_name=copy_name))
            else:
                jobs.append(Copying(source, target, model.force, model.verify, advice=model.advice))
        batch.run(jobs, archiver.found, "encoded", keeper=archiver)


def _is_left_out(path: Path, output: Path | None) -> bool:
    """A .spc that lies where the outputs go is one of them."""
    if has_spc_name(path) and (output is None or path.parent.resolve().is_relative_to(output.resolve())):
        return False
    return is_content(path)


def _is_encoded(name: str) -> bool:
    if is_pipe(name):
        return False
    try:
        with Path(name).open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False
